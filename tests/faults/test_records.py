"""The fault run's comparison must be able to fail. Each test plants one fault in records that agree."""

from copy import deepcopy

import pytest

from seem_common.events.engine import ExchangesMatched, IntervalDecided
from tests.faults.auction import AuctionRecords, auction_disagreements
from tests.faults.records import Records, disagreements
from tests.faults.traders import NOT_ON_THE_BOOK, Entry
from tests.harness import START, at

WHEN = START.isoformat()
TRADE = {"id": "e", "offer": "o", "bid": "b", "mw": 4, "price": "25.00", "path": ["X"], "interval_start": WHEN}
ORDER = {"interval_start": WHEN, "mw": 4, "status": "cleared", "matched_mw": 4}
LOG = {"sale": Entry(WHEN, {4}), "purchase": Entry(WHEN, {4}), "late": Entry(WHEN, {NOT_ON_THE_BOOK})}
OUTCOME = {
    "outcome": "cleared",
    "decided_at": at("14:00").isoformat(),
    "case": {"orders": [{"id": "o", "mw": 4}, {"id": "b", "mw": 4}]},
    "result": {"exchanges": [TRADE]},
}


def event(sequence, type_, **data):
    return {"id": f"{type_} {data}", "sequence": sequence, "type": type_, "data": data}


RECORDS = Records(
    orders=[ORDER | {"id": "o", "client_order_id": "sale"}, ORDER | {"id": "b", "client_order_id": "purchase"}],
    volume_mw=8,
    outcomes={START: OUTCOME},
    intervals={START: "cleared"},
    exchanges=[TRADE],
    published=[
        {"id": "1", "subject": WHEN, "type": IntervalDecided.type, "data": {"outcome": "cleared"}},
        {"id": "2", "subject": WHEN, "type": ExchangesMatched.type, "data": {"exchanges": [TRADE]}},
    ],
    dead_letters=[{"key": "garbage"}],
    tags=[{"exchange": "e", "tag_id": "T", "legs": [{"assignment_ref": "1"}]}],
    reservations=["1"],
    implemented=["T"],
    feeds={
        "S": [event(1, "order.accepted", id="o"), event(2, "exchange.matched", order="o")],
        "B": [event(1, "order.accepted", id="b"), event(2, "exchange.matched", order="b")],
    },
)
PLANTED = {
    "a repeat under one id": (None, lambda r: r.published.extend(list(r.published))),
    "an order gone from intake": ("lost", lambda r: r.orders.pop()),
    "an order gone from the case": ("lost", lambda r: r.outcomes[START]["case"]["orders"].pop()),
    "an old version in the case": ("lost", lambda r: r.outcomes[START]["case"]["orders"][0].update(mw=8)),
    "an exchange not reported": ("lost", lambda r: r.exchanges.clear()),
    "a result not recorded": ("lost", lambda r: r.orders[0].update(matched_mw=None)),
    "a good message set aside": ("lost", lambda r: r.dead_letters.append({"key": WHEN})),
    "a refused order stored": (
        "refused but kept",
        lambda r: r.orders.append(ORDER | {"id": "l", "client_order_id": "late"}),
    ),
    "a stranger in the case": (
        "refused but kept",
        lambda r: r.outcomes[START]["case"]["orders"].append({"id": "l", "mw": 4}),
    ),
    "an exchange never tagged": ("lost", lambda r: r.implemented.clear()),
    "a second reservation": ("twice", lambda r: r.reservations.append("2")),
    "a second tag": ("twice", lambda r: r.implemented.append("a repeat")),
    "a second announcement": ("twice", lambda r: r.published.append(r.published[0] | {"id": "3"})),
    "exchanges published again": ("twice", lambda r: r.published.append(r.published[1] | {"id": "3"})),
    "a volume counted again": ("twice", lambda r: setattr(r, "volume_mw", 12)),
    "one tag in place of another": ("lost", lambda r: r.tags[0].update(tag_id="U")),
    "an order not in its feed": ("lost", lambda r: r.feeds["S"].pop(0)),
    "a match not in its feed": ("lost", lambda r: r.feeds["S"].pop()),
    "an event twice in a feed": ("twice", lambda r: r.feeds["S"].extend([event(3, "x"), event(4, "x")])),
    "a feed's number used again": ("twice", lambda r: r.feeds["S"].append(event(2, "x"))),
    "a gap in a feed": ("lost", lambda r: r.feeds["S"].append(event(4, "x"))),
    "a jump at a restore": (None, lambda r: r.feeds["S"].append(event(10**9, "feed.restored"))),
    "no outcome": ("outcome", lambda r: r.outcomes.update({START: None})),
    "two outcomes": ("outcome", lambda r: r.intervals.update({START: "missed"})),
    "a stale trade": ("outcome", lambda r: r.outcomes[START].update(decided_at=at("14:03").isoformat())),
}


