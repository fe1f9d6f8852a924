from tests.access.rule import ADMIN, IN_SEEM, TRANSMISSION, Rule

RULES = {
    "POST /network": Rule(ADMIN),
    "GET /network": Rule(IN_SEEM),
    "GET /network/versions": Rule(IN_SEEM),
    "GET /network/providers": Rule(IN_SEEM),
    "PUT /network/providers/{provider}": Rule(
        ADMIN | TRANSMISSION, "transmission", ids={"provider": "PTP1"}, query={"dry_run": True}, body={"atc_option": 2}
    ),
    "GET /paths": Rule(IN_SEEM, query={"source": "BA1.GEN", "sink": "BA3.LOAD"}),
    "POST /participants": Rule(ADMIN),
    "POST /participants/uploads": Rule(ADMIN),
    "GET /participants/uploads/template": Rule(ADMIN),
    "GET /participants": Rule(IN_SEEM),
    "GET /participants/{code}": Rule(IN_SEEM, shared=True, ids={"code": "P2"}),
    "PUT /participants/{code}": Rule(ADMIN),
    **{
        f"POST /participants/{{code}}/{action}": Rule(ADMIN)
        for action in ("suspend", "reinstate", "terminate", "withdraw-termination")
    },
}
