import time
from dataclasses import replace

import pytest

from seem_common.auth.tokens import Tokens
from tests.harness import accepted

USER = {"username": "night.desk", "password": "twelve characters"}


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start(only=("identity",))
    await market.admin.post("/users", {**USER, "roles": ["operator"]})
    return market


async def token_from(market, hours_ago):
    tokens = Tokens(market.settings)
    grant = accepted(await market.http.post("/token", data={"grant_type": "password", **USER}))
    caller = tokens.verify(grant["access_token"])
    return tokens.issue(replace(caller, signed_in_s=caller.signed_in_s - int(hours_ago * 3600)))


def renew(market, token):
    return market.http.post("/token/renewal", headers={"Authorization": f"Bearer {token}"})


async def test_a_renewed_token_is_for_the_same_user_and_keeps_the_time_of_its_sign_in(market):
    old = await token_from(market, hours_ago=12.9)
    new = accepted(await renew(market, old))["access_token"]
    before, after = map(Tokens(market.settings).verify, (old, new))
    assert (new != old, after) == (True, before)
    assert after.signed_in_s == before.signed_in_s < time.time() - 12 * 3600


async def test_renewal_stops_thirteen_hours_after_the_password_was_given(market):
    answer = await renew(market, await token_from(market, hours_ago=13.1))
    assert (answer.status_code, answer.json()["code"]) == (409, "wrong_state")


async def test_a_revoked_token_cannot_be_renewed(market):
    token = await token_from(market, hours_ago=0)
    accepted(await market.admin.send("DELETE", "/users/night.desk"))
    assert (await renew(market, token)).status_code == 401


async def test_an_api_client_cannot_renew(market):
    client = await market.admin.post("/clients", {"roles": ["operator"]})
    secrets = (client["client_id"], client["client_secret"])
    grant = accepted(await market.http.post("/token", data={"grant_type": "client_credentials"}, auth=secrets))
    assert (await renew(market, grant["access_token"])).status_code == 409