@pytest.mark.parametrize("name", PLANTED)
def test_a_planted_fault_is_found(name):
    kind, plant = PLANTED[name]
    plant(records := deepcopy(RECORDS))
    found = {kind for kind, _ in disagreements(LOG, records)}
    assert kind in found if kind else not found


PAIR = {"seller": "S", "buyer": "B"}
AUCTION_LOG = {"sale": Entry("A", {5}), "purchase": Entry("A", {5}), "late": Entry("A", {NOT_ON_THE_BOOK})}
LIMITS = {("S", "B", 300): {1}, ("S", "B", 310): {0}}


def auction_order(id_, name, participant):
    names = {"id": id_, "client_order_id": name, "participant": participant}
    return names | {"auction": "A", "status": "awarded", "blocks": [{"units": 5, "awarded_units": 5}]}


AUCTION = AuctionRecords(
    orders=[auction_order("o", "sale", "S"), auction_order("b", "purchase", "B")],
    limits=[PAIR | {"limit": "300.00", "changed_at": at("13:45").isoformat()}],
    uses=[PAIR | {"award": "w", "amount": "100.00"}],
    outcomes=[
        {
            "auction": {"id": "A", "closes_at": at("13:50").isoformat()},
            "outcome": "cleared",
            "case": {
                "offers": [auction_order("o", "sale", "S")],
                "bids": [auction_order("b", "purchase", "B")],
                "credit": [PAIR | {"limit": "300.00"}],
            },
            "result": {
                "clearing_price": "20.00",
                "awards": [PAIR | {"offer_block": "o:1", "bid_block": "b:1", "units": 5}],
            },
        }
    ],
    published=[{"id": "1", "subject": "A", "data": {"outcome": "cleared"}}],
    awards=[PAIR | {"id": "w", "auction": "A", "offer": "o", "bid": "b", "units": 5, "amount": "100.00"}],
)
PLANTED_IN_AUCTION = {
    "a repeat under one id": (None, lambda r: r.published.extend(list(r.published))),
    "an order gone from intake": ("lost", lambda r: r.orders.pop()),
    "an order gone from the case": ("lost", lambda r: r.outcomes[0]["case"]["bids"].pop()),
    "an order stored again": ("twice", lambda r: r.orders.append(r.orders[0])),
    "a refused order stored": ("refused but kept", lambda r: r.orders.append(auction_order("l", "late", "S"))),
    "a limit gone": ("lost", lambda r: r.limits.clear()),
    "a limit stored again": ("twice", lambda r: r.limits.append(r.limits[0])),
    "a refused limit stored": ("refused but kept", lambda r: r.limits.append(r.limits[0] | {"limit": "310.00"})),
    "credit wrongly spent in the case": ("lost", lambda r: r.outcomes[0]["case"]["credit"][0].update(limit="200.00")),
    "a use of credit not recorded": ("lost", lambda r: r.uses.clear()),
    "credit used again": ("twice", lambda r: r.uses.append(r.uses[0])),
    "an award not reported": ("lost", lambda r: r.awards.clear()),
    "an award reported again": ("twice", lambda r: r.awards.append(r.awards[0] | {"id": "x"})),
    "an award not on its order": ("lost", lambda r: r.orders[0]["blocks"][0].update(awarded_units=None)),
    "a second announcement": ("twice", lambda r: r.published.append(r.published[0] | {"id": "2"})),
}


@pytest.mark.parametrize("name", PLANTED_IN_AUCTION)
def test_a_fault_planted_in_the_auction_is_found(name):
    kind, plant = PLANTED_IN_AUCTION[name]
    plant(records := deepcopy(AUCTION))
    found = {kind for kind, _ in auction_disagreements(AUCTION_LOG, LIMITS, records)}
    assert kind in found if kind else not found
