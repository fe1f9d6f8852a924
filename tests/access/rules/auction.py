from tests.access.rule import PUBLIC, TRADER, TRADING_STAFF, Rule
from tests.auction.fixtures import FIRM, announce, decided, offer, register

OVERSEERS, ADMIN = frozenset(["auction_admin", "auction_monitor"]), frozenset(["auction_admin"])
ASKERS = TRADER | {"security_admin", "regulator", "auction_monitor"}
READERS = TRADING_STAFF | OVERSEERS
OF_OWNER, ORDER, AWARD = {"participant": "P2"}, {"order_id": "{auction_order}"}, {"award_id": "{award}"}
SHEET = f"auction,side,units,price,participant\n{FIRM},sell,1,30,P2"
ONE_MW = {"mw": 1, "reason": "A unit tripped."}


def read(**request):
    return Rule(READERS, "trader", **request)


def written(**request):
    return Rule(TRADER, "trader", **request)


RULES = {
    "POST /auction-participants": Rule(ADMIN),
    "GET /auction-participants": Rule(READERS),
    "GET /auction-participants/{code}/history": Rule(OVERSEERS),
    "PUT /auction-participants/{code}": Rule(ADMIN),
    "POST /auction-participants/{code}/suspend": Rule(ADMIN),
    "POST /auction-participants/{code}/reinstate": Rule(ADMIN),
    "GET /auctions": Rule(READERS | {"operator"}),
    "GET /auctions/{auction}": Rule(READERS | {"operator"}, shared=True, ids={"auction": FIRM}),
    "GET /auction-calendar": Rule(READERS),
    "PUT /auction-calendar/{day}": Rule(ADMIN),
    "POST /auction-orders": written(body=offer(FIRM, (1, 30)) | OF_OWNER),
    "POST /auction-orders/uploads": written(body=SHEET),
    "GET /auction-orders/uploads/template": written(query=OF_OWNER),
    "GET /auction-orders/uploads/export": written(query=OF_OWNER),
    "GET /credit-limits/uploads/template": written(query=OF_OWNER),
    "GET /credit-limits/uploads/export": written(query=OF_OWNER),
    "GET /auction-orders": read(query=OF_OWNER),
    "GET /auction-orders/{order_id}": read(ids=ORDER),
    "GET /auction-orders/{order_id}/history": read(ids=ORDER),
    "PATCH /auction-orders/{order_id}": written(ids=ORDER, body={"dependent": True}),
    "DELETE /auction-orders/{order_id}": written(ids=ORDER),
    "GET /credit-limits": read(query=OF_OWNER),
    "GET /credit-limits/history": read(query=OF_OWNER),
    "GET /credit-limits/uses": read(query=OF_OWNER),
    "POST /credit-limits/releases": written(body={"awards": ["{award}"]}),
    "POST /credit-limits/uploads": written(body="buyer,limit,seller\nP3,100,P2"),
    "PUT /credit-limits/{buyer}": written(ids={"buyer": "P3"}, body=OF_OWNER | {"limit": 5}),
    "DELETE /credit-limits/{buyer}": written(ids={"buyer": "P3"}, query=OF_OWNER),
    "GET /auction-outcomes/{auction}": Rule(OVERSEERS),
    "POST /auction-outcomes/{auction}/replay": Rule(OVERSEERS),
    "GET /awards": read(query=OF_OWNER),
    "GET /awards/{award_id}": read(ids=AWARD),
    "POST /awards/{award_id}/curtailments": written(ids=AWARD, body=ONE_MW),
    "POST /awards/{award_id}/failures": written(ids=AWARD, body=ONE_MW),
    "DELETE /awards/{award_id}/adjustments/{adjustment_id}": written(ids=AWARD | {"adjustment_id": "{adjustment}"}),
    "POST /auction-charges/rates": Rule(ADMIN),
    "GET /auction-charges/interest-rates": Rule(READERS),
    "PUT /auction-charges/interest-rates/{quarter}": Rule(ADMIN),
    "GET /auction-charges/invoices": read(query=OF_OWNER),
    "PUT /auction-charges/invoices/{invoice_id}/payment": Rule(ADMIN),
    "DELETE /auction-charges/invoices/{invoice_id}/payment": Rule(ADMIN),
    "POST /auction-inquiries": Rule(ASKERS),
    "GET /auction-inquiries": Rule(ASKERS),
    "POST /auction-inquiries/{inquiry_id}/{step}": Rule(OVERSEERS - ADMIN),
    "GET /reports/{name}": [
        *(Rule(READERS, shared=True, ids={"name": name}) for name in ("auction-awards", "auction-orders")),
        *(Rule(OVERSEERS, ids={"name": name}) for name in ("auction-monitor", "auction-price-flags")),
    ],
    "POST /auction-charges/statements": Rule(ADMIN),
    "GET /auction-charges/statements": Rule(READERS),
    "GET /public/auction-participants": Rule(PUBLIC),
    "GET /public/auction-prices/hourly.csv": Rule(PUBLIC),
    "GET /public/auction-prices/daily.csv": Rule(PUBLIC),
    "GET /public/auction-charges/rates": Rule(PUBLIC),
    "GET /public/auction-charges/statements": Rule(PUBLIC),
}


async def add_records(market, record_ids):
    """The clock must stay where it is for the other scenes, so the award is one of yesterday's."""
    await register(market, "P2", "P3", "P4")
    result = decided("recallable-2026-07-15", "27.77", ("P2", "P3", 1))
    await announce(market, result)
    seller, record_ids["award"] = market.trader("P2"), result.awards[0].id
    record_ids["auction_order"] = (await seller.post("/auction-orders", offer(FIRM, (1, 30))))["id"]
    record_ids["adjustment"] = (await seller.post(f"/awards/{record_ids['award']}/curtailments", ONE_MW))["id"]
