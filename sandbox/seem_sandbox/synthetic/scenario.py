"""A scenario file: the changes whose effect `seem simulate` shows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import product
from typing import Annotated, TypeVar

from pydantic import Field

from seem_market.losses import Losses
from seem_market.money import Price
from seem_market.network import AtcMw, require_known
from seem_market.participants import Participant
from seem_market.values import Code, FieldError, Value, require_unique, shown
from seem_sandbox.synthetic.market import SyntheticMarket, activities_in
from seem_sandbox.synthetic.zones import ZONES

EVERYONE = "*"

_Value = TypeVar("_Value")
Pairs = Annotated[tuple[tuple[Code, Code], ...], Field(max_length=10_000)]


class Counterparties(Value):
    enable: Pairs = ()
    disable: Pairs = ()


class NewMember(Value):
    code: Code = Field(max_length=32, pattern=r"^[\w.-]+$")
    zone: Code
    activity: Decimal = Field(default=Decimal(1), ge=0, le=100)
    cost_offset: Price = Field(default=Decimal(0), ge=-1000, le=1000)


class Scenario(Value):
    note: str | None = Field(default=None, max_length=1000)
    atc_mw: Mapping[Code, AtcMw | None] = {}
    atc_factor: Mapping[Code, Annotated[Decimal, Field(ge=0, le=10)]] = {}
    losses: Mapping[Code, Losses] = {}
    counterparties: Counterparties = Counterparties()
    add_members: tuple[NewMember, ...] = Field(default=(), max_length=100)
    remove_members: tuple[Code, ...] = ()

    def applied_to(self, market: SyntheticMarket) -> SyntheticMarket:
        """Raises FieldError."""
        self._check_against(market)
        codes = [each.code for each in market.participants if each.code not in self.remove_members]
        joining = [each.code for each in self.add_members]
        everyone = [*codes, *joining]
        for name, pairs in self.counterparties:
            require_known(
                f"counterparties.{name}", "member", [e for pair in pairs for e in pair], {EVERYONE, *everyone}
            )
        enabled = {(each.code, other) for each in market.participants for other in each.counterparties}
        enabled.update(_both_ways((*((code, EVERYONE) for code in joining), *self.counterparties.enable), everyone))
        enabled.difference_update(_both_ways(self.counterparties.disable, everyone))
        members = [
            *(each for each in market.participants if each.code in codes),
            *(
                Participant(code=e.code, sources=(f"{e.zone}.GEN",), sinks=(f"{e.zone}.LOAD",), counterparties=())
                for e in self.add_members
            ),
        ]
        activities = [each for each in market.activities if each.member in codes]
        for new in self.add_members:
            activities += activities_in(new.code, new.zone, float(new.activity), float(new.cost_offset))
        return replace(
            market,
            participants=tuple(_among(each, everyone, enabled) for each in members),
            activities=tuple(activities),
            fixed_atc_mw=self.atc_mw,
            atc_factors=_for_each(self.atc_factor, market.network.providers),
            fixed_losses=_for_each(self.losses, market.network.providers),
        )

    def _check_against(self, market: SyntheticMarket) -> None:
        if self.model_copy(update={"note": None}) == Scenario():
            raise FieldError("", "it changes nothing")
        network, codes = market.network, {each.code for each in market.participants}
        require_known("atc_mw", "segment or interface", self.atc_mw, set(network.limit_ids))
        require_known("atc_factor", "provider", self.atc_factor, {EVERYONE, *network.providers})
        require_known("losses", "provider", self.losses, {EVERYONE, *network.providers})
        require_known("remove_members", "member", self.remove_members, codes)
        require_unique("add_members", "code", (each.code for each in self.add_members))
        for n, each in enumerate(self.add_members):
            require_known(f"add_members[{n}].zone", "zone", [each.zone], ZONES)
            if each.code in codes:
                raise FieldError(f"add_members[{n}].code", f"{shown(each.code)} is already a member")


def _for_each(values: Mapping[str, _Value], providers: Sequence[str]) -> dict[str, _Value]:
    """A provider's own value comes before everyone's."""
    of_everyone = dict.fromkeys(providers, values[EVERYONE]) if EVERYONE in values else {}
    return of_everyone | {provider: value for provider, value in values.items() if provider != EVERYONE}


def _both_ways(pairs: Pairs, everyone: Sequence[str]) -> Iterator[tuple[str, str]]:
    for pair in set(pairs):
        for one, other in product(*(everyone if code == EVERYONE else [code] for code in pair)):
            if one != other:
                yield from ((one, other), (other, one))


def _among(member: Participant, everyone: Sequence[str], enabled: set[tuple[str, str]]) -> Participant:
    return member.model_copy(
        update={
            "counterparties": tuple(other for other in everyone if (member.code, other) in enabled),
            "affiliates": tuple(other for other in member.affiliates if other in everyone),
        }
    )
