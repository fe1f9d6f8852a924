"""Who is told of a change to accounts, and who can still make one."""

from datetime import timedelta

import pytest

from tests.auction.fixtures import register
from tests.harness import accepted, refused
from tests.identity.fixtures import PASSWORD, access_changes, account, new_user, signed_in

RECOVER_P1 = {"owner": "entity:P1", "reason": "Its security administrator has left."}


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start_registered(only=("identity", "network", "notifier"))
    return market


async def take_control(user):
    return accepted(await user.send("PATCH", "/account-policy", {"sole_control": True}))


async def actions(market, user):
    await market.settle()
    return [each["action"] for each in await access_changes(user)]


async def test_a_company_is_told_of_each_change_that_the_administrator_makes_to_its_accounts(market):
    await market.admin.post("/users", account("desk", "trader", "P1"))
    for change in ({"password": "another long password"}, {"roles": ["reader"]}):
        accepted(await market.admin.send("PATCH", "/users/desk", change))
    await market.admin.post("/agents", {"principal": "P1", "agent": "P2"})
    accepted(await market.admin.send("DELETE", "/users/desk"))

    expected = ["account_created", "secret_replaced", "account_changed", "agent_appointed", "account_disabled"]
    for role in ("trader", "reader", "security_admin"):
        assert await actions(market, market.user(role, "P1")) == expected
    first = (await access_changes(market.trader("P1")))[0]
    assert (first["target"], first["changed_by"], first["by_administrator"]) == ("user:desk", "client:admin", True)
    assert await actions(market, market.trader("P3")) == []


async def test_a_principal_is_told_of_an_account_that_the_administrator_makes_for_its_agent(market):
    await market.user("security_admin", "P1").post("/agents", {"agent": "P2"})
    await market.admin.post("/clients", {"roles": ["trader"], "entity": "P2"})
    assert await actions(market, market.trader("P1")) == ["agent_appointed", "account_created"]


async def test_a_provider_is_told_when_it_is_handed_to_another_company(market):
    accepted(await market.admin.send("PUT", "/entities/OTHER", {"name": "Other", "providers": ["PTP1"]}))
    assert await actions(market, market.user("security_admin", "PTP1")) == ["provider_moved"]


async def test_the_auditors_are_told_when_the_administrator_makes_itself_an_auditor(market):
    root = await new_user(market, "root", "admin")
    accepted(await root.send("PATCH", "/users/root", {"roles": ["admin", "auditor"]}))
    await market.settle()
    last = (await access_changes(market.user("auditor")))[-1]
    assert (last["target"], last["description"]) == ("user:root", "Its roles were: admin. They are now: admin auditor.")


async def test_an_account_for_a_company_that_does_not_exist_gets_a_warning(market):
    await register(market, "ONLY-AUCTION")
    for code, count in {"P1": 0, "PTP1": 0, "ONLY-AUCTION": 0, "P9": 1}.items():
        client = await market.admin.post("/clients", {"roles": ["reader"], "entity": code})
        user = await market.admin.post("/users", account(code, "reader", code))
        assert len(client["warnings"]) == len(user["warnings"]) == count, code


@pytest.mark.parametrize("roles", [["reader", "transmission"], ["trader", "transmission_reader"]])
async def test_no_account_can_read_both_trades_and_transmission(market, roles):
    answer = await market.admin.send("POST", "/clients", {"roles": roles, "entity": "P1"})
    assert refused(answer) == ("invalid_input", "roles")


async def test_sole_control_closes_every_way_in_for_the_administrator(market):
    owner = await new_user(market, "security", "security_admin", "P1")
    client = (await market.admin.post("/clients", {"roles": ["trader"], "entity": "P1"}))["client_id"]
    await take_control(owner)
    for request in [
        ("POST", "/users", account("mole", "trader", "P1")),
        ("POST", "/clients", {"roles": ["trader"], "entity": "P1"}),
        ("PATCH", "/users/security", {"password": "known to the admin"}),
        ("DELETE", "/users/security/second-factor"),
        ("DELETE", "/users/security"),
        ("POST", f"/clients/{client}/secret"),
        ("POST", "/agents", {"principal": "P1", "agent": "P2"}),
        ("PUT", "/entities/OTHER", {"name": "Other", "providers": ["P1"]}),
    ]:
        assert refused(await market.admin.send(*request)) == ("sole_control", None), request
    await owner.post("/users", account("desk", "trader"))
    await market.admin.post("/users", account("other-desk", "trader", "P2"))


async def test_taking_control_names_the_secrets_that_the_administrator_may_still_know(market):
    owner = await new_user(market, "security", "security_admin", "P1")
    await owner.post("/users", account("desk", "trader"))
    assert "secret of user:security. " in (await take_control(owner))["warnings"][0]

    change = {"current_password": PASSWORD, "new_password": "known to nobody else"}
    assert (await owner.send("PUT", "/me/password", change)).status_code == 204
    warnings = (await take_control(await signed_in(market, "security", change["new_password"])))["warnings"]
    assert "user:security" not in " ".join(warnings)


async def test_an_account_that_the_administrator_made_is_named_even_if_it_changed_its_own_password(market):
    planted = await new_user(market, "backup", "security_admin", "P1")
    await planted.send("PUT", "/me/password", {"current_password": PASSWORD, "new_password": "still known to it"})
    assert "could have made user:backup. " in (await take_control(market.user("security_admin", "P1")))["warnings"][0]


