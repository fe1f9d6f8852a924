"""The totals that one party's blocks can still add up to, as they are decided one by one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import groupby

from ortools.util.python.sorted_interval_list import Domain  # type: ignore[import-untyped]

from seem_market.auction.orders import Block
from seem_market.auction.price import Step

_MOST_RANGES = 400  # of reachable totals; past this only the widest are kept


@dataclass(frozen=True)
class Sums:
    """Sums that can be made. If there are too many to list, it holds some of them, with the least and the most."""

    domain: Domain
    is_complete: bool = True

    @classmethod
    def of(cls, domain: Domain, is_complete: bool) -> "Sums":
        ends = domain.flattened_intervals()
        if len(ends) <= 2 * _MOST_RANGES:
            return cls(domain, is_complete or len(ends) == 2)
        inner = sorted(([ends[n], ends[n + 1]] for n in range(2, len(ends) - 2, 2)), key=lambda r: r[0] - r[1])
        return cls(Domain.from_intervals([ends[:2], *inner[: _MOST_RANGES - 2], ends[-2:]]), False)

    @classmethod
    def just(cls, units: int) -> "Sums":
        return cls(Domain(units, units))

    def __add__(self, other: "Sums") -> "Sums":
        return Sums.of(self.domain.addition_with(other.domain), self.is_complete and other.is_complete)

    def __or__(self, other: "Sums") -> "Sums":
        return Sums.of(self.domain.union_with(other.domain), self.is_complete and other.is_complete)


@dataclass(frozen=True)
class Chain:
    """Undecided blocks, in levels. A level is open only when those before it are awarded whole.

    A dependent offer has a level for each price. All of a party's other blocks are one level.
    """

    block: Block | None
    sums: Sums
    after_whole: "Chain | None" = None
    after_short: "Chain | None" = None
    """Only the rest of the first block's level."""

    def levels(self) -> Iterator[list[Block]]:
        link: Chain | None = self
        level: list[Block] = []
        while link and link.block and link.after_short:
            level.append(link.block)
            if link.after_short.block is None:
                yield level
                level = []
            link = link.after_whole


_END = Chain(None, Sums.just(0))


def _chain(levels: Sequence[Sequence[Block]]) -> Chain:
    whole = _END
    for level in reversed(levels):
        beyond, alone, level_units = whole, _END, 0
        for block in reversed(level):
            own = Domain.from_values([0, block.units]) if block.in_full else Domain(0, block.units)
            level_units += block.units
            rest, alone = alone, Chain(block, Sums(own) + alone.sums, alone, alone)
            if beyond is _END:
                whole = alone
            else:
                whole = Chain(block, alone.sums | (Sums.just(level_units) + beyond.sums), whole, rest)
    return whole


def _chain_name(step: Step) -> str:
    return step.order.id if step.order.dependent else ""


@dataclass(frozen=True)
class Holding:
    """One party on one side: the units that it has been given, and its blocks that are still undecided."""

    given: int
    chains: dict[str, Chain]

    @classmethod
    def of(cls, steps: Sequence[Step]) -> "Holding":
        """The steps are the party's own, in priority order."""
        chains = {}
        for name, own in groupby(sorted(steps, key=_chain_name), key=_chain_name):
            blocks = [step.block for step in own]
            by_price = [list(level) for _, level in groupby(blocks, key=lambda block: block.price)]
            chains[name] = _chain(by_price if name else [blocks])
        return cls(0, chains)

    @cached_property
    def totals(self) -> Sums:
        return reduce(Sums.__add__, (chain.sums for chain in self.chains.values()), Sums.just(self.given))

    @cached_property
    def ends(self) -> list[int]:
        """Where each range of its totals begins and ends."""
        return list(self.totals.domain.flattened_intervals())

    def can_take(self, step: Step) -> bool:
        """False once a cheaper block of its dependent offer has fallen short."""
        return _chain_name(step) in self.chains

    def after(self, step: Step, units: int) -> "Holding":
        chains, name = dict(self.chains), _chain_name(step)
        chain = chains.pop(name)
        rest = chain.after_whole if units == step.block.units else chain.after_short
        if rest and rest.block:
            chains[name] = rest
        return Holding(self.given + units, chains)
