"""The manual's own model on HiGHS: an integer for each offer, bid and path on which both sides gain.

Never import this beside OR-Tools, which bundles a HiGHS of its own that clashes with highspy's.
"""

import time
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import product

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from seem_market.case import Case
from seem_market.eligibility import has_enough_counterparties, may_trade
from seem_market.losses import Losses, path_losses
from seem_market.money import to_cents
from seem_market.network import Network
from seem_market.orders import BLOCK_MW
from seem_market.paths import Paths, find_paths
from seem_market.pricing import benefit, price_cap, priced_exchange
from seem_market.result import Result

Ints = NDArray[np.int64]
_DOLLAR = 10**8
_CENT = 10**6
_THREADS = 2


@dataclass(frozen=True)
class _Map:
    paths: Paths
    pays: dict[str, Ints]  # payer -> path × provider
    usage: sparse.csr_array  # path × limit


@lru_cache(maxsize=4)
def prepare(network: Network) -> _Map:
    paths = find_paths(network)
    any_losses = dict.fromkeys(network.providers, Losses(rate=Decimal(0), factor_pct=Decimal(0)))
    pays = {payer: np.zeros((len(paths), len(network.providers)), np.int64) for payer in ("seller", "buyer")}
    limit_number = {limit: n for n, limit in enumerate(network.limit_ids)}
    rows, limits = [], []
    for n in range(len(paths)):
        for charge in path_losses(network, paths[n], any_losses).charges:
            pays[charge.payer][n, network.providers.index(charge.provider)] = 1
        crossed = [limit_number[limit] for segment in paths[n] for limit in network.limits_of_segment[segment.id]]
        rows += [n] * len(crossed)
        limits += crossed
    return _Map(paths, pays, sparse.csr_array(([1] * len(rows), (rows, limits)), (len(paths), len(limit_number))))


