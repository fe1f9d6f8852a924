from seem_cli.hosting.services import SERVICES
from seem_common.auth.audit_log import AUDIT_LOG_TABLES
from tests.access.rule import IN_SEEM, OVERSEERS, PUBLIC, STAFF, Rule

RULES = {
    **{f"GET /{name}": Rule(PUBLIC) for name in ("healthz", "readyz", "metrics", "clock")},
    "GET /intervals": Rule(IN_SEEM),
    "GET /intervals/{interval_start}": Rule(IN_SEEM, shared=True, ids={"interval_start": "{start}"}),
    "GET /halts": Rule(IN_SEEM),
    "POST /halts": Rule(STAFF),
    "POST /halts/{halt_id}/resume": Rule(STAFF),
}

for service in SERVICES:
    base = f"/services/{service.name}"
    RULES |= {
        f"GET {base}/status": Rule(STAFF),
        f"GET {base}/dead-letters": Rule(STAFF),
        f"POST {base}/dead-letters/{{letter_id}}/redrive": Rule(STAFF),
        f"DELETE {base}/dead-letters/{{letter_id}}": Rule(STAFF),
    }
    if service.stored_events:
        RULES[f"POST {base}/republish"] = Rule(STAFF)
    if AUDIT_LOG_TABLES in service.tables:
        RULES[f"GET {base}/audit-trail"] = Rule(
            OVERSEERS | {"security_admin"}, "security_admin", query={"entity": "P2"}
        )
