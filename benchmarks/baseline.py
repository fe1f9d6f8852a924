"""The manual's own model on HiGHS: an integer for each offer, bid and path on which both sides gain."""

import time
from collections import defaultdict
from decimal import Decimal
from itertools import product

import numpy as np
from scipy import sparse

from benchmarks.highs import DOLLAR, Ints, Market, TimeLimitError, Way, maximise
from seem_market.case import Case
from seem_market.losses import path_losses
from seem_market.money import to_cents
from seem_market.orders import BLOCK_MW
from seem_market.paths import Paths
from seem_market.pricing import benefit, price_cap, priced_exchange
from seem_market.result import Result


def clear(case: Case, seed: int, time_limit_s: float) -> Result:
    """It gives no reasons, and the seed is only recorded."""
    stop_at, market = time.monotonic() + time_limit_s, Market(case)
    try:
        matches = _best_matches(market, stop_at)
    except TimeLimitError:
        return Result(status="time_limit", seed=seed, total_benefit=Decimal("0.00"), exchanges=(), unmatched=())
    return _result(case, seed, market.map.paths, matches)


def optimum(case: Case, time_limit_s: float) -> Decimal:
    """Raises TimeLimitError."""
    result = clear(case, 0, time_limit_s)
    if result.status != "optimal":
        raise TimeLimitError
    return result.total_benefit


def _best_matches(market: Market, stop_at: float) -> Ints:
    """Rows: offer, bid, path and blocks."""
    offer, bid, path = _allowed_trades(market)
    if not len(path):
        return np.zeros((4, 0), np.int64)
    size, in_full = market.blocks, np.array([order.in_full for order in market.case.orders])
    gain, column, ones = (
        market.price[bid] - market.price[offer] - market.loss[path],
        np.arange(len(path)),
        np.ones(len(path)),
    )
    fills = sum(sparse.csr_array((ones, (side, column)), (len(size), len(column))) for side in (offer, bid))
    whole = sparse.diags_array(-size.astype(float)).tocsc()[:, in_full]
    flows, switches, one_way_upper = _one_way_rows(market, offer, bid)
    matrix = sparse.block_array(
        [[fills, whole, None], [market.map.usage[path].T, None, None], [flows, None, switches]], format="csc"
    )
    binaries = matrix.shape[1] - len(column)
    row_lower = np.r_[np.where(in_full, 0, -np.inf), np.full(matrix.shape[0] - len(size), -np.inf)]
    row_upper = np.r_[np.where(in_full, 0, size), market.capacity, one_way_upper]
    gains, upper = (
        np.r_[gain / DOLLAR, np.zeros(binaries)],
        np.r_[np.minimum(size[offer], size[bid]), np.ones(binaries)],
    )
    blocks = maximise(gains, upper, matrix, (row_lower, row_upper), stop_at)[: len(column)]
    return np.stack([offer, bid, path, blocks])[:, blocks > 0]


def _allowed_trades(market: Market) -> Ints:
    """Rows: offer, bid and path."""
    found = [np.zeros((3, 0), np.int64)]
    for offers, bids in product(market.groups, repeat=2):
        paths = market.open_paths(offers[0], bids[0])
        offer, bid, path = np.nonzero(market.allows(offers, bids, paths))
        found.append(np.stack([offers[offer], bids[bid], paths[path]]))
    return np.hstack(found)


def _one_way_rows(market: Market, offer: Ints, bid: Ints) -> tuple[sparse.csr_array, sparse.csr_array, Ints]:
    """No offsetting: a yes/no switch for each two ways of selling that are the reverse of each other."""
    trades_of: dict[Way, list[int]] = defaultdict(list)
    pairs, pair = np.unique(np.stack([offer, bid]), axis=1, return_inverse=True)
    trades_by_pair = np.split(np.argsort(pair), np.cumsum(np.bincount(pair))[:-1])
    for (seller, buyer), trades in zip(pairs.T.tolist(), trades_by_pair, strict=True):
        for way in market.ways(seller, buyer):
            trades_of[way] += trades.tolist()
    both_ways = [(way, way[::-1]) for way in trades_of if way < way[::-1] and way[::-1] in trades_of]
    flows = sparse.lil_array((2 * len(both_ways), len(offer)))
    switches = sparse.lil_array((2 * len(both_ways), len(both_ways)))
    upper = np.zeros(2 * len(both_ways), np.int64)
    for n, ways in enumerate(both_ways):
        for is_back, way in enumerate(ways):
            columns = trades_of[way]
            most = min(market.blocks[np.unique(side[columns])].sum() for side in (offer, bid))
            flows[2 * n + is_back, columns] = 1
            switches[2 * n + is_back, n] = most if is_back else -most
            upper[2 * n + is_back] = most * is_back
    return flows.tocsr(), switches.tocsr(), upper


def _result(case: Case, seed: int, paths: Paths, matches: Ints) -> Result:
    exchanges, total = [], Decimal(0)
    for o, b, p, blocks in matches.T.tolist():
        offer, bid, losses = case.orders[o], case.orders[b], path_losses(case.network, paths[p], case.losses)
        cap = price_cap(case.network, case.participant_by_code[offer.participant], offer, bid)
        exchanges.append(priced_exchange(offer, bid, blocks * BLOCK_MW, paths[p], losses, cap))
        total += benefit(offer, bid, losses, blocks * BLOCK_MW)
    return Result(status="optimal", seed=seed, total_benefit=to_cents(total), exchanges=tuple(exchanges), unmatched=())
