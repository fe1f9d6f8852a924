from tests.access.rule import ADMIN, EVERYONE, OVERSEERS, PUBLIC, Rule

MANAGERS, READERS = ADMIN | {"security_admin"}, OVERSEERS | {"security_admin"}
ACCOUNT = {"roles": ["trader"], "entity": "P2"}
USER = {**ACCOUNT, "username": "desk-of-p2", "password": "twelve characters"}


def managed(**request):
    return Rule(MANAGERS, "security_admin", **request)


RULES = {
    "POST /token": Rule(PUBLIC),
    "POST /token/renewal": Rule(EVERYONE),
    "GET /me": Rule(EVERYONE),
    "PUT /me/password": Rule(EVERYONE),
    "POST /users": managed(body=USER | {"username": "another"}),
    "GET /users": Rule(READERS, "security_admin", query={"entity": "P2"}),
    "PATCH /users/{username}": managed(ids={"username": "desk-of-p2"}, body={"description": "x"}),
    "DELETE /users/{username}": managed(ids={"username": "desk-of-p2"}),
    "POST /clients": managed(body=ACCOUNT),
    "GET /clients": Rule(READERS, "security_admin", query={"entity": "P2"}),
    "PATCH /clients/{client_id}": managed(ids={"client_id": "{client}"}, body={"description": "x"}),
    "POST /clients/{client_id}/secret": managed(ids={"client_id": "{client}"}),
    "DELETE /clients/{client_id}": managed(ids={"client_id": "{client}"}),
    "PUT /entities/{code}": Rule(ADMIN),
    "GET /entities": Rule(READERS),
    "POST /agents": managed(body={"principal": "P2", "agent": "P1"}),
    "GET /agents": Rule(READERS),
    "DELETE /agents/{agent}": managed(ids={"agent": "P1"}, query={"principal": "P2"}),
}


async def add_records(market, record_ids):
    await market.admin.post("/users", USER)
    record_ids["client"] = (await market.admin.post("/clients", ACCOUNT))["client_id"]
