"""Uncleared volume, by its reason and by the limit that stood in its way."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from seem_common.events.engine import BlockedVolume, UnclearedVolume
from seem_engine.clearing.arrays import UNBOUNDED, least_by
from seem_engine.clearing.book import draw_book
from seem_engine.clearing.reasons import LowestBids
from seem_engine.clearing.routes import open_routes, prepare
from seem_engine.study.measures import used_mw
from seem_market.case import Case
from seem_market.orders import BLOCK_MW, Side
from seem_market.reasons import RANKED_REASONS, Reason, is_economic
from seem_market.result import Result, Unmatched, average_price


def tally_uncleared(case: Case, result: Result) -> tuple[list[UnclearedVolume], list[BlockedVolume]]:
    orders, obstacles = {order.id: order for order in case.orders}, _Obstacles(case, result)
    average = average_price(result.exchanges)
    mw: Counter[tuple[str | None, Side, Reason]] = Counter()
    economic_mw = mw.copy()
    for left in result.unmatched:
        order = orders[left.order]
        for limit in (None, *obstacles.before(left)):
            mw[limit, order.side, left.reason] += left.mw
            if is_economic(order.side, order.price, left.reason, average):
                economic_mw[limit, order.side, left.reason] += left.mw
    by_reason, by_limit = [], []
    for key in sorted(mw, key=lambda key: (key[0] or "", key[1], RANKED_REASONS.index(key[2]))):
        limit, side, reason = key
        volume = UnclearedVolume(side=side, reason=reason, mw=mw[key], economic_mw=economic_mw[key])
        if limit is None:
            by_reason.append(volume)
        else:
            by_limit.append(BlockedVolume(limit=limit, **vars(volume)))
    return by_reason, by_limit


class _Obstacles:
    """The full limits on the cheapest path to an order's best partner."""

    def __init__(self, case: Case, result: Result) -> None:
        rng, self._limit_ids = np.random.default_rng(0), case.network.limit_ids
        self._book = book = draw_book(case, rng)
        lanes = book.groups.zones**2
        unlimited = case.model_copy(update={"atc_mw": dict.fromkeys(self._limit_ids)})
        self._routes = routes = open_routes(unlimited, prepare(case.network), np.full(lanes, UNBOUNDED), rng)
        self._least_loss = least_by(routes.lane, routes.loss, lanes)
        atc_blocks, self._room = (self._blocks_left(case, used) for used in (Counter[str](), used_mw(case, result)))
        self._is_open = np.asarray((atc_blocks > 0).take(routes.limits).all(axis=0))
        self._lowest_bid = LowestBids(routes, self._is_open)
        self._is_shut = atc_blocks == 0
        self._position = {order.id: n for n, order in enumerate(book.orders)}
        unfilled = {each.order for each in result.unmatched}
        self._has_left = np.array([order.id in unfilled for order in book.orders], bool)

    def _blocks_left(self, case: Case, used: Mapping[str, int]) -> np.ndarray:
        limits = ((case.usable_atc_mw(id_), used[id_]) for id_ in self._limit_ids)
        return np.array([*(UNBOUNDED if atc is None else (atc - mw) // BLOCK_MW for atc, mw in limits), UNBOUNDED])

    def before(self, left: Unmatched) -> list[str]:
        if left.reason not in ("congestion", "no_transmission"):
            return []
        book, groups, routes, own = self._book, self._book.groups, self._routes, self._position[left.order]
        others = np.flatnonzero(book.is_bid != book.is_bid[own])
        offer, bid = (others, np.full_like(others, own)) if book.is_bid[own] else (np.full_like(others, own), others)
        selling, buying, spread = book.group[offer], book.group[bid], book.price[bid] - book.price[offer]
        lane = groups.zone[selling] * groups.zones + groups.zone[buying]
        headroom = np.where(groups.caps_sales_to[selling, buying], book.headroom[offer], UNBOUNDED)
        suits = groups.may_sell_to[selling, buying] & (spread > 0) & (self._least_loss[lane] < UNBOUNDED)
        if left.reason == "congestion":
            suits &= self._has_left[others] & (book.price[bid] >= self._lowest_bid(lane, book.price[offer], headroom))
        if not suits.any():  # the map has no path at all
            return []
        best = np.argmax(np.where(suits, spread - self._least_loss[lane], -UNBOUNDED))
        route = np.arange(*np.searchsorted(routes.lane, [lane[best], lane[best] + 1]))
        if left.reason == "congestion":
            price = book.price[offer[best]]
            gains = routes.lowest_bid(route, price, price + headroom[best]) <= book.price[bid[best]]
            gains &= routes.min_headroom[route] <= headroom[best]
            route = route[gains & self._is_open[route]]
        limits, crossings = np.unique(routes.limits[:, route[0]], return_counts=True)
        is_full = self._room[limits] < crossings if left.reason == "congestion" else self._is_shut[limits]
        return [self._limit_ids[n] for n in limits[is_full].tolist()]
