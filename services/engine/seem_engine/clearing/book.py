"""The orders that count, as arrays, in an order drawn from the seed.

Everything after this knows an order or a group only by its drawn position, so ids, names and arrival give no edge.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, TypeVar

import numpy as np
from numpy.random import Generator

from seem_engine.clearing.arrays import CENT, UNBOUNDED, Flags, Ints, least_by, most_by
from seem_engine.clearing.ways import Ways
from seem_market.case import Case
from seem_market.eligibility import has_enough_counterparties
from seem_market.orders import BLOCK_MW, Order, Side

T = TypeVar("T")
FREE = -1  # in `fixed_fill`: no branch has decided this order
Decision = tuple[Literal["ban", "fill", "drop"], int]  # ban a way; fill or drop an `in_full` order
Decisions = frozenset[Decision]


@dataclass(frozen=True)
class OrderGroups:
    """A group is one participant's orders on one side at one location. They all have the same counterparties."""

    is_bid: Flags
    zone: Ints
    participant: Ints
    may_sell_to: Flags  # group × group
    caps_sales_to: Flags  # group × group
    zones: int
    ways: Ways

    def ways_of(self, seller: Ints, buyer: Ints) -> Ints:
        return self.ways.of(self.participant[seller], self.zone[seller], self.participant[buyer], self.zone[buyer])


@dataclass(frozen=True)
class Book:
    orders: Sequence[Order]
    group: Ints
    is_bid: Flags
    price: Ints
    blocks: Ints
    in_full: Flags
    headroom: Ints  # cap less offer
    fixed_fill: Ints  # in blocks, where a branch of the search has decided it; else FREE
    groups: OrderGroups

    @property
    def sign(self) -> Ints:
        """How an order's price counts toward the total benefit."""
        return np.where(self.is_bid, 1, -1)

    @property
    def cap(self) -> Ints:
        return self.price + self.headroom

    def with_fills_fixed(self, decisions: Decisions) -> "Book":
        fixed_fill, filled = self.fixed_fill.copy(), subjects(decisions, "fill")
        fixed_fill[filled] = self.blocks[filled]
        fixed_fill[subjects(decisions, "drop")] = 0
        return replace(self, fixed_fill=fixed_fill)

    def decided(self, decisions: Decisions) -> "Book":
        may_sell_to = self.groups.may_sell_to.copy()
        pairs = np.nonzero(may_sell_to)
        may_sell_to[pairs] = ~np.isin(self.groups.ways_of(*pairs), subjects(decisions, "ban")).any(axis=0)
        return replace(self.with_fills_fixed(decisions), groups=replace(self.groups, may_sell_to=may_sell_to))

    def best_spread_by_lane(self) -> Ints:
        zone, zones = self.groups.zone[self.group], self.groups.zones
        lowest_offer = least_by(zone[~self.is_bid], self.price[~self.is_bid], zones)
        highest_bid = most_by(zone[self.is_bid], self.price[self.is_bid], zones)
        return (highest_bid - lowest_offer[:, None]).ravel()


def subjects(decisions: Decisions, kind: str) -> list[int]:
    """The ways or orders on which this kind of decision was taken."""
    return [subject for each, subject in decisions if each == kind]


def draw_book(case: Case, rng: Generator) -> Book:
    @cache
    def counts(code: str, side: Side) -> bool:
        participant = case.participant_by_code[code]
        return has_enough_counterparties(case.network, participant, side, case.participants, case.min_counterparties)

    # Sorting first makes the result the same however the case lists its orders.
    listed = sorted((order for order in case.orders if counts(order.participant, order.side)), key=lambda o: o.id)
    orders = [listed[n] for n in rng.permutation(len(listed)).tolist()]
    numbers: dict[tuple[str, Side, str], int] = {}
    group = np.array([numbers.setdefault((o.participant, o.side, o.location), len(numbers)) for o in orders], np.int64)
    groups = _groups(case, list(numbers))
    return Book(
        orders,
        group,
        is_bid=groups.is_bid[group],
        price=np.array([int(order.price * 100) for order in orders], np.int64) * CENT,
        blocks=np.array([order.mw // BLOCK_MW for order in orders], np.int64),
        in_full=np.array([order.in_full and order.mw > BLOCK_MW for order in orders], bool),
        headroom=np.array(
            [UNBOUNDED if o.max_price is None else int((o.max_price - o.price) * 100) * CENT for o in orders], np.int64
        ),
        fixed_fill=np.full(len(orders), FREE),
        groups=groups,
    )


def _groups(case: Case, keys: list[tuple[str, Side, str]]) -> OrderGroups:
    network = case.network
    codes, who = _numbered([code for code, _, _ in keys])
    participants = [case.participant_by_code[code] for code in codes]
    zones = [network.zone_of_location[location] for _, _, location in keys]
    areas, area = _numbered([zone.balancing_area for zone in zones])
    _, location = _numbered([location for _, _, location in keys])
    is_bid = np.array([side == "bid" for _, side, _ in keys], bool)

    def names(field: str, choices: list[str], choice: Ints) -> Flags:
        """Whether the row's participant lists, in this field, the column's own value."""
        lists = [set(getattr(participant, field)) for participant in participants]
        table = np.array([[each in listed for each in choices] for listed in lists], bool)
        return table.reshape(len(lists), len(choices))[who][:, choice]

    enables = names("counterparties", codes, who)
    may_sell_to = (
        (~is_bid[:, None] & is_bid)
        & (who[:, None] != who)
        & (location[:, None] != location)
        & (enables & enables.T)
        & ~(names("no_sell_to", areas, area) | names("no_buy_from", areas, area).T)
    )
    zone_number = {code: n for n, code in enumerate(network.zone_by_code)}
    zone = np.array([zone_number[each.code] for each in zones], np.int64)
    ways = Ways(len(codes), len(network.zones), bans_wash_at_sink=case.rules_version > 1)
    return OrderGroups(is_bid, zone, who, may_sell_to, names("price_cap_areas", areas, area), len(network.zones), ways)


def _numbered(values: list[T]) -> tuple[list[T], Ints]:
    """The distinct values in order of appearance, and each value's position among them."""
    numbers: dict[T, int] = {}
    positions = np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int64)
    return list(numbers), positions
