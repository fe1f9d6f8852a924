from tests.access.rule import ADMIN, EVERYONE, OVERSEERS, PUBLIC, Rule

MANAGERS, READERS = ADMIN | {"security_admin"}, OVERSEERS | {"security_admin"}
INDEPENDENT = frozenset(["auditor", "regulator", "auction_monitor"])
ACCOUNT = {"roles": ["trader"], "entity": "P2"}
USER = {**ACCOUNT, "username": "desk-of-p2", "password": "twelve characters"}


def managed(**request):
    return Rule(MANAGERS | INDEPENDENT, "security_admin", **request)


def of_agent(**request):
    return Rule(MANAGERS, "security_admin", **request)


RULES = {
    "POST /token": Rule(PUBLIC),
    "POST /token/renewal": Rule(EVERYONE),
    "POST /token/revocation": Rule(EVERYONE),
    "POST /me/second-factor": Rule(EVERYONE),
    "PUT /me/second-factor": Rule(EVERYONE),
    "POST /me/second-factor/removal": Rule(EVERYONE),
    "DELETE /users/{username}/second-factor": managed(ids={"username": "desk-of-p2"}),
    "GET /account-policies": Rule(READERS | INDEPENDENT),
    "PATCH /account-policy": Rule(INDEPENDENT | {"security_admin"}),
    "POST /recoveries": Rule(ADMIN),
    "POST /recoveries/{recovery_id}/approval": Rule(ADMIN),
    "GET /me": Rule(EVERYONE),
    "PUT /me/password": Rule(EVERYONE),
    "POST /users": managed(body=USER | {"username": "another"}),
    "GET /users": Rule(READERS | INDEPENDENT, "security_admin", query={"entity": "P2"}),
    "PATCH /users/{username}": managed(ids={"username": "desk-of-p2"}, body={"description": "x"}),
    "DELETE /users/{username}": managed(ids={"username": "desk-of-p2"}),
    "POST /clients": managed(body=ACCOUNT),
    "GET /clients": Rule(READERS | INDEPENDENT, "security_admin", query={"entity": "P2"}),
    "PATCH /clients/{client_id}": managed(ids={"client_id": "{client}"}, body={"description": "x"}),
    "POST /clients/{client_id}/secret": managed(ids={"client_id": "{client}"}),
    "DELETE /clients/{client_id}": managed(ids={"client_id": "{client}"}),
    "PUT /entities/{code}": Rule(ADMIN),
    "GET /entities": Rule(READERS),
    "POST /agents": of_agent(body={"principal": "P2", "agent": "P1"}),
    "GET /agents": Rule(READERS),
    "PUT /agents/{agent}/declaration": of_agent(
        ids={"agent": "P1"}, query={"principal": "P2"}, body={"signed_on": "2026-07-01", "signed_by": "The board"}
    ),
    "DELETE /agents/{agent}": of_agent(ids={"agent": "P1"}, query={"principal": "P2"}),
}


async def add_records(market, record_ids):
    await market.admin.post("/users", USER)
    record_ids["client"] = (await market.admin.post("/clients", ACCOUNT))["client_id"]
