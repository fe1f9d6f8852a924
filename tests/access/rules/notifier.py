from tests.access.rule import STAFF, Rule

LISTENERS = frozenset(["trader", "transmission", "admin", "auditor", "auction_admin", "auction_monitor"])
# It wants a type that never comes, and a name that is reserved never to resolve.
HOOK = {"url": "https://listener.invalid/of-p2", "types": ["profile.restored"]}


def of_hook(**request):
    return Rule(LISTENERS, "trader", ids={"webhook_id": "{webhook}", "number": "1"}, **request)


def of_either(**request):
    return [
        Rule(LISTENERS, role, **{part: {**value, **owners} for part, value in request.items()})
        for role, owners in (("trader", {"participant": "P2"}), ("transmission", {"provider": "PTP1"}))
    ]


RULES = {
    "POST /webhooks": of_either(body=HOOK),
    "GET /webhooks": Rule(LISTENERS),
    "GET /webhooks/failing": Rule(STAFF),
    "GET /webhooks/{webhook_id}": of_hook(),
    "PATCH /webhooks/{webhook_id}": of_hook(body={"description": "x"}),
    "POST /webhooks/{webhook_id}/secret": of_hook(),
    "POST /webhooks/{webhook_id}/ping": of_hook(),
    "GET /webhooks/{webhook_id}/deliveries": of_hook(),
    "POST /webhooks/{webhook_id}/deliveries/{number}/redeliver": of_hook(),
    "DELETE /webhooks/{webhook_id}": of_hook(),
    "GET /events": of_either(query={}),
    "GET /events/stream": of_either(query={}),
}


async def add_records(market, record_ids):
    record_ids["webhook"] = (await market.trader("P2").post("/webhooks", HOOK))["id"]