async def test_the_auditor_is_told_when_a_company_gives_up_control(market):
    owner = market.user("security_admin", "P1")
    await take_control(owner)
    accepted(await owner.send("PATCH", "/account-policy", {"sole_control": False}))
    assert await actions(market, market.user("auditor")) == ["policy_changed"] * 2


async def test_the_auditor_is_warned_while_the_administrator_can_become_a_regulator(market):
    assert "regulator" in (await take_control(market.user("auditor")))["warnings"][-1]
    await take_control(market.user("regulator"))
    assert "regulator" not in (await take_control(market.user("auditor")))["warnings"][-1]


async def test_a_security_administrator_can_stop_its_companys_webhooks_but_cannot_read_them(market):
    hook = await market.trader("P1").post(
        "/webhooks", {"url": "https://listener.invalid/", "types": ["order.accepted"]}
    )
    owner, path = market.user("security_admin", "P1"), f"/webhooks/{hook['id']}"
    assert [each["id"] for each in await owner.items("/webhooks")] == [hook["id"]]
    assert await market.user("security_admin", "P2").items("/webhooks") == []
    assert refused(await owner.send("GET", f"{path}/deliveries"))[0] == "not_found"
    assert refused(await owner.send("PATCH", path, {"url": "https://other.invalid/"}))[0] == "not_found"
    accepted(await owner.send("DELETE", path))
    assert await market.trader("P1").items("/webhooks") == []


async def test_under_sole_control_the_administrator_changes_no_declaration_and_gives_no_provider(market):
    owner, signed = market.user("security_admin", "P1"), {"signed_on": "2026-07-01", "signed_by": "Its president"}
    await owner.post("/agents", {"agent": "P2"})
    await take_control(owner)
    answer = await market.admin.send("PUT", "/agents/P2/declaration", signed, principal="P1")
    assert refused(answer)[0] == "sole_control"
    answer = await market.admin.send("PUT", "/entities/P1", {"name": "P1", "providers": ["PTP2"]})
    assert refused(answer)[0] == "sole_control"


async def test_the_auditors_manage_only_their_own_accounts_and_only_once_they_take_control(market):
    auditor, root = await new_user(market, "audit", "auditor"), await new_user(market, "root", "admin")
    assert refused(await auditor.send("POST", "/users", account("second", "auditor"))) == ("forbidden", None)
    await take_control(auditor)

    await auditor.post("/users", account("second", "auditor"))
    assert refused(await auditor.send("POST", "/users", account("third", "admin"))) == ("forbidden", "roles")
    assert refused(await auditor.send("DELETE", "/users/root")) == ("not_found", None)
    assert refused(await root.send("PATCH", "/users/root", {"roles": ["admin", "auditor"]})) == ("sole_control", None)
    assert refused(await root.send("PATCH", "/users/audit", {"roles": ["operator"]})) == ("sole_control", None)


async def test_the_auditors_cannot_take_control_while_an_administrator_is_one_of_them(market):
    await market.admin.post("/users", account("both", "admin") | {"roles": ["admin", "auditor"]})
    answer = await market.user("auditor").send("PATCH", "/account-policy", {"sole_control": True})
    assert (refused(answer), "user:both" in answer.text) == (("wrong_state", None), True)


class TestRecovery:
    @pytest.fixture
    async def admins(self, market):
        admins = [await new_user(market, name, "admin") for name in ("first", "second")]
        market.clock.time += timedelta(minutes=1)
        await take_control(market.user("security_admin", "P1"))
        return admins

    async def approval(self, requester, approver):
        recovery = (await requester.post("/recoveries", RECOVER_P1))["recovery"]
        return await approver.send("POST", f"/recoveries/{recovery['id']}/approval")

    async def test_two_administrators_get_back_in_and_all_concerned_are_told(self, market, admins):
        assert accepted(await self.approval(*admins))["sole_control_since"] is None
        await admins[0].post("/users", account("new-security", "security_admin", "P1"))
        for user in (market.trader("P1"), market.user("auditor"), market.user("regulator")):
            assert {"recovery_requested", "recovery_approved"} <= set(await actions(market, user))

    async def test_a_request_alone_opens_nothing(self, admins):
        assert refused(await self.approval(admins[0], admins[0])) == ("forbidden", None)
        assert refused(await admins[0].send("POST", "/users", account("x", "trader", "P1"))) == ("sole_control", None)

    async def test_an_api_client_is_no_second_person(self, market, admins):
        assert refused(await self.approval(admins[0], market.admin)) == ("wrong_state", None)

    async def test_an_administrator_made_since_must_wait_a_week(self, market, admins):
        newcomer = await new_user(market, "third", "admin")
        assert refused(await self.approval(admins[0], newcomer)) == ("forbidden", None)
        market.clock.time += timedelta(days=7)
        accepted(await self.approval(admins[0], newcomer))

    async def test_resetting_the_other_administrators_password_does_not_get_its_approval(self, market, admins):
        accepted(await admins[0].send("PATCH", "/users/second", {"password": "now known to first"}))
        taken_over = await signed_in(market, "second", "now known to first")
        assert refused(await self.approval(admins[0], taken_over)) == ("forbidden", None)

    async def test_a_request_lapses_after_a_week(self, market, admins):
        recovery = (await admins[0].post("/recoveries", RECOVER_P1))["recovery"]
        market.clock.time += timedelta(days=7)
        assert refused(await admins[1].send("POST", f"/recoveries/{recovery['id']}/approval")) == ("wrong_state", None)
