"""Checks that a result keeps the market's rules, and that no other matching has more benefit.

    python verify.py CASE RESULT CERTIFICATE [--json]

It needs only Python's standard library. All money is in whole numbers of $0.00000001, in which every loss is exact.
docs/auditors/certificates.md gives the certificate's format and the argument.
"""

import argparse
import json
import math
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice, product
from typing import Any, NamedTuple

DOLLAR = 10**8
CENT = DOLLAR // 100
BLOCK_MW = 4  # for one interval that is 1 MWh, so a price times a number of blocks is an amount

MOST_FILE_BYTES = 64 * 2**20
MOST_LEAVES = 2_000
MOST_DEPTH = 200
MOST_STEPS = 200_000_000

_NUMBER = re.compile(r"[+-]?(\d{1,30}\.?\d{0,60}|\.\d{1,60})([eE][+-]?\d{1,2})?", re.ASCII)


class InvalidError(Exception):
    pass


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise InvalidError(otherwise)


# Reading


def read_json(data: bytes) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(fields := dict(pairs)) == len(pairs), "a field appears twice in one object")
        return fields

    require(len(data) <= MOST_FILE_BYTES, f"it is larger than the limit of {MOST_FILE_BYTES >> 20} MiB")
    return json.loads(data, parse_float=str, object_pairs_hook=without_repeats)


def stripped(value: Any) -> Any:
    """Spaces around a name in a case file do not count."""
    if isinstance(value, dict):
        return {name.strip(): stripped(each) for name, each in value.items()}
    if isinstance(value, list):
        return [stripped(each) for each in value]
    return value.strip() if isinstance(value, str) else value


def number(value: object) -> Fraction:
    require(_NUMBER.fullmatch(str(value)), f"{value!r:.40} is not a number")
    return Fraction(str(value))


def whole(value: object, unit: Fraction | int = 1) -> int:
    count = number(value) / unit
    require(count.denominator == 1, f"{value} is not a multiple of {float(unit):g}")
    return count.numerator


def money(value: object) -> int:
    return whole(value, Fraction(1, DOLLAR))


def in_cents(value: object) -> int:
    """Money that must have at most two decimals."""
    return whole(value, Fraction(1, 100)) * CENT


def names(listed: Any) -> frozenset[str]:
    require(isinstance(listed, list), f"{listed!r:.40} is not a list")
    return frozenset(listed)


def by_name(items: list[Any], field: str) -> dict[str, Any]:
    named = {each[field]: each for each in items}
    require(len(named) == len(items), f"two items have the same {field}")
    return named


def to_cents(amount: int, divided_by: int = 1) -> int:
    """Halves round away from zero."""
    cents = (2 * abs(amount) + CENT * divided_by) // (2 * CENT * divided_by)
    return cents * CENT if amount >= 0 else -cents * CENT


