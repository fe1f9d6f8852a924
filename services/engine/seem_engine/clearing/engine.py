"""A case and a seed in, a checked result out."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

import numpy as np

from seem_engine.clearing.book import Book, draw_book
from seem_engine.clearing.check import ResultWithheldError, find_faults
from seem_engine.clearing.deadline import Deadline, OutOfTimeError
from seem_engine.clearing.pools import Flows
from seem_engine.clearing.routes import Routes, open_routes, prepare
from seem_engine.clearing.search import best_matches
from seem_market.case import Case
from seem_market.losses import path_losses
from seem_market.money import to_cents
from seem_market.orders import BLOCK_MW
from seem_market.paths import Paths
from seem_market.pricing import benefit, price_cap, priced_exchange
from seem_market.result import Exchange, Result, Unmatched

# Raise this with any change that can make one case and seed give another result.
ENGINE_VERSION = "1"
DEFAULT_TIME_LIMIT_S = 100.0


def clear(case: Case, seed: int, time_limit_s: float = DEFAULT_TIME_LIMIT_S) -> Result:
    """The exchanges of most total benefit, proven, with ties drawn from the seed; past the time limit, none.

    Raises ResultWithheldError if the result fails the independent check.
    """
    deadline, rng = Deadline(time_limit_s), np.random.default_rng(seed)
    try:
        prepared = prepare(case.network)
        book = draw_book(case, rng)
        routes = open_routes(case, prepared, book.best_spread_by_lane(), rng)
        matches = best_matches(book, routes, rng, deadline)
        result = _result(case, seed, "optimal", *_priced(case, prepared.paths, book, routes, matches))
        if faults := find_faults(case, result):
            raise ResultWithheldError(faults)
        deadline.check()
    except OutOfTimeError:
        return _result(case, seed, "time_limit", [], Decimal(0))
    return result


def _priced(case: Case, paths: Paths, book: Book, routes: Routes, matches: Flows) -> tuple[list[Exchange], Decimal]:
    path_of = {route: paths[routes.path.item(route)] for route in set(matches.route.tolist())}
    losses_of = {route: path_losses(case.network, path, case.losses) for route, path in path_of.items()}
    exchanges, total = [], Decimal(0)
    for o, b, route, blocks in np.column_stack([matches.seller, matches.buyer, matches.route, matches.blocks]).tolist():
        offer, bid, mw = book.orders[o], book.orders[b], blocks * BLOCK_MW
        cap = price_cap(case.network, case.participant_by_code[offer.participant], offer, bid)
        exchanges.append(priced_exchange(offer, bid, mw, path_of[route], losses_of[route], cap))
        total += benefit(offer, bid, losses_of[route], mw)
    return sorted(exchanges, key=lambda exchange: (exchange.offer, exchange.bid, exchange.path)), total


def _result(
    case: Case, seed: int, status: Literal["optimal", "time_limit"], exchanges: Sequence[Exchange], total: Decimal
) -> Result:
    matched: Counter[str] = Counter()
    for exchange in exchanges:
        matched[exchange.offer] += exchange.mw
        matched[exchange.bid] += exchange.mw
    left = sorted((order.id, order.mw - matched[order.id]) for order in case.orders)
    return Result(
        status=status,
        seed=seed,
        total_benefit=to_cents(total),
        exchanges=tuple(exchanges),
        unmatched=tuple(Unmatched(order=order, mw=mw) for order, mw in left if mw),
    )
