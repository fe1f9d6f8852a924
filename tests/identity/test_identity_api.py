from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import select, update

from seem_common.auth.tokens import Tokens
from seem_identity.tables import accounts, failures
from tests.harness import accepted, refused

PASSWORD = "correct horse ⚡ staple"


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start(only=("identity", "scheduler"))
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
    assert await market.admin.items("/clients") == [client | {"warnings": []}]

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


async def test_a_security_administrator_manages_its_own_entity_and_each_change_is_in_the_audit_log(market):
    manager, user = market.user("security_admin", "P1"), {"username": "desk", "password": PASSWORD, "roles": ["trader"]}
    assert (await manager.post("/users", user))["entity"] == "P1"
    for changes, expected in [
        ({"roles": ["admin"]}, ("forbidden", "roles")),
        ({"roles": ["trader", "transmission"]}, ("invalid_input", "roles")),
    ]:
        assert refused(await manager.send("POST", "/users", user | {"username": "other"} | changes)) == expected
        assert refused(await manager.send("PATCH", "/users/desk", changes)) == expected
    accepted(await manager.send("PATCH", "/users/desk", {"roles": ["transmission"], "password": PASSWORD + "!"}))
    accepted(await manager.send("DELETE", "/users/desk"))

    audit_log = await manager.items("/services/identity/audit-trail")
    assert [(each["action"], each["target"], each["changed_by"]) for each in audit_log] == [
        (f"account_{what}", "user:desk", "client:P1") for what in ("created", "changed", "disabled")
    ]
    assert audit_log[1]["details"] == {"new_secret": True, "roles": "transmission"}
    for path in ("/users", "/services/identity/audit-trail"):
        assert await market.user("security_admin", "P2").items(path) == []


async def test_failed_sign_ins_are_throttled_whether_or_not_the_name_exists(market):
    await market.admin.post("/users", {"username": "desk", "password": PASSWORD, "roles": ["auditor"]})
    for name in ("desk", "nobody"):
        assert [(await sign_in(market, name, "wrong")).status_code for _ in range(6)] == [400] * 5 + [429]
    too_soon = await sign_in(market, "desk", PASSWORD)
    assert (refused(too_soon)[0], int(too_soon.headers["retry-after"]) <= 10) == ("too_many_requests", True)

    async with market.runtimes["identity"].write() as tx:
        await tx.execute(update(failures).values(last_at=datetime.now(UTC) - timedelta(seconds=11)))
    assert [(await sign_in(market, "desk", each)).status_code for each in (PASSWORD, "wrong")] == [200, 400]
    assert [(await sign_in(market, "nobody", "wrong")).status_code for _ in range(2)] == [400, 429]


async def test_others_failures_never_lock_a_client_out(market):
    client = await market.admin.post("/clients", {"roles": ["trader"], "entity": "P1"})
    tries = [*["wrong"] * 6, client["client_secret"]]
    grant = {"grant_type": "client_credentials", "client_id": client["client_id"]}
    answers = [await market.http.post("/token", data={**grant, "client_secret": each}) for each in tries]
    assert [each.status_code for each in answers] == [401] * 5 + [429, 200]


async def test_a_revoked_token_stops_working_at_every_service(market):
    await market.admin.post("/users", {"username": "desk", "password": PASSWORD, "roles": ["auditor"]})
    new_password = {"current_password": PASSWORD, "new_password": PASSWORD + "!"}
    for password, revoke in [
        (PASSWORD, lambda own: market.http.put("/me/password", json=new_password, headers=own)),
        (PASSWORD + "!", lambda _: market.admin.send("PATCH", "/users/desk", {"roles": ["regulator"]})),
        (PASSWORD + "!", lambda _: market.admin.send("DELETE", "/users/desk")),
    ]:
        own = {"Authorization": f"Bearer {accepted(await sign_in(market, 'desk', password))['access_token']}"}
        accepted(await market.http.get("/halts", headers=own))
        assert (await revoke(own)).is_success
        await market.settle()
        for path in ("/me", "/halts"):
            assert refused(await market.http.get(path, headers=own)) == ("unauthenticated", None)
