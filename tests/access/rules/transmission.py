from tests.access.rule import OVERSEERS, TRANSMISSION, TRANSMISSION_STAFF, Rule
from tests.harness import at, span

SPAN = span("PTP1/BA1-BA2", at("16:00"), at("17:00"))
OF_OWNER = {"provider": "PTP1"}
READ = Rule(TRANSMISSION_STAFF | OVERSEERS, "transmission", query={"provider": "PTP1"})

RULES = {
    "POST /atc": Rule(TRANSMISSION, "transmission", body={"items": [SPAN | {"mw": 8}]}),
    "POST /atc/overrides": Rule(TRANSMISSION, "transmission", body={"items": [SPAN | {"mw": 8}]}),
    "DELETE /atc/overrides": Rule(TRANSMISSION, "transmission", query=SPAN),
    "POST /atc/uploads": Rule(TRANSMISSION, "transmission", body="id,start,mw\nPTP1/BA1-BA2,2026-07-15 17:00,8"),
    "GET /atc/uploads/template": Rule(TRANSMISSION, "transmission", query={"provider": "PTP1"}),
    "GET /atc/uploads/export": Rule(TRANSMISSION, "transmission", query={"provider": "PTP1"}),
    "GET /atc": READ,
    "GET /atc/readiness": Rule(OVERSEERS | {"operator"}),
    "GET /atc/nodes": Rule(TRANSMISSION_STAFF | OVERSEERS | {"operator"}),
    "POST /losses": Rule(TRANSMISSION, "transmission", body={"provider": "PTP1", "rate": "50", "factor_pct": "3"}),
    "POST /losses/batches": Rule(TRANSMISSION, "transmission", body={"items": [OF_OWNER | {"rate": "50"}]}),
    "POST /losses/uploads": Rule(TRANSMISSION, "transmission", query=OF_OWNER, body="start,rate\n2026-07-15 17:00,8"),
    "GET /losses/uploads/template": Rule(TRANSMISSION, "transmission", query=OF_OWNER),
    "GET /losses/uploads/export": Rule(TRANSMISSION, "transmission", query=OF_OWNER),
    "DELETE /losses/{version}": Rule(TRANSMISSION, "transmission", ids={"version": "2"}, query=OF_OWNER),
    "GET /losses": READ,
    "GET /losses/in-force": READ,
}