def clear(case: Case, seed: int, time_limit_s: float) -> Result:
    started = time.monotonic()
    prepared = prepare(case.network)
    atc = [case.usable_atc_mw(limit) for limit in case.network.limit_ids]
    capacity = np.array([np.inf if mw is None else mw // BLOCK_MW for mw in atc])
    trades = _gaining_trades(case, prepared, capacity)
    blocks = np.zeros(0, np.int64)
    if trades.size:
        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        solver.setOptionValue("output_flag", False)
        solver.passModel(_model(case, prepared, capacity, trades))
        for option, value in {"threads": _THREADS, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}.items():
            solver.setOptionValue(option, value)
        solver.setOptionValue("time_limit", max(0.0, time_limit_s - (time.monotonic() - started)))
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            return Result(status="time_limit", seed=seed, total_benefit=Decimal("0.00"), exchanges=(), unmatched=())
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS ended with {solver.getModelStatus()}")
        blocks = np.rint(solver.getSolution().col_value[: trades.shape[1]]).astype(np.int64)
    return _result(case, seed, prepared.paths, np.vstack([trades[:3], blocks])[:, blocks > 0])


def _gaining_trades(case: Case, prepared: _Map, capacity: NDArray[np.float64]) -> Ints:
    """Rows: offer, bid, path and benefit per block. Paths without ATC are left out, which helps HiGHS."""
    network, who = case.network, case.participant_by_code
    per_mwh = np.array([int(case.losses[provider].per_mwh * _DOLLAR) for provider in network.providers])
    seller_loss, buyer_loss = prepared.pays["seller"] @ per_mwh, prepared.pays["buyer"] @ per_mwh
    is_open = prepared.usage @ (capacity < 1).astype(np.int64) == 0
    zones = list(network.zone_by_code)
    at = defaultdict(list)
    for n, order in enumerate(case.orders):
        if has_enough_counterparties(
            network, who[order.participant], order.side, who.values(), case.min_counterparties
        ):
            at[order.side, zones.index(network.zone_of_location[order.location].code)].append((n, order))
    found = [np.zeros((4, 0), np.int64)]
    for source, sink in product(range(len(zones)), repeat=2):
        paths = np.flatnonzero(is_open & (prepared.paths.source_zone == source) & (prepared.paths.sink_zone == sink))
        for (o, offer), (b, bid) in product(at["offer", source], at["bid", sink]):
            if not may_trade(network, who[offer.participant], offer.location, who[bid.participant], bid.location):
                continue
            floor, ceiling = (
                int(offer.price * _DOLLAR) + seller_loss[paths],
                int(bid.price * _DOLLAR) - buyer_loss[paths],
            )
            price = np.sign(floor + ceiling) * ((np.abs(floor + ceiling) + _CENT) // (2 * _CENT)) * _CENT
            if (cap := price_cap(network, who[offer.participant], offer, bid)) is not None:
                price = np.minimum(price, int(cap * _DOLLAR))
            gains = (floor < price) & (price < ceiling)
            if case.rules_version > 1:
                gains &= (int(offer.price * _DOLLAR) <= price) & (price <= int(bid.price * _DOLLAR))
            if gains.any():
                found.append(np.stack(np.broadcast_arrays(o, b, paths[gains], (ceiling - floor)[gains])))
    return np.hstack(found)


def _model(case: Case, prepared: _Map, capacity: NDArray[np.float64], trades: Ints) -> highspy.HighsLp:
    offer, bid, path, gain = trades
    size = np.array([order.mw // BLOCK_MW for order in case.orders])
    in_full = np.array([order.in_full for order in case.orders])
    column, ones = np.arange(len(offer)), np.ones(len(offer))
    fills = sum(sparse.csr_array((ones, (side, column)), (len(size), len(column))) for side in (offer, bid))
    whole = sparse.diags_array(-size.astype(float)).tocsc()[:, in_full]
    flows, switches, one_way_upper = _one_way_rows(case, offer, bid, size)
    matrix = sparse.block_array(
        [[fills, whole, None], [prepared.usage[path].T, None, None], [flows, None, switches]], format="csc"
    )
    binaries = matrix.shape[1] - len(column)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_cost_ = np.r_[gain / _DOLLAR, np.zeros(binaries)]
    model.col_lower_ = np.zeros(matrix.shape[1])
    model.col_upper_ = np.r_[np.minimum(size[offer], size[bid]), np.ones(binaries)]
    model.row_lower_ = np.r_[np.where(in_full, 0, -np.inf), np.full(matrix.shape[0] - len(size), -np.inf)]
    model.row_upper_ = np.r_[np.where(in_full, 0, size), capacity, one_way_upper]
    model.integrality_ = [highspy.HighsVarType.kInteger] * matrix.shape[1]
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    return model


def _one_way_rows(case: Case, offer: Ints, bid: Ints, size: Ints) -> tuple[sparse.csr_array, sparse.csr_array, Ints]:
    """No offsetting: a yes/no switch for each two ways of selling that are the reverse of each other."""
    trades_of = defaultdict(list)
    for trade, (o, b) in enumerate(zip(offer.tolist(), bid.tolist(), strict=True)):
        seller, buyer = case.orders[o].participant, case.orders[b].participant
        source, sink = (case.network.zone_of_location[case.orders[n].location].code for n in (o, b))
        trades_of[(seller, source), "ends", (buyer, sink)].append(trade)
        if case.rules_version > 1:
            trades_of[(seller, sink), "sink", (buyer, sink)].append(trade)
    both_ways = [(way, way[::-1]) for way in trades_of if way < way[::-1] and way[::-1] in trades_of]
    flows = sparse.lil_array((2 * len(both_ways), len(offer)))
    switches = sparse.lil_array((2 * len(both_ways), len(both_ways)))
    upper = np.zeros(2 * len(both_ways), np.int64)
    for n, ways in enumerate(both_ways):
        for is_back, way in enumerate(ways):
            columns = trades_of[way]
            most = min(size[np.unique(side[columns])].sum() for side in (offer, bid))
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
