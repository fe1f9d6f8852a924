import time

import pyotp
import pytest
from sqlalchemy import select

from seem_identity.tables import accounts
from tests.harness import accepted, refused
from tests.identity.fixtures import PASSWORD, ask_for_token, holding, new_user, signed_in
from tests.parts import on_both_databases


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start(only=("identity", "scheduler"))
    return market


async def turn_on(user):
    """Gives the authenticator, whose present code has been used."""
    authenticator = pyotp.parse_uri((await user.post("/me/second-factor", {"password": PASSWORD}))["uri"])
    assert (await user.send("PUT", "/me/second-factor", {"otp": authenticator.now()})).status_code == 204
    return authenticator


def next_code(authenticator):
    return authenticator.at(int(time.time()) + 30)


@on_both_databases
async def test_a_user_with_a_second_factor_needs_a_code_and_each_code_works_once(market):
    authenticator = await turn_on(await new_user(market, "desk", "trader", "P1"))
    code = next_code(authenticator)
    assert refused(await ask_for_token(market, "desk")) == ("otp_required", None)
    assert refused(await ask_for_token(market, "desk", "the wrong password", otp=code)) == ("invalid_grant", None)
    accepted(await ask_for_token(market, "desk", otp=code))
    assert refused(await ask_for_token(market, "desk", otp=code)) == ("invalid_grant", None)


async def test_guessing_codes_is_slowed_like_guessing_passwords(market):
    await turn_on(await new_user(market, "desk", "trader", "P1"))
    answers = [await ask_for_token(market, "desk", otp="é\0no") for _ in range(6)]
    assert [each.status_code for each in answers] == [400] * 5 + [429]


async def test_a_secret_counts_only_once_it_is_confirmed_and_is_stored_encrypted(market):
    user = await new_user(market, "desk", "trader", "P1")
    secret = (await user.post("/me/second-factor", {"password": PASSWORD}))["secret"]
    assert refused(await user.send("PUT", "/me/second-factor", {"otp": "000"})) == ("invalid_input", "otp")
    accepted(await ask_for_token(market, "desk"))
    async with market.runtimes["identity"].read() as session:
        assert secret not in repr(await session.rows(select(accounts)))


async def test_a_stolen_token_alone_can_neither_add_nor_remove_a_second_factor(market):
    user = await new_user(market, "desk", "trader", "P1")
    assert refused(await user.send("POST", "/me/second-factor", {"password": "guess"})) == ("invalid_input", "password")
    user = await signed_in(market, "desk", otp=next_code(await turn_on(user)))
    removal = await user.send("POST", "/me/second-factor/removal", {"password": PASSWORD, "otp": "000"})
    assert refused(removal) == ("invalid_input", "otp")
    assert refused(await user.send("POST", "/me/second-factor", {"password": PASSWORD})) == ("wrong_state", None)


async def test_a_user_turns_its_second_factor_off_with_both_factors(market, monkeypatch):
    authenticator = await turn_on(await new_user(market, "desk", "trader", "P1"))
    user, later_s = await signed_in(market, "desk", otp=next_code(authenticator)), time.time() + 30
    monkeypatch.setattr(time, "time", lambda: later_s)
    both = {"password": PASSWORD, "otp": next_code(authenticator)}
    assert (await user.send("POST", "/me/second-factor/removal", both)).status_code == 204
    accepted(await ask_for_token(market, "desk"))


async def test_a_security_administrator_removes_a_lost_second_factor(market):
    await turn_on(await new_user(market, "desk", "trader", "P1"))
    manager = market.user("security_admin", "P1")
    assert [each["has_second_factor"] for each in await manager.items("/users")] == [True]
    accepted(await manager.send("DELETE", "/users/desk/second-factor"))
    accepted(await ask_for_token(market, "desk"))


async def test_where_a_company_requires_one_a_user_without_it_can_only_turn_it_on(market):
    before, other = await new_user(market, "desk", "trader", "P1"), await new_user(market, "other", "trader", "P2")
    required = {"requires_second_factor": True}
    accepted(await market.user("security_admin", "P1").send("PATCH", "/account-policy", required))
    assert [(await each.send("GET", "/me")).status_code for each in (before, other)] == [401, 200]

    user = await signed_in(market, "desk")
    assert refused(await user.send("GET", "/halts")) == ("second_factor_required", None)
    user = await signed_in(market, "desk", otp=next_code(await turn_on(user)))
    assert await user.items("/halts") == []


@on_both_databases
async def test_signing_out_revokes_that_sign_ins_tokens_in_every_service_and_no_others(market):
    first = await new_user(market, "desk", "trader", "P1")
    renewed = holding(market, (await first.post("/token/renewal"))["access_token"])
    elsewhere = await signed_in(market, "desk")
    assert (await renewed.send("POST", "/token/revocation")).status_code == 204
    await market.settle()
    for path in ("/me", "/halts"):
        assert [(await each.send("GET", path)).status_code for each in (first, renewed, elsewhere)] == [401, 401, 200]
