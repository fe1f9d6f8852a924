from tests.access.rule import OVERSEERS, TRADER, TRADING_STAFF, Rule
from tests.harness import at, order

LATER = order(interval_start=at("15:30").isoformat(), participant="P2")
SHEET = "side,location,start,mw,price,participant\nsell,BA1.GEN,2026-07-15 15:30,4,9,P2"
SECURITY_ADMIN = frozenset(["security_admin"])
OF_OWNER, DRAFT = {"participant": "P2"}, {"order_id": "{draft}"}


def read(**request):
    return Rule(TRADING_STAFF | OVERSEERS, "trader", **request)


def written(**request):
    return Rule(TRADER, "trader", **request)


RULES = {
    "POST /orders": written(body=LATER),
    "POST /orders/batches": written(body={"items": [LATER], "all_or_none": True}),
    "POST /orders/ranges": written(body=LATER | {"interval_end": at("16:00").isoformat()}),
    "POST /orders/uploads": written(body=SHEET),
    "GET /orders/uploads/template": written(query=OF_OWNER),
    "GET /orders/uploads/export": written(query=OF_OWNER),
    "GET /trading-limits": Rule(TRADING_STAFF | OVERSEERS | SECURITY_ADMIN, "trader", query=OF_OWNER),
    "PUT /trading-limits": Rule(SECURITY_ADMIN, "security_admin", query=OF_OWNER, body={}),
    "DELETE /trading-stop": Rule(SECURITY_ADMIN, "security_admin", query=OF_OWNER),
    "GET /dead-mans-switch": Rule(TRADER),
    "PUT /dead-mans-switch": Rule(TRADER, body={"timeout_s": 86_400}),
    "DELETE /dead-mans-switch": Rule(TRADER),
    "GET /orders": read(query=OF_OWNER),
    "GET /orders/{order_id}": read(ids={"order_id": "{order}"}),
    "GET /orders/{order_id}/history": read(ids={"order_id": "{order}"}),
    "PATCH /orders/{order_id}": written(ids=DRAFT, body={"mw": 8}),
    "POST /orders/{order_id}/submit": written(ids=DRAFT),
    "DELETE /orders/{order_id}": written(ids=DRAFT),
    "DELETE /orders": written(query=OF_OWNER),
    "GET /profile": read(query=OF_OWNER),
    "GET /profile/history": read(query=OF_OWNER),
    "PUT /profile": written(body=OF_OWNER | {"counterparties": ["P1", "P3", "P4"]}),
    # Last, since it cancels the orders that the others use.
    "PUT /trading-stop": Rule(SECURITY_ADMIN, "security_admin", query=OF_OWNER),
}


async def add_records(market, record_ids):
    record_ids["draft"] = (await market.trader("P2").post("/orders", LATER | {"draft": True}))["id"]
