from tests.access.rule import ADMIN, IN_SEEM, Rule

RULES = {
    "POST /network": Rule(ADMIN),
    "GET /network": Rule(IN_SEEM),
    "POST /participants": Rule(ADMIN),
    "GET /participants": Rule(IN_SEEM),
    "GET /participants/{code}": Rule(IN_SEEM, shared=True, ids={"code": "P2"}),
    "PUT /participants/{code}": Rule(ADMIN),
    **{f"POST /participants/{{code}}/{action}": Rule(ADMIN) for action in ("suspend", "reinstate", "terminate")},
}
