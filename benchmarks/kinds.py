"""The kinds of book that the benchmark makes for itself."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

from seem_market.case import Case
from seem_sandbox.books import USUAL_SHAPE, BookShape, load_map, make_case, make_large_in_full_orders


@dataclass(frozen=True)
class Kind:
    orders: int
    shape: BookShape = USUAL_SHAPE
    participants: int = 24
    congested: bool = False
    map_name: str = "southeast-2026"
    large_in_full_orders: int = 0  # more, from one participant that has two zones

    def case(self, seed: int) -> Case:
        case = make_case(load_map(self.map_name), seed, self.orders, self.participants, self.shape, self.congested)
        trader = max(case.participants, key=lambda participant: len(participant.sources))
        more = make_large_in_full_orders(trader, Random(seed), self.large_in_full_orders)
        return case.model_copy(update={"orders": (*case.orders, *more)})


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
_LARGE_AND_WHOLE = BookShape(in_full_share=1, usual_mw=range(44, 304, 4))
HARD_KINDS = {
    "all-crossed-400": Kind(400, BookShape(half_spread=-3)),
    "congested-in-full-400": Kind(400, BookShape(in_full_share=1), congested=True),
    "large-in-full-400": Kind(400, _LARGE_AND_WHOLE),
    "large-in-full-1200": Kind(1200, _LARGE_AND_WHOLE),
    "one-trader-160": Kind(120, large_in_full_orders=40),
    "one-trader-920": Kind(120, large_in_full_orders=800),
    "one-trader-920-b": Kind(120, large_in_full_orders=800),
}


_NOT_IN_THE_RELEASE: dict[str, Any] = {"rules_version": True, "network": {"segments": {"__all__": {"inferred"}}}}


@contextmanager
def case_files(folder: Path | None, kinds: Mapping[str, Kind], seed: int) -> Iterator[list[Path]]:
    """The cases in the folder; or with no folder, a seeded one of each kind."""
    with TemporaryDirectory() as made:
        if folder is None:
            for n, (name, kind) in enumerate(kinds.items()):
                # So that the released engine can read it too.
                text = kind.case(seed * len(kinds) + n).model_dump_json(exclude=_NOT_IN_THE_RELEASE)
                Path(made, f"{name}.json").write_text(text, encoding="utf-8")
        cases = sorted(Path(folder or made).glob("*.json"))
        if not cases:
            raise SystemExit(f"{folder} holds no .json case")
        yield cases
