from tests.access.rule import ADMIN, IN_SEEM, OVERSEERS, PUBLIC, STAFF, TRADING_STAFF, TRANSMISSION_STAFF, Rule

_INTERVAL = {"interval_start": "{start}"}

RULES = {
    "GET /parameters": Rule(IN_SEEM),
    "PUT /parameters": Rule(ADMIN),
    "GET /parameters/versions": Rule(OVERSEERS | STAFF),
    "GET /outcomes": Rule(OVERSEERS | STAFF),
    "GET /outcomes/chain": Rule(OVERSEERS),
    **{
        f"GET /outcomes/{{interval_start}}{part}": Rule(OVERSEERS, ids=_INTERVAL)
        for part in ("", "/case", "/result", "/link")
    },
    "GET /outcomes/{interval_start}/analysis": Rule(OVERSEERS - ADMIN, ids=_INTERVAL),
    "GET /outcomes/{interval_start}/flows": Rule(OVERSEERS | STAFF, ids=_INTERVAL),
    "GET /outcomes/{interval_start}/slow-solve": Rule(OVERSEERS - ADMIN, ids=_INTERVAL),
    "GET /outcomes/{interval_start}/certificate": Rule(OVERSEERS - ADMIN, ids=_INTERVAL),
    "GET /outcomes/{interval_start}/atc-receipt": Rule(
        TRANSMISSION_STAFF | OVERSEERS, "transmission", ids=_INTERVAL, query={"provider": "PTP1"}
    ),
    "GET /orders/{order_id}/receipt": Rule(TRADING_STAFF | OVERSEERS, "trader", ids={"order_id": "{order}"}),
    **{f"GET /public/{name}": Rule(PUBLIC) for name in ("chain", "keys", "seed-commitments")},
    "POST /replays": Rule(OVERSEERS),
    "POST /replays/what-if": Rule(OVERSEERS),
}
