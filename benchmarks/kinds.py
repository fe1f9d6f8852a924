"""The kinds of book that the benchmark makes for itself."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from seem_market.case import Case
from seem_sandbox.books import USUAL_SHAPE, BookShape, load_map, make_case


@dataclass(frozen=True)
class Kind:
    orders: int
    shape: BookShape = USUAL_SHAPE
    participants: int = 24
    congested: bool = False
    map_name: str = "southeast-2026"

    def case(self, seed: int) -> Case:
        return make_case(load_map(self.map_name), seed, self.orders, self.participants, self.shape, self.congested)


KINDS = {
    "today-1": Kind(120),
    "today-2": Kind(120),
    "today-3": Kind(120),
    "today-2022-map": Kind(120, map_name="southeast-2022"),
    "busy-400": Kind(400),
    "congested-400": Kind(400, congested=True),
    "mostly-in-full-400": Kind(400, BookShape(in_full_share=0.88)),
    "round-prices-400": Kind(400, BookShape(price_step=Decimal(5))),
    "self-crossed-400": Kind(400, BookShape(half_spread=1.5, price_noise=3.6)),
    "storm-prices-400": Kind(400, BookShape(price_scale=32)),
    "x10-1200": Kind(1200, BookShape(price_noise=3.3)),
    "x10-120-traders": Kind(1200, participants=120),
    "x100-12000": Kind(12000, BookShape(price_noise=4.4)),
}


def write_books(folder: Path, seed: int) -> None:
    for n, (name, kind) in enumerate(KINDS.items()):
        (folder / f"{name}.json").write_text(kind.case(seed * len(KINDS) + n).model_dump_json(), encoding="utf-8")
