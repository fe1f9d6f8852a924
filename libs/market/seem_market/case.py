"""A case: everything that decides one interval's result, but for the seed."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache, cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from seem_market.eligibility import MIN_COUNTERPARTIES
from seem_market.intervals import IntervalStart
from seem_market.losses import Losses
from seem_market.network import AtcMw, Network, require_known
from seem_market.orders import Order, Side, check_location, check_side_total
from seem_market.participants import Participant
from seem_market.values import Code, FieldError, Value, require_unique, shown

__all__ = ["Case"]


class Case(Value):
    note: str | None = None
    interval_start: IntervalStart
    min_counterparties: int = Field(default=MIN_COUNTERPARTIES, ge=0, le=1_000_000)
    rules_version: Literal[1, 2] = Field(
        default=2,
        description="Version 1 let two participants sell to each other at one sink, and a price leave the two orders'.",
    )
    network: Network
    atc_mw: Mapping[Code, AtcMw | None]  # final values: None is no limit, and a missing one is zero
    losses: Mapping[Code, Losses]
    participants: tuple[Participant, ...]
    orders: tuple[Order, ...]

    @cached_property
    def participant_by_code(self) -> Mapping[str, Participant]:
        return {participant.code: participant for participant in self.participants}

    def usable_atc_mw(self, limit_id: str) -> int | None:
        mw = self.atc_mw.get(limit_id, 0)
        return None if mw is None else max(mw, 0)

    @model_validator(mode="after")
    def _check_transmission(self) -> Self:
        require_known("atc_mw", "segment or interface", self.atc_mw, set(self.network.limit_ids))
        for provider in self.network.providers:
            if provider not in self.losses:
                raise FieldError("losses", f"provider {shown(provider)} has no loss rate and factor")
        require_known("losses", "provider", self.losses, self.network.providers)
        return self

    @model_validator(mode="after")
    def _check_participants(self) -> Self:
        require_unique("participants", "code", (participant.code for participant in self.participants))
        references = (
            ("location", self.network.zone_of_location, ("sources", "sinks")),
            ("participant", self.participant_by_code, ("counterparties", "affiliates")),
            ("balancing area", self.network.areas, ("no_sell_to", "no_buy_from", "price_cap_areas")),
        )
        for n, participant in enumerate(self.participants):
            for kind, known, fields in references:
                for field in fields:
                    require_known(f"participants[{n}].{field}", kind, getattr(participant, field), known)
        return self

    @model_validator(mode="after")
    def _check_orders(self) -> Self:
        require_unique("orders", "id", (order.id for order in self.orders))

        @cache  # a large book repeats a few places
        def check_place(code: str, side: Side, location: str) -> None:
            require_known("participant", "participant", [code], self.participant_by_code)
            check_location(self.network, self.participant_by_code[code], side, location)

        total_mw: defaultdict[tuple[str, Side], int] = defaultdict(int)
        for n, order in enumerate(self.orders):
            code, side = order.participant, order.side
            total_mw[code, side] += order.mw
            try:
                check_place(code, side, order.location)
                check_side_total(code, side, total_mw[code, side])
            except FieldError as error:
                raise FieldError(f"orders[{n}].{error.field}", error.cause) from None
        return self
