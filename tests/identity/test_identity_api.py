import pytest
from sqlalchemy import select

from seem_common.tokens import Tokens
from seem_identity.tables import accounts
from tests.harness import accepted, refused

PASSWORD = "correct horse ⚡ staple"


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start(without=("network", "intake", "transmission", "scheduler", "engine", "reporting"))
    return market


def sign_in(market, username, password):
    return market.http.post("/token", data={"grant_type": "password", "username": username, "password": password})


async def test_a_client_gets_a_token_by_form_or_by_basic_and_its_secret_is_shown_once(market):
    client = await market.admin.post("/clients", {"roles": ["trader"], "entity": "P1"})
    client_id, secret = client["client_id"], client.pop("client_secret")
    grant = {"grant_type": "client_credentials"}
    for answer in (
        await market.http.post("/token", data={**grant, "client_id": client_id, "client_secret": secret}),
        await market.http.post("/token", data=grant, auth=(client_id, secret)),
    ):
        caller = Tokens(market.settings).verify(accepted(answer)["access_token"])
        assert (caller.roles, caller.entity, answer.headers["cache-control"]) == ({"trader"}, "P1", "no-store")
    assert await market.admin.items("/clients") == [client]

    wrong = await market.http.post("/token", data=grant, auth=(client_id, "wrong"))
    assert (wrong.status_code, wrong.json()["error"]) == (401, "invalid_client")


async def test_a_user_signs_in_until_disabled_and_only_a_hash_is_stored(market):
    for name, role in (("root", "admin"), ("Night.Desk", "operator")):
        await market.admin.post("/users", {"username": name, "password": PASSWORD, "roles": [role]})
    assert accepted(await sign_in(market, "night.desk", PASSWORD))["token_type"] == "Bearer"
    async with market.runtimes["identity"].read() as session:
        rows = await session.rows(select(accounts))
    assert all(row["secret_hash"].startswith("$argon2id$") for row in rows)
    assert "horse" not in repr(rows)

    assert accepted(await market.admin.send("DELETE", "/users/night.desk"))["disabled_at"]
    assert refused(await market.admin.send("DELETE", "/users/root")) == ("last_admin", None)
    for name, password in [("night.desk", PASSWORD), ("root", "wrong"), ("root", ""), ("nobody\0", PASSWORD)]:
        assert refused(await sign_in(market, name, password)) == ("invalid_grant", None)
    assert (await sign_in(market, "root", PASSWORD)).status_code == 200


async def test_bad_accounts_and_grants_are_refused(market):
    user = {"username": "desk", "password": PASSWORD, "roles": ["auditor"]}
    await market.admin.post("/users", user)
    assert refused(await market.admin.send("POST", "/users", user | {"username": "DESK"})) == ("duplicate", "username")
    for changes, field in [
        ({"password": "short"}, "password"),
        ({"username": "two words"}, "username"),
        ({"roles": []}, "roles"),
        ({"roles": ["king"]}, "roles[0]"),
        ({"roles": ["trader"]}, "entity"),
        ({"roles": ["trader", "transmission"], "entity": "P1"}, "roles"),
        ({"entity": "P1"}, "entity"),
    ]:
        answer = await market.admin.send("POST", "/users", user | {"username": "other"} | changes)
        assert refused(answer) == ("invalid_input", field)
        assert "horse" not in answer.text
    assert len(await market.admin.items("/users")) == 1

    assert refused(await market.http.post("/token", data={"grant_type": "magic"}))[0] == "unsupported_grant_type"
    assert refused(await market.http.post("/token", json={"grant_type": "password"}))[0] == "invalid_request"
    assert refused(await market.http.post("/token", data={"username": "x" * 20_000}))[0] == "body_too_large"
