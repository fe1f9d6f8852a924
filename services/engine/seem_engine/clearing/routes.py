"""Paths as arrays: prepared once for a map, then priced and narrowed for each interval."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seem_engine.clearing.arrays import CENT, DOLLAR, UNBOUNDED, Flags, Ints, run_starts
from seem_market.case import Case
from seem_market.network import Network
from seem_market.orders import BLOCK_MW
from seem_market.paths import Paths, find_paths

Table = NDArray[np.int16]  # a column for each path, padded with -1


@dataclass(frozen=True)
class PreparedMap:
    paths: Paths
    lane: Ints  # source zone and sink zone, as one number
    length: Ints
    limits: Table
    seller_pays: Table  # providers
    buyer_pays: Table


@lru_cache(maxsize=4)
def prepare(network: Network) -> PreparedMap:
    """Do the work that depends only on the map. The last few maps are remembered."""
    paths = find_paths(network)
    zone_number = {zone.code: n for n, zone in enumerate(network.zones)}
    zones = _lookup([zone_number[segment.zone] for segment in network.segments])[paths.segments]
    providers = _lookup([network.providers.index(zone.provider) for zone in network.zones])[zones]
    area_of_zone = _lookup([network.areas.index(zone.balancing_area) for zone in network.zones])
    length = (zones >= 0).sum(axis=1)

    charged = zones >= 0
    for position in range(zones.shape[1] - 1):
        charged[:, position] &= (providers[:, position + 1 :] != providers[:, position, None]).all(axis=1)
    for listed in network.sink_only_loss_paths:
        if 0 < len(listed) <= zones.shape[1]:
            rows = np.flatnonzero(length == len(listed))
            rows = rows[(zones[rows, : len(listed)] == [zone_number[code] for code in listed]).all(axis=1)]
            charged[rows, : len(listed) - 1] = False
    in_sink_area = area_of_zone[zones] == area_of_zone[paths.sink_zone, None]

    return PreparedMap(
        paths,
        lane=paths.source_zone * len(network.zones) + paths.sink_zone,
        length=length,
        limits=_limits_crossed(paths),
        seller_pays=_packed(np.where(charged & ~in_sink_area, providers, -1)),
        buyer_pays=_packed(np.where(charged & in_sink_area, providers, -1)),
    )


def _lookup(values: list[int]) -> Table:
    """A look-up array in which the padding, -1, maps to itself."""
    return np.array([*values, -1], np.int16)


def _packed(rows: Table) -> Table:
    width = int((rows >= 0).sum(axis=1).max(initial=0))
    return np.ascontiguousarray(np.sort(rows, axis=1)[:, rows.shape[1] - width :].T)


def _limits_crossed(paths: Paths) -> Table:
    network = paths.network
    number = {limit: n for n, limit in enumerate(network.limit_ids)}
    width = max(map(len, network.limits_of_segment.values()), default=1)
    of_segment = np.full((len(network.segments) + 1, width), -1, np.int16)
    for n, limits in enumerate(network.limits_of_segment.values()):
        of_segment[n, : len(limits)] = [number[limit] for limit in limits]
    return _packed(of_segment[paths.segments].reshape(len(paths), paths.segments.shape[1] * width))


@dataclass(frozen=True)
class Routes:
    """The paths that some trade could use in this interval, by lane and then by loss.

    Both sides gain exactly when a whole cent lies strictly between the offer plus the seller's losses
    and the bid less the buyer's, and the cap allows one. That gives `min_spread` and `min_headroom`.
    Negative losses can also push the price outside the two orders', which `lowest_bid` allows for.
    """

    path: Ints
    lane: Ints
    loss: Ints
    min_spread: Ints  # of bid less offer
    min_headroom: Ints  # of cap less offer
    # At these spreads, the even split is half a cent under the offer, or over the bid. Neither is ever less than
    # just under `min_spread`, so they tell routes apart only where they matter.
    under_offer_spread: Ints
    over_bid_spread: Ints
    limits: Ints  # a column for each route, padded with -1
    capacity: Ints  # blocks, for each limit; the padding finds an unbounded one at the end
    segment_count: int  # the first limits are the segments, in the map's order
    lane_is_open: Flags  # whether any path has ATC, even one that no trade could pay for

    @cached_property
    def can_push_price_out(self) -> bool:
        return bool((np.maximum(self.under_offer_spread, self.over_bid_spread) >= self.min_spread).any())

    def lowest_bid(self, route: Ints, offer: Ints, cap: Ints) -> Ints:
        """The least that a bid must be to trade with this offer price, given that the cap has enough headroom."""
        lowest = offer + self.min_spread[route]
        if not self.can_push_price_out:
            return lowest
        # Half a cent rounds away from zero, so on one side of zero the bid must be higher than the threshold.
        under_offer, over_bid = offer + self.under_offer_spread[route], offer + self.over_bid_spread[route]
        under_offer = np.where(offer > 0, under_offer, under_offer + 1)
        over_bid = np.where(over_bid < 0, over_bid, over_bid + 1)
        # A cap at or under the bid holds the price down by itself.
        return np.asarray(np.maximum(np.maximum(lowest, under_offer), np.minimum(over_bid, cap)))

    def load(self, route: Ints, blocks: Ints) -> Ints:
        """The blocks that these flows put on each limit."""
        total = np.zeros(len(self.capacity), np.int64)
        np.add.at(total, self.limits[:, route].ravel(), np.tile(blocks, len(self.limits)))
        total[-1] = 0
        return total

    def has_room(self, route: Ints, blocks: Ints) -> Flags:
        """Whether each route could take one more block on top of these flows."""
        room = self.capacity - self.load(route, blocks)
        fits = np.asarray((room > 0).take(self.limits).all(axis=0))
        # A route can cross one interface more than once. Its limits are sorted, so repeats are neighbours.
        repeats = np.flatnonzero(fits & ((self.limits[1:] == self.limits[:-1]) & (self.limits[1:] >= 0)).any(axis=0))
        tight = room < len(self.limits)
        fits[repeats] = (self.crossings(repeats, tight) <= room[tight]).all(axis=1)
        return fits

    def crossings(self, route: Ints, limits: Flags) -> NDArray[np.int16]:
        """How often each route (a row) crosses each of the chosen limits (a column)."""
        width = int(limits.sum()) + 1
        column = np.where(limits, np.cumsum(limits), 0)[self.limits[:, route]]
        counts = np.bincount((column + np.arange(len(route)) * width).ravel(), minlength=len(route) * width)
        return counts.reshape(len(route), width)[:, 1:].astype(np.int16)

    def undominated(self, route: Ints, limits: Flags) -> Ints:
        """Drop each route that an earlier one of its lane equals or beats in every way, given only these limits."""
        thresholds = [self.min_spread, self.min_headroom]
        if self.can_push_price_out:
            thresholds += [self.under_offer_spread, self.over_bid_spread]
        crossed = self._crossed_bits(route, limits)
        kept = [route[:0]]
        while len(route):
            is_first = run_starts(self.lane[route])
            kept.append(route[is_first])
            first = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
            is_better = (crossed[:, first] & ~crossed).any(axis=0)
            for threshold in thresholds:
                is_better |= threshold[route] < threshold[route[first]]
            route, crossed = route[is_better], crossed[:, is_better]
        return np.sort(np.concatenate(kept))

    def _crossed_bits(self, route: Ints, limits: Flags) -> NDArray[np.uint8]:
        """A column for each route, with a bit for each time that it crosses each of the chosen limits."""
        if not limits.any():
            return np.zeros((0, len(route)), np.uint8)
        counts = self.crossings(route, limits)
        bits = np.hstack([counts > times for times in range(counts.max(initial=1))])
        return np.ascontiguousarray(np.packbits(bits, axis=1).T)


def open_routes(case: Case, prepared: PreparedMap, best_spread: Ints, rng: Generator) -> Routes:
    """Price the paths that have ATC, and keep those that their lane's best spread can pay for."""
    atc = [case.usable_atc_mw(limit) for limit in case.network.limit_ids]
    capacity = np.array([UNBOUNDED if mw is None else mw // BLOCK_MW for mw in [*atc, None]])
    path = np.flatnonzero((capacity > 0).take(prepared.limits).all(axis=0))
    per_mwh = np.array([*(int(case.losses[provider].per_mwh * DOLLAR) for provider in case.network.providers), 0])
    seller_loss = per_mwh.take(prepared.seller_pays.take(path, axis=1)).sum(axis=0)
    buyer_loss = per_mwh.take(prepared.buyer_pays.take(path, axis=1)).sum(axis=0)
    min_headroom = (seller_loss // CENT + 1) * CENT
    min_spread = min_headroom + (buyer_loss // CENT + 1) * CENT
    under_offer = over_bid = min_spread - 1
    if case.rules_version > 1:
        min_headroom, min_spread = np.maximum(min_headroom, 0), np.maximum(min_spread, 0)
        under_offer = np.maximum(buyer_loss - seller_loss - CENT, min_spread - 1)
        over_bid = np.maximum(seller_loss - buyer_loss - CENT, min_spread - 1)
    lane, loss = prepared.lane[path], seller_loss + buyer_loss

    # Among equal losses the shorter path comes first, as it needs fewer reservations; then chance decides.
    keep = rng.permutation(np.flatnonzero(min_spread <= best_spread[lane]))
    keep = keep[np.lexsort((prepared.length[path[keep]], loss[keep], lane[keep]))]
    limits = prepared.limits.take(path[keep], axis=1).astype(np.int64)
    is_open = np.bincount(lane, minlength=len(best_spread)) > 0
    of_route = (each[keep] for each in (path, lane, loss, min_spread, min_headroom, under_offer, over_bid))
    return Routes(*of_route, limits, capacity, len(case.network.segments), is_open)  # type: ignore[call-arg]
