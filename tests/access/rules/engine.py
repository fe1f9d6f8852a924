from tests.access.rule import ADMIN, IN_SEEM, OVERSEERS, STAFF, Rule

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
    "GET /outcomes/{interval_start}/slow-solve": Rule(OVERSEERS - ADMIN, ids=_INTERVAL),
    "POST /replays": Rule(OVERSEERS),
    "POST /replays/what-if": Rule(OVERSEERS),
}
