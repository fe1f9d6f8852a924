"""What the two models on HiGHS share: the rules as arrays, and the solver. None of it comes from the engine.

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
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from seem_market.case import Case
from seem_market.eligibility import has_enough_counterparties, may_trade
from seem_market.losses import Losses, path_losses
from seem_market.network import Network
from seem_market.orders import BLOCK_MW, Order
from seem_market.paths import Paths, find_paths

Ints = NDArray[np.int64]
Way = tuple[str, ...]  # the no-offsetting rule bans one together with its reverse

DOLLAR = 10**8
_CENT = 10**6
_NO_CAP = 2**60
_THREADS = 2


class TimeLimitError(Exception):
    pass


@dataclass(frozen=True)
class PreparedMap:
    paths: Paths
    pays: dict[str, Ints]  # payer -> path × provider
    usage: sparse.csr_array  # path × limit


@lru_cache(maxsize=4)
def prepare(network: Network) -> PreparedMap:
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
    return PreparedMap(
        paths, pays, sparse.csr_array(([1] * len(rows), (rows, limits)), (len(paths), len(limit_number)))
    )


class Market:
    """A case in whole units. An order is known by its position in the case, and a group by any one of its orders."""

    def __init__(self, case: Case) -> None:
        self.case, self.map = case, prepare(case.network)
        network, orders, who = case.network, case.orders, case.participant_by_code
        atc = [case.usable_atc_mw(limit) for limit in network.limit_ids]
        self.capacity = np.array([np.inf if mw is None else mw // BLOCK_MW for mw in atc])
        per_mwh = np.array([int(case.losses[provider].per_mwh * DOLLAR) for provider in network.providers])
        self._seller_loss, self._buyer_loss = self.map.pays["seller"] @ per_mwh, self.map.pays["buyer"] @ per_mwh
        self.loss: Ints = self._seller_loss + self._buyer_loss
        self.price = np.array([int(order.price * DOLLAR) for order in orders])
        self.blocks = np.array([order.mw // BLOCK_MW for order in orders])
        self._cap = np.array([_NO_CAP if o.max_price is None else int(o.max_price * DOLLAR) for o in orders])

        by_group = defaultdict(list)
        for n, order in enumerate(orders):
            by_group[order.participant, order.side, order.location].append(n)
        self.groups = [
            np.array(members)
            for (code, side, _), members in by_group.items()
            if has_enough_counterparties(network, who[code], side, who.values(), case.min_counterparties)
        ]
        # Leaving out the paths that have no ATC helps HiGHS.
        is_open, paths = self.map.usage @ (self.capacity < 1).astype(np.int64) == 0, self.map.paths
        self._paths_on = {
            (source, sink): np.flatnonzero(is_open & (paths.source_zone == a) & (paths.sink_zone == b))
            for (a, source), (b, sink) in product(enumerate(network.zone_by_code), repeat=2)
        }

    def lane(self, offer: int, bid: int) -> tuple[str, str]:
        return self._zone(self.case.orders[offer]), self._zone(self.case.orders[bid])

    def open_paths(self, offer: int, bid: int) -> Ints:
        """None, unless these are an offer and a bid whose participants may trade."""
        sale, purchase, who = self.case.orders[offer], self.case.orders[bid], self.case.participant_by_code
        if (sale.side, purchase.side) == ("offer", "bid") and may_trade(
            self.case.network, who[sale.participant], sale.location, who[purchase.participant], purchase.location
        ):
            return self._paths_on[self.lane(offer, bid)]
        return np.zeros(0, np.int64)

    def allows(self, offers: Ints, bids: Ints, paths: Ints) -> NDArray[np.bool_]:
        """Whether the price rules allow each offer of one group, with each bid of another, on each path."""
        offer, bid = self.price[offers, None, None], self.price[bids, None]
        floor, ceiling = offer + self._seller_loss[paths], bid - self._buyer_loss[paths]
        price = np.sign(floor + ceiling) * ((np.abs(floor + ceiling) + _CENT) // (2 * _CENT)) * _CENT
        seller, purchase = self.case.orders[offers[0]].participant, self.case.orders[bids[0]]
        sink_area = self.case.network.zone_of_location[purchase.location].balancing_area
        if sink_area in self.case.participant_by_code[seller].price_cap_areas:
            price = np.minimum(price, self._cap[offers, None, None])
        allowed: NDArray[np.bool_] = (floor < price) & (price < ceiling)
        if self.case.rules_version > 1:
            allowed &= (offer <= price) & (price <= bid)
        return allowed

    def ways(self, offer: int, bid: int) -> list[Way]:
        seller, buyer = self.case.orders[offer].participant, self.case.orders[bid].participant
        source, sink = self.lane(offer, bid)
        between_ends, at_sink = (seller, source, sink, buyer), (seller, sink, buyer)
        return [between_ends, at_sink] if self.case.rules_version > 1 else [between_ends]

    def _zone(self, order: Order) -> str:
        return self.case.network.zone_of_location[order.location].code


def maximise(
    gains: ArrayLike, upper: ArrayLike, matrix: sparse.csc_array, rows: tuple[ArrayLike, ArrayLike], stop_at: float
) -> Ints:
    """The proven optimum over whole numbers from zero up. Raises TimeLimitError when the monotonic clock says so."""
    if not matrix.shape[1]:
        return np.zeros(0, np.int64)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_cost_, model.col_upper_ = np.asarray(gains, float), np.asarray(upper, float)
    model.col_lower_ = np.zeros(matrix.shape[1])
    model.row_lower_, model.row_upper_ = (np.asarray(side, float) for side in rows)
    model.integrality_ = [highspy.HighsVarType.kInteger] * matrix.shape[1]
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in {"output_flag": False, "threads": _THREADS, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}.items():
        solver.setOptionValue(option, value)
    solver.setOptionValue("time_limit", max(0.0, stop_at - time.monotonic()))
    solver.passModel(model)
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
        raise TimeLimitError
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with {solver.getModelStatus()}")
    return np.rint(solver.getSolution().col_value).astype(np.int64)
