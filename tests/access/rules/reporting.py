from tests.access.rule import ADMIN, EVERYONE, OVERSEERS, PUBLIC, TRADING_STAFF, TRANSMISSION_STAFF, Rule
from tests.reporting.history import finished_export

TRADERS_REPORTS = (
    "match-results daily-trade-analysis hourly-trade-analysis monthly-benefit monthly-loss-settlement bids-and-offers"
)
PROVIDERS_REPORTS = "capability-history override-history loss-rates-history loss-factors-history loss-settlement"
PUBLIC_REPORTS = "hourly daily monthly monthly-atc monthly-map-changes masked-bids-and-offers masked-matches"
FEED = {"name": "weekly-regulator-feed"}
VIEW = {"name": "match-results", "view": "of-p2"}
EXPORT = {"name": "match-results", "export_id": "{export}"}

RULES = {
    "GET /exchanges": Rule(TRADING_STAFF | OVERSEERS, "trader", query={"participant": "P2"}),
    "GET /reports": Rule(EVERYONE),
    "GET /reports/{name}": [
        *(
            Rule(TRADING_STAFF | OVERSEERS, "trader", ids={"name": name}, query={"participant": "P2"})
            for name in TRADERS_REPORTS.split()
        ),
        *(
            Rule(TRANSMISSION_STAFF | OVERSEERS, "transmission", ids={"name": name}, query={"provider": "PTP1"})
            for name in PROVIDERS_REPORTS.split()
        ),
        Rule(OVERSEERS, ids=FEED),
        Rule(EVERYONE, shared=True, ids={"name": "hourly"}),
    ],
    "GET /reports/{name}/postings": Rule(OVERSEERS, ids=FEED),
    "POST /reports/{name}/postings": Rule(ADMIN, ids=FEED),
    # A view is its user's own, so another's name for one means nothing here.
    "GET /reports/{name}/views": Rule(TRADING_STAFF | OVERSEERS, shared=True, ids=VIEW),
    "PUT /reports/{name}/views/{view}": Rule(TRADING_STAFF | OVERSEERS, shared=True, ids=VIEW),
    "DELETE /reports/{name}/views/{view}": Rule(TRADING_STAFF | OVERSEERS, "trader", ids=VIEW),
    "POST /reports/{name}/exports": Rule(TRADING_STAFF | OVERSEERS, "trader", ids=EXPORT, body={"participant": "P2"}),
    "GET /reports/{name}/exports": Rule(TRADING_STAFF | OVERSEERS, shared=True, ids=EXPORT),
    "GET /reports/{name}/exports/{export_id}": Rule(TRADING_STAFF | OVERSEERS, "trader", ids=EXPORT),
    "GET /reports/{name}/exports/{export_id}/file": Rule(TRADING_STAFF | OVERSEERS, "trader", ids=EXPORT),
    "DELETE /reports/{name}/exports/{export_id}": Rule(TRADING_STAFF | OVERSEERS, "trader", ids=EXPORT),
    "PUT /reports/{name}/publication": Rule(ADMIN),
    "GET /public/notices/{notice_id}/documents/{number}": Rule(PUBLIC),
    "GET /public/reports": Rule(PUBLIC),
    "GET /public/reports/{name}": [Rule(PUBLIC, ids={"name": name}) for name in PUBLIC_REPORTS.split()],
    "GET /public/reports/{name}/postings": Rule(PUBLIC, ids={"name": "hourly"}),
    "GET /public/members": Rule(PUBLIC),
    "GET /public/participants": Rule(PUBLIC),
    "GET /public/notices": Rule(PUBLIC),
    "GET /notices": Rule(OVERSEERS),
    "POST /notices": Rule(ADMIN),
    "PUT /notices/{notice_id}": Rule(ADMIN),
    "DELETE /notices/{notice_id}": Rule(ADMIN),
}


async def add_records(market, record_ids):
    await market.trader("P2").send("PUT", "/reports/match-results/views/of-p2", {"filter": ["book:eq:book-of-P2"]})
    record_ids["export"] = (await finished_export(market.trader("P2"), "match-results", format="csv"))["id"]
