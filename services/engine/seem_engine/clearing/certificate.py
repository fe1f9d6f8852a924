"""A proof, which needs no solver to check, that no matching beats a result. See docs/auditors/certificates.md."""

import json
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from seem_engine.clearing.arrays import CENT, DOLLAR, Ints
from seem_engine.clearing.book import Book, draw_book
from seem_engine.clearing.deadline import Deadline
from seem_engine.clearing.proof import Node, Prover, Split
from seem_engine.clearing.routes import open_routes, prepare
from seem_engine.clearing.sums import TradeSum
from seem_engine.study.measures import exact_total
from seem_market.case import Case
from seem_market.result import Result

MOST_LEAVES = 2_000
MOST_LEAVES_TIMES_ORDERS = 800_000
"""Each leaf prices the orders, so this keeps a large book's certificate to a size that is quick to check."""


@dataclass(frozen=True)
class Certificate:
    document: str
    leaves: int
    upper_bound: Decimal
    is_complete: bool
    """Whether it proves all that the result claims."""


def certify(case: Case, result: Result, time_limit_s: float) -> Certificate:
    """If its size or the time runs out, the certificate proves the bound that it has reached."""
    rng = np.random.default_rng(0)
    book = draw_book(case, rng)
    routes = open_routes(case, prepare(case.network), book.best_spread_by_lane(), rng)
    target = max(int(exact_total(case, result) * DOLLAR) + CENT // 2 - 1, int((result.upper_bound or 0) * DOLLAR))
    most_leaves = min(MOST_LEAVES, MOST_LEAVES_TIMES_ORDERS // max(len(case.orders), 1))
    root = Prover(book, routes, target).tree(most_leaves, Deadline(time_limit_s))
    bounds = _bounds_of_leaves(root)
    document = json.dumps({"format": 1, "tree": _Writer(case, book).node(root)}, separators=(",", ":"))
    return Certificate(document, len(bounds), _dollars(max(bounds)), max(bounds) <= target)


def _bounds_of_leaves(node: Node) -> list[int]:
    return [bound for each in node.branches for bound in _bounds_of_leaves(each)] or [node.bound]


def _dollars(amount: int) -> Decimal:
    return (Decimal(amount) / DOLLAR).normalize()


class _Writer:
    """Gives the engine's numbers their names in the case."""

    def __init__(self, case: Case, book: Book) -> None:
        self._network, self._groups = case.network, book.groups
        self._ids = [order.id for order in book.orders]
        owners = zip(book.groups.participant[book.group].tolist(), book.orders, strict=True)
        self._codes = {number: order.participant for number, order in owners}

    def node(self, node: Node) -> dict[str, Any]:
        if node.split is not None:
            return {**self._split(node.split), "branches": [self.node(each) for each in node.branches]}
        return {
            "orders": _named(node.order_prices, self._ids),
            "limits": _named(node.limit_prices, list(self._network.limit_ids)),
            "sums": [f"{_dollars(price):f}" for price in node.sum_prices],
        }

    def _split(self, split: Split) -> dict[str, Any]:
        if isinstance(split[0], TradeSum):
            return {"sum": self._sum(split[0]), "at_most": split[1]}
        kind, subject = split[0]
        if kind == "fill":
            return {"in_full": self._ids[subject]}
        seller, source, buyer, sink = self._groups.ways.ends_of(subject)
        zones = list(self._network.zone_by_code)
        direction = {"seller": self._codes[seller], "buyer": self._codes[buyer], "sink": zones[sink]}
        return {"direction": direction if source is None else {**direction, "source": zones[source]}}

    def _sum(self, trades: TradeSum) -> dict[str, list[str]]:
        sides = {"offers": trades.offers, "bids": trades.bids}
        named = {side: sorted(self._ids[n] for n in orders) for side, orders in sides.items() if orders is not None}
        return {**named, "segments": sorted(self._network.segments[n].id for n in trades.segments)}


def _named(prices: Ints, ids: list[str]) -> dict[str, str]:
    return dict(sorted((ids[n], f"{_dollars(prices.item(n)):f}") for n in np.flatnonzero(prices).tolist()))
