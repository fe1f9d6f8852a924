from base64 import b64encode

from tests.access.rule import ADMIN, IN_SEEM, OVERSEERS, PUBLIC, Rule

AUDITOR = frozenset(["auditor"])
ENTITIES = frozenset(["trader", "transmission", "security_admin"])
OVERSEERS_REPORTS = "audit-summary audit-summary-screens audit-summary-segments constraint-changes tie-fairness"
POSTED = [f"audit-{period}{part}" for period in ("monthly", "annual") for part in ("", "-screens", "-segments")]

RULES = {
    "GET /audit": Rule(OVERSEERS),
    "POST /audit/runs": Rule(AUDITOR | ADMIN),
    "GET /audit/runs": Rule(OVERSEERS),
    "GET /audit/runs/{run_id}": Rule(OVERSEERS),
    "GET /audit/runs/{run_id}/findings": Rule(OVERSEERS),
    "POST /audit/register": Rule(OVERSEERS - ADMIN | ENTITIES),
    "GET /audit/register": Rule(
        OVERSEERS | ENTITIES | {"reader", "transmission_reader"}, "trader", query={"entity": "P2"}
    ),
    "PATCH /audit/register/{inquiry_id}": Rule(AUDITOR),
    "POST /audit/register/{inquiry_id}/steps": Rule(AUDITOR),
    "POST /audit/reports": Rule(AUDITOR),
    "DELETE /audit/reports/{report_id}": Rule(AUDITOR),
    "GET /audit/reports": Rule(IN_SEEM),
    "GET /audit/reports/{report_id}/documents/{number}": Rule(IN_SEEM, shared=True),
    "GET /public/audit/reports": Rule(PUBLIC),
    "GET /public/audit/reports/{report_id}/documents/{number}": Rule(PUBLIC),
    "GET /audit/summary.html": Rule(OVERSEERS),
    "GET /public/audit/summary.html": Rule(PUBLIC),
    "GET /audit/postings": Rule(IN_SEEM),
    "GET /public/audit/postings": Rule(PUBLIC),
    "GET /reports/{name}": [
        *(Rule(OVERSEERS, ids={"name": name}) for name in OVERSEERS_REPORTS.split()),
        *(Rule(OVERSEERS - ADMIN, ids={"name": f"uncleared-by-{part}"}) for part in ("reason", "segment")),
    ],
    "GET /public/reports/{name}": [Rule(PUBLIC, ids={"name": name}) for name in POSTED],
}


async def add_records(market, _scene):
    """A complaint and its confidential answer, which both quote one of P2's secrets."""
    complaint = {"kind": "complaint", "subject": "Our offer", "text": "It is in book-of-P2"}
    entry = await market.trader("P2").post("/audit/register", complaint)
    answer = {"action": "answered", "text": "We looked at book-of-P2", "posting": "confidential"}
    await market.user("auditor").post(f"/audit/register/{entry['id']}/steps", answer)
    document = {"name": "findings.txt", "content": b64encode(b"See book-of-P2").decode()}
    report = {"title": "Findings", "text": "See book-of-P2", "posting": "confidential", "documents": [document]}
    await market.user("auditor").post("/audit/reports", report)
