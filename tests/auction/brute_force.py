"""The rules file read literally, for books small enough to try every award. It shares no code with the product."""

from itertools import product
from random import Random


def tiny_case(seed):
    rng = Random(seed)
    prices = rng.choice([[20, 21, 22], [-1, 0, 1, 2], [20]])
    names, ids = "ABCD", iter(range(100))

    def orders(owners, raised, dependent):
        return [
            {
                "id": f"order{next(ids)}",
                "participant": owner,
                "submitted_at": f"2026-07-15T12:3{rng.randint(5, 7)}:00Z",
                **({"dependent": rng.random() < 0.5} if dependent else {}),
                "blocks": [
                    {
                        "id": f"block{next(ids)}",
                        "units": rng.randint(1, 4),
                        "price": rng.choice(prices) + rng.choice(raised),
                        "in_full": rng.random() < 0.5,
                    }
                    for _ in range(rng.randint(1, 3 if len(owners) < 3 else 2))
                ],
            }
            for owner in owners
        ]

    return {
        "auction": "hour_ahead",
        "offers": orders(rng.choices(names[:3], k=rng.randint(1, 3)), [0], True),
        "bids": orders(rng.sample(names[1:], rng.randint(1, 3)), [1, 2, 3], False),
        "credit": [
            {"seller": seller, "buyer": buyer, "limit": rng.choice([0, 25, 45, 66, 90, 1000])}
            for seller, buyer in product(names, repeat=2)
            if rng.random() < 0.8
        ],
    }


def ranked(orders, sign):
    blocks = [{**block, "order": order} for order in orders for block in order["blocks"]]
    return sorted(blocks, key=lambda block: (sign * block["price"], block["order"]["submitted_at"]))


def price_of(bids, offers):
    wanted, offered = ([each["price"] for each in side for _ in range(each["units"])] for side in (bids, offers))
    if wanted[0] <= offered[0]:
        return None
    matched = sum(bid >= offer for bid, offer in zip(wanted, offered, strict=False))
    return max([offered[matched - 1], *wanted[matched : matched + 1]])


def lawful_fills(blocks):
    """Every way to fill one side, best first."""
    choices = ([each["units"], 0] if each["in_full"] else range(each["units"], -1, -1) for each in blocks)
    for fills in product(*choices):
        pairs = list(zip(blocks, fills, strict=True))
        if not any(
            dear["order"].get("dependent") and cheap["order"] is dear["order"] and cheap["price"] < dear["price"]
            for dear, units in pairs
            if units
            for cheap, got in pairs
            if got < cheap["units"]
        ):
            yield fills


def first_pairing(cells, left, room):
    """Each cell takes all that it can, so the first pairing that works is the one that the rules name."""
    if not cells:
        return None if any(left.values()) else []
    (bid, offer, pair), *rest = cells
    for units in range(min(left[bid], left[offer], room.get(pair, 0)), -1, -1):
        if units < left[bid] and not (rest and rest[0][0] == bid):
            break
        after = left | {bid: left[bid] - units, offer: left[offer] - units}
        if (found := first_pairing(rest, after, room | {pair: room.get(pair, 0) - units})) is not None:
            return [(offer, bid, units)] * bool(units) + found
    return None


def best_awards(bids, offers, room):
    owner = {each["id"]: each["order"]["participant"] for each in bids + offers}
    cells = [(bid["id"], offer["id"], (owner[offer["id"]], owner[bid["id"]])) for bid in bids for offer in offers]
    sellable, tried = list(lawful_fills(offers)), set()
    for bought in lawful_fills(bids):
        for sold in (each for each in sellable if sum(each) == sum(bought)):
            left = dict(zip(owner, bought + sold, strict=True))
            totals = tuple(
                sum(left[each["id"]] for each in side if owner[each["id"]] == name)
                for side in (bids, offers)
                for name in "ABCD"
            )
            if totals not in tried and (awards := first_pairing(cells, left, room)) is not None:
                return awards
            tried.add(totals)  # credit cannot tell apart two fills with the same totals
    raise AssertionError("awarding nothing is always lawful")


def awarded_in(awards):
    return {id_ for each in awards for id_ in each[:2]}


def solve(case):
    """The price, the awards, and the blocks that credit kept out."""
    bids, offers = ranked(case["bids"], -1), ranked(case["offers"], 1)
    if (price := price_of(bids, offers)) is None:
        return None, [], []
    bids, offers = (
        [each for each in bids if each["price"] >= price],
        [each for each in offers if each["price"] <= price],
    )
    free = {(seller, buyer): 99 for seller, buyer in product("ABCD", repeat=2) if seller != buyer}
    limits = {(each["seller"], each["buyer"]): each["limit"] // price if price > 0 else 99 for each in case["credit"]}
    room = {pair: units for pair, units in limits.items() if pair in free}
    awards = best_awards(bids, offers, room)
    empty = [each for each in bids + offers if each["id"] not in awarded_in(awards)]
    otherwise = awarded_in(best_awards(bids, offers, free))
    for owner in {each["order"]["participant"] for each in empty if each["id"] not in otherwise}:
        lifted = room | {pair: units for pair, units in free.items() if owner in pair}
        own = {each["id"] for each in empty if each["order"]["participant"] == owner}
        otherwise |= own & awarded_in(best_awards(bids, offers, lifted))
    return price, awards, sorted(each["id"] for each in empty if each["id"] in otherwise)
