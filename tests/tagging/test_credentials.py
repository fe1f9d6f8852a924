import logging

import pytest
import structlog
from pydantic import SecretStr

from tests.harness import accepted, refused
from tests.tagging.fixtures import exchange

LOGIN = {"system": "oasis", "code": "P2", "username": "desk", "password": "swordfish"}


async def test_credentials_are_encrypted_and_never_given_back_or_logged(tagging, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    with structlog.testing.capture_logs() as logged:
        market = await tagging.open()
        await tagging.match()
        await tagging.tag(status="executed")
    paths = ("/credentials", "/services/tagging/audit-trail", "/tags", "/reservations")
    shown = [await market.admin.items(path) for path in paths]
    assert all(shown)
    stored = b"".join(each.read_bytes() for each in tmp_path.glob("*.sqlite3*")).decode("latin-1")
    assert [each for each in tagging.secrets if each in f"{shown}{stored}{logged}{caplog.text}"] == []


async def test_a_providers_own_login_beats_the_general_one_and_a_wrong_one_is_tried_once(tagging):
    market = await tagging.open()
    security_admin = market.user("security_admin", "P2")
    accepted(await security_admin.send("PUT", "/credentials", LOGIN | {"provider": "PTP2"}))
    await tagging.match()
    tag = await tagging.tag(status="not_executed", legs=["WITHDRAWN", None, "WITHDRAWN"])
    assert tag["cause"].endswith("PTP2/BA1-BA3 was turned away: the node refused the login (HTTP 401)")
    assert tagging.grid.calls["transrequest"] == 3

    assert (await security_admin.send("DELETE", "/credentials", system="oasis", provider="PTP2")).status_code == 204
    await tagging.match(exchange("E2"))
    await tagging.tag("E2", status="executed")


async def test_an_exchange_whose_party_has_no_credentials_sends_nothing(tagging):
    await tagging.open(logins=["P2"])
    await tagging.match()
    assert (await tagging.tag(status="not_executed"))["cause"] == "P3 has no usable OASIS credentials for PTP3"
    assert not tagging.grid.calls


async def test_credentials_under_a_lost_key_show_as_unusable(tagging):
    market = await tagging.open(logins=["P2"])
    market.settings = market.settings.model_copy(update={"encryption_key": SecretStr("k" * 32)})
    await tagging.restart()
    assert [each["usable"] for each in await market.admin.items("/credentials")] == [False, False]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"username": "a:b"}, "username"),
        ({"password": "swordfish\r\nX: y"}, "password"),
        ({"password": "swordfish" * 50}, "password"),
        ({"system": "etag", "provider": "PTP1"}, "provider"),
        ({"participant": None}, "participant"),
    ],
)
async def test_bad_credentials_are_refused_without_being_quoted(new_market, change, field):
    market = new_market()
    await market.start(only=["tagging"])
    answer = await market.admin.send("PUT", "/credentials", LOGIN | {"participant": "P2"} | change)
    assert refused(answer) == ("invalid_input", field)
    assert "swordfish" not in answer.text
