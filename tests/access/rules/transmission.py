from tests.access.rule import OVERSEERS, TRANSMISSION, Rule
from tests.harness import at, span

SPAN = span("PTP1/BA1-BA2", at("16:00"), at("17:00"))
READ = Rule(TRANSMISSION | OVERSEERS, "transmission", query={"provider": "PTP1"})

RULES = {
    "POST /atc": Rule(TRANSMISSION, "transmission", body={"items": [SPAN | {"mw": 8}]}),
    "POST /atc/overrides": Rule(TRANSMISSION, "transmission", body={"items": [SPAN | {"mw": 8}]}),
    "DELETE /atc/overrides": Rule(TRANSMISSION, "transmission", query=SPAN),
    "POST /atc/uploads": Rule(TRANSMISSION, "transmission", body="id,start,mw\nPTP1/BA1-BA2,2026-07-15 17:00,8"),
    "GET /atc/uploads/template": Rule(TRANSMISSION, "transmission", query={"provider": "PTP1"}),
    "GET /atc/uploads/export": Rule(TRANSMISSION, "transmission", query={"provider": "PTP1"}),
    "GET /atc": READ,
    "GET /atc/nodes": Rule(TRANSMISSION | OVERSEERS | {"operator"}),
    "POST /losses": Rule(TRANSMISSION, "transmission", body={"provider": "PTP1", "rate": "50", "factor_pct": "3"}),
    "GET /losses": READ,
}
