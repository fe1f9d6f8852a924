"""The fault run's comparison must be able to fail. Each test plants one fault in records that agree."""

from copy import deepcopy

import pytest

from seem_common.events.engine import ExchangesMatched, IntervalDecided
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
