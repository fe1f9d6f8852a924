from tests.access.rule import EVERYONE, STAFF, Rule

FEED_READERS = EVERYONE
LISTENERS = FEED_READERS - {"reader", "transmission_reader"}
# It wants a type that never comes, and a name that is reserved never to resolve.
HOOK = {"url": "https://listener.invalid/of-p2", "types": ["profile.restored"]}


def of_hook(**request):
    return Rule(LISTENERS, "trader", ids={"webhook_id": "{webhook}", "number": "1"}, **request)


def of_either(roles, **request):
    return [
        Rule(roles, role, **{part: {**value, **owners} for part, value in request.items()})
        for role, owners in (("trader", {"participant": "P2"}), ("transmission", {"provider": "PTP1"}))
    ]


RULES = {
    "GET /alarms": Rule(STAFF),
    "POST /alarms/{alarm_id}/acknowledgement": Rule(STAFF),
    "POST /webhooks": of_either(LISTENERS, body=HOOK),
    "GET /webhooks": Rule(LISTENERS),
    "GET /webhooks/failing": Rule(STAFF),
    "GET /webhooks/{webhook_id}/failures": Rule(STAFF, ids={"webhook_id": "{webhook}"}),
    "GET /webhooks/{webhook_id}": of_hook(),
    "PATCH /webhooks/{webhook_id}": of_hook(body={"description": "x"}),
    "POST /webhooks/{webhook_id}/secret": of_hook(),
    "POST /webhooks/{webhook_id}/ping": of_hook(),
    "GET /webhooks/{webhook_id}/deliveries": of_hook(),
    "POST /webhooks/{webhook_id}/deliveries/{number}/redeliver": of_hook(),
    "DELETE /webhooks/{webhook_id}": of_hook(),
    "GET /events": of_either(FEED_READERS, query={}),
    "GET /events/stream": of_either(FEED_READERS, query={}),
}


async def add_records(market, record_ids):
    record_ids["webhook"] = (await market.trader("P2").post("/webhooks", HOOK))["id"]