def dollars(amount: int) -> str:
    """Rounded up to the cent."""
    cents = -(-amount // CENT)
    return f"{'-' if cents < 0 else ''}{abs(cents) // 100}.{abs(cents) % 100:02}"


# The market's rules


class Party(NamedTuple):
    """A participant at one of its sources or sinks."""

    code: str
    location: str
    zone: str
    area: str


class Order(NamedTuple):
    id: str
    side: str
    party: Party
    blocks: int
    price: int
    in_full: bool
    max_price: int | None


class Path(NamedTuple):
    segments: tuple[str, ...]
    limits: tuple[str, ...]  # each once for every time that the path crosses it
    charges: tuple[tuple[str, str], ...]  # provider and payer
    seller_loss: int
    buyer_loss: int


Direction = tuple[str, str | None, str, str]  # seller, source zone (None for any), buyer, sink zone


def reverse(direction: Direction) -> Direction:
    seller, source, buyer, sink = direction
    return (buyer, None, seller, sink) if source is None else (buyer, sink, seller, source)


class Market:
    """One interval's case, and the trades that the rules allow in it."""

    def __init__(self, case: Any, rules_version: int | None = None) -> None:
        case, self._steps = stripped(case), 0
        network = case["network"]
        self.rules_version = rules_version or whole(case.get("rules_version", 2))
        require(self.rules_version in (1, 2), "only versions 1 and 2 of the rules are known")
        zones = by_name(network["zones"], "code")
        self._provider = {code: each["provider"] for code, each in zones.items()}
        self._area = {code: each["balancing_area"] for code, each in zones.items()}
        self._zone_at = {code: each["zone"] for code, each in by_name(network["locations"], "code").items()}
        self._sink_only = {tuple(each) for each in network.get("sink_only_loss_paths", [])}
        self.losses = {
            provider: in_cents(each["rate"]) * whole(each["factor_pct"], Fraction(1, 10**4)) // 10**6
            for provider, each in case["losses"].items()
        }

        segments = by_name(network["segments"], "id")
        self._limits_of = {id_: [id_] for id_ in segments}
        for id_, interface in by_name(network.get("interfaces", []), "id").items():
            for segment in names(interface["segments"]):
                self._limits_of[segment].append(id_)
        posted = {id_: case["atc_mw"].get(id_, 0) for ids in self._limits_of.values() for id_ in ids}
        self.capacity = {id_: max(math.floor(number(mw) / BLOCK_MW), 0) for id_, mw in posted.items() if mw is not None}

        lists = "sources sinks counterparties affiliates no_sell_to no_buy_from price_cap_areas"
        self._profiles = {
            code: {name: names(each.get(name, [])) for name in lists.split()}
            for code, each in by_name(case["participants"], "code").items()
        }
        self.orders = {id_: self._order(each) for id_, each in by_name(case["orders"], "id").items()}
        least = whole(case.get("min_counterparties", 3))
        sides = {(each.party.code, each.side) for each in self.orders.values()}
        eligible = {each for each in sides if len(list(islice(self._counterparties(*each), least))) == least}
        self.eligible = {id_: each for id_, each in self.orders.items() if (each.party.code, each.side) in eligible}
        self.paths = self._open_paths(segments)

    def spend(self, steps: int) -> None:
        self._steps += steps
        require(self._steps <= MOST_STEPS, f"checking it would take over {MOST_STEPS:,} steps")

    def _party(self, code: str, location: str) -> Party:
        return Party(code, location, self._zone_at[location], self._area[self._zone_at[location]])

    def _order(self, given: Any) -> Order:
        id_, side, party = given["id"], given["side"], self._party(given["participant"], given["location"])
        own = self._profiles[party.code][{"offer": "sources", "bid": "sinks"}[side]]
        blocks, in_full, cap = whole(given["mw"], BLOCK_MW), given.get("in_full", False), given.get("max_price")
        require(party.location in own and blocks > 0, f"the order {id_!r} has a wrong location or volume")
        require(in_full in (True, False), f"the order {id_!r} has an in_full that is neither true nor false")
        return Order(
            id_, side, party, blocks, in_cents(given["price"]), in_full, None if cap is None else in_cents(cap)
        )

    def may_trade(self, seller: Party, buyer: Party) -> bool:
        selling, buying = self._profiles[seller.code], self._profiles[buyer.code]
        return (
            seller.code != buyer.code
            and seller.location != buyer.location
            and buyer.code in selling["counterparties"]
            and seller.code in buying["counterparties"]
            and buyer.area not in selling["no_sell_to"]
            and seller.area not in buying["no_buy_from"]
        )

    def _counterparties(self, code: str, side: str) -> Iterator[str]:
        """Those that are not its affiliates, and that it could trade with from any of their registered locations."""
        for other, profile in self._profiles.items():
            if other not in self._profiles[code]["affiliates"] and code not in profile["affiliates"]:
                seller, buyer = (code, other) if side == "offer" else (other, code)
                ends = product(self._profiles[seller]["sources"], self._profiles[buyer]["sinks"])
                if any(self.may_trade(self._party(seller, source), self._party(buyer, sink)) for source, sink in ends):
                    yield other

    def directions(self, seller: Party, buyer: Party) -> set[Direction]:
        """No matching goes both in a direction and in its reverse."""
        sources = [seller.zone] if self.rules_version == 1 else [seller.zone, None]
        return {(seller.code, source, buyer.code, buyer.zone) for source in sources}

    def price(self, offer: Order, bid: Order, path: Path) -> int | None:
        """None if the rules allow no trade between these two on this path."""
        price = to_cents(offer.price + path.seller_loss + bid.price - path.buyer_loss, divided_by=2)
        if offer.max_price is not None and bid.party.area in self._profiles[offer.party.code]["price_cap_areas"]:
            price = min(price, offer.max_price)
        both_gain = offer.price + path.seller_loss < price < bid.price - path.buyer_loss
        is_between_orders = offer.price <= price <= bid.price
        return price if both_gain and (is_between_orders or self.rules_version == 1) else None

    def _open_paths(self, segments: dict[str, Any]) -> dict[tuple[str, str], list[Path]]:
        """By source and sink zone, every path that has a block of ATC, and joins an offer's zone to a bid's."""
        sources, sinks = ({o.party.zone for o in self.eligible.values() if o.side == each} for each in ("offer", "bid"))
        entering = defaultdict(list)  # by the zone before, and the segment's own
        for id_, segment in segments.items():
            if all(self.capacity.get(limit) != 0 for limit in self._limits_of[id_]):
                for before in names(segment["from"]):
                    entering[before, segment["zone"]].append(id_)
        exits = {id_: names(segment["to"]) for id_, segment in segments.items()}

        paths = defaultdict(list)
        unfinished: list[tuple[tuple[str, ...], ...]]
        unfinished = [((id_,), (zone,), (self._area[zone],)) for zone in sources for id_ in entering[zone, zone]]
        while unfinished:
            ids, zones, areas = unfinished.pop()
            self.spend(40)
            for zone in exits[ids[-1]]:
                area = self._area[zone]
                if zone == zones[-1] and zone in sinks:
                    paths[zones[0], zone].append(self._path(ids, zones))
                elif zone not in zones and (area == areas[-1] or area not in areas):
                    for id_ in entering[zones[-1], zone]:
                        unfinished.append(((*ids, id_), (*zones, zone), (*areas, area)))
        return paths

    def _path(self, ids: tuple[str, ...], zones: tuple[str, ...]) -> Path:
        """Each provider charges once, on its last crossing. The buyer pays inside the sink's balancing area."""
        charged, sink_area = zones[-1:] if zones in self._sink_only else zones, self._area[zones[-1]]
        payers = {self._provider[zone]: "buyer" if self._area[zone] == sink_area else "seller" for zone in charged}
        loss = {"seller": 0, "buyer": 0}
        for provider, payer in payers.items():
            loss[payer] += self.losses[provider]
        limits = tuple([limit for id_ in ids for limit in self._limits_of[id_] if limit in self.capacity])
        return Path(ids, limits, tuple(payers.items()), loss["seller"], loss["buyer"])


# The result


def checked_total(market: Market, result: Any) -> int:
    """The result's exact total benefit, if it keeps every rule."""
    total, directions = 0, set()
    filled: Counter[str] = Counter()
    used: Counter[str] = Counter()
    for exchange in result["exchanges"]:
        offer, bid, path, blocks = _checked_exchange(market, exchange)
        total += (bid.price - offer.price - path.seller_loss - path.buyer_loss) * blocks
        directions |= market.directions(offer.party, bid.party)
        filled.update({offer.id: blocks, bid.id: blocks})
        for limit in path.limits:
            used[limit] += blocks

    for direction in directions:
        require(reverse(direction) not in directions, f"{direction[0]!r} and {direction[2]!r} have offsetting trades")
    for limit, blocks in used.items():
        require(blocks <= market.capacity[limit], f"{limit!r} carries more than its ATC")
    for order in market.orders.values():
        require(filled[order.id] <= order.blocks, f"{order.id!r} is matched for more than its MW")
        require(filled[order.id] in (0, order.blocks) or not order.in_full, f"{order.id!r} is matched only in part")
    left = {id_: each.blocks - filled[id_] for id_, each in market.orders.items() if each.blocks > filled[id_]}
    listed = {id_: whole(each["mw"], BLOCK_MW) for id_, each in by_name(result["unmatched"], "order").items()}
    require(listed == left, "the unmatched orders are not listed with the MW that they have left")
    require(money(result["total_benefit"]) == to_cents(total), f"the total should be {dollars(to_cents(total))}")
    return total


def _checked_exchange(market: Market, exchange: Any) -> tuple[Order, Order, Path, int]:
    name = f"the exchange from {exchange['offer']!r} to {exchange['bid']!r}"
    for side in ("offer", "bid"):
        require(exchange[side] in market.eligible, f"{name} names an order that is unknown, or lacks counterparties")
        require(market.eligible[exchange[side]].side == side, f"{name} is not from an offer to a bid")
    offer, bid, blocks = (
        market.orders[exchange["offer"]],
        market.orders[exchange["bid"]],
        whole(exchange["mw"], BLOCK_MW),
    )
    require(blocks > 0, f"{name} has no volume")
    require(market.may_trade(offer.party, bid.party), f"{name} is between parties that may not trade")
    segments = tuple(exchange["path"])
    path = next((each for each in market.paths[offer.party.zone, bid.party.zone] if each.segments == segments), None)
    if path is None:
        raise InvalidError(f"{name} is not on a path with ATC from its source to its sink")
    if (price := market.price(offer, bid, path)) is None:
        raise InvalidError(f"{name} has no price that the rules allow")

    require(money(exchange["price"]) == price, f"{name} should have the price {dollars(price)}")
    for field, per_block in (
        ("amount", price),
        ("seller_benefit", price - offer.price - path.seller_loss),
        ("buyer_benefit", bid.price - price - path.buyer_loss),
    ):
        require(money(exchange[field]) == to_cents(per_block * blocks), f"{name} has a wrong {field}")
    owed = [(provider, payer, to_cents(market.losses[provider] * blocks)) for provider, payer in path.charges]
    charged = [(each["provider"], each["payer"], money(each["amount"])) for each in exchange["loss_charges"]]
    require(sorted(charged) == sorted(owed), f"{name} has wrong loss charges")
    return offer, bid, path, blocks


def declared_bound(result: Any) -> int | None:
    has_gap = {"optimal": False, "time_limit": False, "within_gap": True}[result["status"]]
    return money(result["upper_bound"]) if has_gap else None


# The certificate


class Sum(NamedTuple):
    """That sign × the blocks of some trades is at most `limit`. For offers and bids, None is all of them."""

    offers: frozenset[str] | None
    bids: frozenset[str] | None
    segments: frozenset[str]  # a trade counts if its path has all of these
    sign: int
    limit: int

    def counts(self, order: Order) -> bool:
        listed = self.offers if order.side == "offer" else self.bids
        return listed is None or order.id in listed


class Region(NamedTuple):
    """The matchings that meet all the conditions on the way from the root to a node."""

    filled: tuple[str, ...] = ()
    unfilled: tuple[str, ...] = ()
    banned: tuple[Direction, ...] = ()
    sums: tuple[Sum, ...] = ()


def leaves(market: Market, node: Any, region: Region, depth: int = 0) -> Iterator[tuple[Region, Any]]:
    require(depth <= MOST_DEPTH, f"it is deeper than the limit of {MOST_DEPTH}")
    if "branches" in node:
        for child, half in zip(node["branches"], _halves(market, node, region), strict=True):
            yield from leaves(market, child, half, depth + 1)
    else:
        yield region, node


def _halves(market: Market, node: Any, region: Region) -> list[Region]:
    """Every matching of the region is in at least one of the two."""
    if "in_full" in node:
        id_ = node["in_full"]
        require(market.orders[id_].in_full, f"it branches on {id_!r}, which can be filled in part")
        return [region._replace(filled=(*region.filled, id_)), region._replace(unfilled=(*region.unfilled, id_))]
    if "direction" in node:
        given = node["direction"]
        direction = (given["seller"], given.get("source"), given["buyer"], given["sink"])
        return [region._replace(banned=(*region.banned, each)) for each in (direction, reverse(direction))]
    given, most = node["sum"], whole(node["at_most"])
    offers, bids = (names(given[side]) if side in given else None for side in ("offers", "bids"))
    both = (Sum(offers, bids, names(given.get("segments", [])), *each) for each in ((1, most), (-1, -most - 1)))
    return [region._replace(sums=(*region.sums, each)) for each in both]


class Prices(NamedTuple):
    orders: dict[str, int]
    limits: dict[str, int]
    sums: list[int]


def leaf_bound(market: Market, region: Region, leaf: Any) -> int:
    """No trade gains more than the prices of what it uses, so no matching gains more than all that there is to use."""
    require(isinstance(leaf["sums"], list) and len(leaf["sums"]) == len(region.sums), "a leaf must price each sum")
    prices = Prices(
        {id_: money(price) for id_, price in leaf["orders"].items()},
        dict.fromkeys(market.capacity, 0) | {id_: money(price) for id_, price in leaf["limits"].items()},
        [money(price) for price in leaf["sums"]],
    )
    # What a matching need not use up must not have a negative price.
    of_free_orders = (price for id_, price in prices.orders.items() if id_ not in region.filled)
    require(min([0, *of_free_orders, *prices.limits.values(), *prices.sums]) == 0, "a leaf has a negative price")
    _require_no_gain_left(market, region, prices)
    return (
        sum(price * market.orders[id_].blocks for id_, price in prices.orders.items())
        + sum(price * market.capacity[id_] for id_, price in prices.limits.items())
        + sum(price * each.limit for price, each in zip(prices.sums, region.sums, strict=True))
    )


def _require_no_gain_left(market: Market, region: Region, prices: Prices) -> None:
    """Tries every offer, bid and path that has a gain left. The rules must forbid each of them."""
    offers, bids = (_grouped(market, region, prices, side) for side in ("offer", "bid"))
    bids = {group: list(_undominated(each)) for group, each in bids.items()}
    costed: dict[object, list[tuple[int, Path]]] = {}
    for (seller, sellers_sums), (buyer, buyers_sums) in product(offers, bids):
        market.spend(10)
        if not market.may_trade(seller, buyer) or not market.directions(seller, buyer).isdisjoint(region.banned):
            continue
        key = (seller.zone, buyer.zone, sellers_sums & buyers_sums)
        if key not in costed:
            costed[key] = _cheapest_first(market, region, prices, *key)
        for (offer_value, offer), (bid_value, bid) in product(offers[seller, sellers_sums], bids[buyer, buyers_sums]):
            market.spend(1)
            for cost, path in costed[key]:
                if offer_value + bid_value <= cost:
                    break
                market.spend(5)
                if market.price(offer, bid, path) is not None:
                    raise InvalidError(f"at a leaf's prices, a trade from {offer.id!r} to {bid.id!r} has a gain left")


_Valued = tuple[int, Order]


def _grouped(market: Market, region: Region, prices: Prices, side: str) -> dict[Any, list[_Valued]]:
    """By their party and the sums that count them. Each is with what it adds to a trade's gain, less its price."""
    groups = defaultdict(list)
    market.spend(len(market.eligible) * (1 + len(region.sums)))
    for order in market.eligible.values():
        if order.side == side and order.id not in region.unfilled:
            sums = frozenset([n for n, each in enumerate(region.sums) if each.counts(order)])
            value = order.price if side == "bid" else -order.price
            groups[order.party, sums].append((value - prices.orders.get(order.id, 0), order))
    return groups


def _undominated(bids: Iterable[_Valued]) -> Iterator[_Valued]:
    """A higher bid may make any trade that a lower one may. If it has as much value left, the lower needs no check."""
    highest = None
    for value, bid in sorted(bids, key=lambda each: (-each[0], -each[1].price)):
        if highest is None or bid.price > highest:
            highest = bid.price
            yield value, bid


def _cheapest_first(
    market: Market, region: Region, prices: Prices, source: str, sink: str, sums: frozenset[int]
) -> list[tuple[int, Path]]:
    """The paths, each with its losses and the prices of the limits and sums that a block on it uses."""
    costed, price_of_limit = [], prices.limits.__getitem__
    market.spend(len(market.paths[source, sink]) * (2 + len(sums)))
    for path in market.paths[source, sink]:
        cost = path.seller_loss + path.buyer_loss + sum(map(price_of_limit, path.limits))
        for n in sums:
            if region.sums[n].segments.issubset(path.segments):
                cost += region.sums[n].sign * prices.sums[n]
        costed.append((cost, path))
    return sorted(costed, key=lambda each: each[0])


def proven_bound(market: Market, certificate: Any) -> int:
    """No matching that keeps the rules has more benefit than this."""
    require(certificate["format"] == 1, "only format 1 is known")
    listed = list(islice(leaves(market, certificate["tree"], Region()), MOST_LEAVES + 1))
    require(len(listed) <= MOST_LEAVES, f"it has more than the limit of {MOST_LEAVES:,} leaves")
    return max(leaf_bound(market, region, leaf) for region, leaf in listed)


# The verdict


class Report(NamedTuple):
    verdict: str  # optimal, within_gap or invalid
    holds: bool  # whether all that the result claims is proven
    detail: str
    total_benefit: str | None = None
    upper_bound: str | None = None


def judge(total: int, bound: int, declared: int | None) -> Report:
    figures = dollars(to_cents(total)), dollars(bound)
    if bound - total < CENT // 2:
        return Report("optimal", True, "The result keeps every rule, and nothing beats it by half a cent.", *figures)
    if declared is not None and bound <= declared:
        return Report("within_gap", True, "The result keeps every rule, and the gap that it declares holds.", *figures)
    detail = f"A matching with up to ${dollars(bound - total)} more is not ruled out, and the result does not say so."
    return Report("within_gap", False, detail, *figures)


MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def verify(case: bytes, result: bytes, certificate: bytes, rules_version: int | None = None) -> Report:
    part = "case"
    try:
        market = Market(read_json(case), rules_version)
        part = "result"
        claims = read_json(result)
        total, declared = checked_total(market, claims), declared_bound(claims)
        require(declared is None or declared >= total, "its upper bound is under its own total")
        part = "certificate"
        return judge(total, proven_bound(market, read_json(certificate)), declared)
    except InvalidError as error:
        return Report("invalid", False, f"The {part} is refused: {error}.")
    except MALFORMED as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        return Report("invalid", False, f"The {part} is malformed: {cause:.200}.")


def written(report: Report, as_json: bool) -> str:
    if as_json:
        return json.dumps(report._asdict(), indent=2)
    figures = [(name, getattr(report, name)) for name in ("verdict", "total_benefit", "upper_bound")]
    detail = report.detail if report.detail.isprintable() else ascii(report.detail)
    return "".join(f"{name}: {value}\n" for name, value in figures if value) + detail


def main() -> int:
    def read(name: str) -> bytes:
        try:
            with open(name, "rb") as file:  # noqa: PTH123 (here a path is a chain of segments)
                return file.read(MOST_FILE_BYTES + 1)
        except OSError as error:
            raise argparse.ArgumentTypeError(f"{name} cannot be read: {error.strerror}") from None

    parser = argparse.ArgumentParser(description="Check a result against its case and its certificate.")
    for name in ("case", "result", "certificate"):
        parser.add_argument(name, type=read)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--rules-version", type=int, choices=(1, 2), help="by default, the case's")
    given = parser.parse_args()
    report = verify(given.case, given.result, given.certificate, given.rules_version)
    print(written(report, given.json))
    return 0 if report.holds else 1


if __name__ == "__main__":
    sys.exit(main())
