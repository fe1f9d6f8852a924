from tests.access.rule import OVERSEERS, TRADING_STAFF, TRANSMISSION_STAFF, Rule
from tests.harness import START

KEEPERS = frozenset(["security_admin", "admin"])
WHICH = {"participant": "P2", "system": "etag"}
READERS = TRADING_STAFF | TRANSMISSION_STAFF | OVERSEERS

RULES = {
    "GET /tags": Rule(TRADING_STAFF | OVERSEERS, "trader", query={"participant": "P2"}),
    "GET /tags/progress/{interval_start}": Rule(OVERSEERS | {"operator"}, ids={"interval_start": START.isoformat()}),
    "GET /tags/progress": Rule(OVERSEERS | {"operator"}),
    "POST /tags/messages": Rule(frozenset()),
    "GET /reservations": [
        Rule(READERS, "trader", query={"participant": "P2"}),
        Rule(READERS, "transmission", query={"provider": "PTP1"}),
    ],
    "PUT /credentials": Rule(KEEPERS, "security_admin", body=WHICH | {"code": "P2", "username": "u", "password": "p"}),
    "GET /credentials": Rule(KEEPERS, "security_admin", query={"participant": "P2"}),
    "DELETE /credentials": Rule(KEEPERS, "security_admin", query=WHICH),
}
