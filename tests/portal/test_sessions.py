import asyncio
import re

import httpx
import pytest
from playwright.async_api import expect
from sqlalchemy import select

from seem_common.auth.access import sign_outs
from tests.harness import accepted
from tests.portal.browsing import PASSWORD
from tests.portal.site import Site

FORM = {"username": "operator", "password": PASSWORD}


@pytest.fixture
async def market(new_market, gateway):
    market = new_market()
    await market.start(only=("identity", "scheduler"))
    await gateway.open(market)
    return market


@pytest.fixture
async def http(portal, market):
    await market.admin.post("/users", {**FORM, "roles": ["operator"]})
    async with httpx.AsyncClient(base_url=portal.url, trust_env=False, timeout=60) as http:
        yield http


def sign_in(http, origin=None, host=None, form=FORM):
    headers = {"Origin": origin or str(http.base_url).rstrip("/")} | ({"Host": host} if host else {})
    return http.post("/sign-in", data=form, headers=headers)


async def is_signed_in(http, key):
    return (await http.get("/account", headers={"Cookie": f"seem_session={key}"})).status_code == 200


async def test_the_cookie_is_hidden_from_scripts_and_other_sites_and_secure_over_https(http):
    cookie = (await sign_in(http, "https://market.example", "market.example")).headers["set-cookie"]
    assert {"HttpOnly", "SameSite=lax", "Secure"} <= set(cookie.split("; "))


@pytest.mark.parametrize(
    ("request_", "because"),
    [
        ({"origin": "http://market.example", "host": "market.example"}, "plain"),
        ({"form": FORM | {"password": "not the password"}}, "wrong"),
        ({"form": {"demo": "operator"}}, "wrong"),
    ],
)
async def test_no_session_begins_over_plain_http_or_without_the_password(http, request_, because):
    answer = await sign_in(http, **request_)
    assert (answer.headers["location"], answer.headers.get("set-cookie")) == (f"/sign-in?because={because}", None)


async def test_only_the_portals_own_pages_can_write_or_open_a_socket(http):
    key = (await sign_in(http)).cookies["seem_session"]
    socket = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    socket["Sec-WebSocket-Key"] = "c2l4dGVlbiBsZXR0ZXJzLg=="
    path = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
    for origin in ({"Origin": "https://elsewhere.example"}, {"Origin": "null"}, {}):
        assert (await http.post("/sign-out", headers=origin)).status_code == 403
        assert (await http.post("/sign-in", data=FORM, headers=origin)).status_code == 403
        assert (await http.get(path, headers=socket | origin)).status_code == 403
    assert await is_signed_in(http, key)
    assert (await http.post("/sign-out", headers={"Origin": str(http.base_url).rstrip("/")})).status_code == 303
    assert not await is_signed_in(http, key)


async def test_a_session_outlives_its_token_while_in_use_and_expires_when_left(http, market, gateway):
    await gateway.open(market, token_lifetime_s=6)
    used, left = [(await sign_in(http, "https://a.example", "a.example")).cookies["seem_session"] for _ in range(2)]
    for _ in range(7):
        await asyncio.sleep(1)
        as_its_page_does = {"Origin": "https://a.example", "Host": "a.example", "Cookie": f"seem_session={used}"}
        used = (await http.post("/session", headers=as_its_page_does)).cookies.get("seem_session", used)
        assert await is_signed_in(http, used)
    assert not await is_signed_in(http, left)


async def test_an_open_page_leaves_when_its_user_is_disabled(market, visit):
    operator = await visit("operator")
    accepted(await market.admin.send("DELETE", "/users/operator"))
    await operator.sees("Your session has ended")
    await expect(operator.page.get_by_text("try the demo")).to_have_count(0)


async def test_the_portal_is_ready_and_says_when_the_api_is_not(http, gateway):
    assert (await http.get("/readyz")).json() == {"status": "ok"}
    assert "python_info" in (await http.get("/metrics")).text
    await gateway.close()
    await asyncio.sleep(0.6)  # the last reading of the clock serves for a moment
    assert (await http.get("/readyz")).json()["status"] == "degraded"


async def test_signing_out_revokes_the_token(http, market):
    async def revoked_sessions():
        async with market.runtimes["identity"].read() as session:
            return len(await session.rows(select(sign_outs)))

    await sign_in(http)
    assert await revoked_sessions() == 0
    await http.post("/sign-out", headers={"Origin": str(http.base_url).rstrip("/")})
    assert await revoked_sessions() == 1


async def test_another_portal_knows_the_session(http, api_port, tmp_path):
    key, other = (
        (await sign_in(http)).cookies["seem_session"],
        Site(tmp_path, "serve", "portal", SEEM_API_URL=f"http://127.0.0.1:{api_port}"),
    )
    await asyncio.to_thread(other.process.start)
    try:
        async with httpx.AsyncClient(base_url=other.url, trust_env=False, timeout=60) as second:
            assert await is_signed_in(second, key)
    finally:
        other.process.stop()


async def test_a_forged_cookie_signs_nobody_in(http):
    head, claims, _ = (await sign_in(http)).cookies["seem_session"].split(".")
    assert [await is_signed_in(http, each) for each in (f"{head}.{claims}.AAAA", "nonsense")] == [False, False]


@pytest.mark.parametrize("asked", ["//elsewhere.example", "https://elsewhere.example/operations", "/desk"])
async def test_sign_in_leads_only_to_one_of_the_users_own_pages(http, asked):
    home = (await sign_in(http, form=FORM | {"page": asked})).headers["location"]
    assert (await http.get(home)).headers["location"] == "/operations"


async def test_a_pages_libraries_are_compressed(http):
    scripts = re.findall(r'src="(/_nicegui/[^"]+/static/[^"]+\.js)"', (await http.get("/sign-in")).text)
    answers = [await http.get(each) for each in scripts * 2]
    assert {each.headers["content-encoding"] for each in answers} == {"gzip"}
    assert sum(each.num_bytes_downloaded for each in answers) < sum(len(each.content) for each in answers) / 2
