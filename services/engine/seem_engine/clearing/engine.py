"""A case and a seed in, a checked result out."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from importlib.metadata import version

import numpy as np
from pydantic import TypeAdapter

from seem_engine.clearing.arrays import CENT
from seem_engine.clearing.book import Book, draw_book
from seem_engine.clearing.check import ResultWithheldError, find_faults
from seem_engine.clearing.deadline import Deadline, OutOfTimeError
from seem_engine.clearing.pools import Flows
from seem_engine.clearing.reasons import reason_ranks
from seem_engine.clearing.routes import Routes, open_routes, prepare
from seem_engine.clearing.search import best_matches
from seem_market.case import Case
from seem_market.losses import path_losses
from seem_market.money import to_cents
from seem_market.orders import BLOCK_MW, Order
from seem_market.paths import Paths
from seem_market.pricing import benefit, price_cap, priced_exchange
from seem_market.reasons import RANKED_REASONS, Reason, explanation
from seem_market.result import AtTimeLimit, Exchange, Result, Unmatched

# Raise the number with any change that can make one case and seed give another result. So can these libraries.
ENGINE_VERSION = f"3 (OR-Tools {version('ortools')}, NumPy {np.__version__})"
DEFAULT_TIME_LIMIT_S = 100.0

_SEARCH_SHARE = 0.95  # of the time limit, under `best_found`; the rest is for pricing and checking
_UNMATCHED = TypeAdapter(tuple[Unmatched, ...])


def clear(
    case: Case,
    seed: int,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    *,
    mip_gap: Decimal = Decimal(0),
    at_time_limit: AtTimeLimit = "no_matches",
) -> Result:
    """The exchanges of most total benefit, proven, with ties drawn from the seed (manual §3.6.4).

    The result is `within_gap` if the search stopped within `mip_gap` of its bound, as a share of the total, or if
    it reached the time limit with a matching and `at_time_limit` is `best_found`. Otherwise, past the limit, it has
    no exchanges. Raises ResultWithheldError if the result fails the independent check.
    """
    keeps_best_found = at_time_limit == "best_found"
    deadline = Deadline(time_limit_s * _SEARCH_SHARE if keeps_best_found else time_limit_s)
    rng = np.random.default_rng(seed)
    try:
        prepared = prepare(case.network)
        book = draw_book(case, rng)
        routes = open_routes(case, prepared, book.best_spread_by_lane(), rng)
        found = best_matches(book, routes, rng, deadline, Fraction(mip_gap))
        if found.is_out_of_time and not (keeps_best_found and len(found.matches)):
            raise OutOfTimeError
        exchanges, total = _priced(case, prepared.paths, book, routes, found.matches)
        result = Result(
            status="optimal" if found.is_optimal else "within_gap",
            seed=seed,
            total_benefit=to_cents(total),
            upper_bound=None if found.is_optimal else Decimal(-(-found.bound // CENT)).scaleb(-2),
            exchanges=tuple(exchanges),
            unmatched=explained(case, book, routes, found.matches),
        )
        if faults := find_faults(case, result):
            raise ResultWithheldError(faults)
        if not keeps_best_found:
            deadline.check()
    except OutOfTimeError:
        unmatched = _listed((order, order.mw, "time_limit") for order in case.orders)
        return Result(status="time_limit", seed=seed, total_benefit=Decimal("0.00"), exchanges=(), unmatched=unmatched)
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


def explained(case: Case, book: Book, routes: Routes, matches: Flows) -> tuple[Unmatched, ...]:
    """Each order that has MW left, and why."""
    left_mw = (book.blocks - matches.totals(len(book.orders))) * BLOCK_MW
    reasons = (RANKED_REASONS[rank] for rank in reason_ranks(book, routes, matches).tolist())
    counted = {order.id for order in book.orders}
    excluded = ((order, order.mw, RANKED_REASONS[0]) for order in case.orders if order.id not in counted)
    return _listed([*zip(book.orders, left_mw.tolist(), reasons, strict=True), *excluded])


def _listed(left: Iterable[tuple[Order, int, Reason]]) -> tuple[Unmatched, ...]:
    by_id = {
        order.id: {"order": order.id, "mw": mw, "reason": reason, "explanation": explanation(reason, order.side)}
        for order, mw, reason in left
        if mw
    }
    return _UNMATCHED.validate_python([by_id[id_] for id_ in sorted(by_id)])
