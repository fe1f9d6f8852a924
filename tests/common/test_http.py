import re
from pathlib import Path

import pytest

from seem_common.http.problems import STATUS_OF_CODE
from seem_common.http.routes import api_router
from seem_common.settings import Settings
from tests.harness import START, accepted, order, refused

DOCS = Path(__file__).parents[2] / "docs"
API_DOCS = "".join(page.read_text() for page in DOCS.rglob("*.md"))


async def routes_of(market):
    paths = accepted(await market.http.get(f"{market.url}/openapi.json"))["paths"]
    return [(method.upper(), path) for path, methods in paths.items() for method in methods]


async def test_the_token_is_checked_before_the_body_is_read(intake_market):
    for headers in ({}, {"Authorization": "Bearer nonsense"}):
        answer = await intake_market.http.post("/orders", content=b"{ not JSON", headers=headers)
        assert refused(answer) == ("unauthenticated", None)


async def test_a_client_over_its_rate_is_told_to_wait_and_no_other_is(new_market):
    market = new_market(requests_per_s=0.1)
    await market.start(only=["identity"])
    answers = [await market.trader("P1").send("GET", "/me") for _ in range(3)]
    assert [each.status_code for each in answers] == [200, 200, 429]
    assert 0 < int(answers[-1].headers["retry-after"]) <= 10
    assert (await market.trader("P2").get("/me"))["entity"] == "P2"


def test_a_route_that_does_not_say_who_may_use_it_cannot_be_declared():
    with pytest.raises(TypeError, match="allow"):
        api_router("test").get("/open")(lambda: None)


async def test_health_metrics_and_docs_work_offline(market):
    for path in ("/healthz", "/readyz"):
        assert accepted(await market.http.get(market.url + path)) == {"status": "ok"}
    assert refused(await market.http.get("/nothing")) == ("not_found", None)
    assert refused(await market.http.put("/clock")) == ("method_not_allowed", None)
    await market.http.get("/clock")
    metrics = (await market.http.get(f"{market.url}/metrics")).text
    assert 'seem_request_seconds_count{method="GET",route="/api/v1/clock",status="200"}' in metrics

    links = re.findall(r'(?:src|href)="([^"]+)"', (await market.http.get(f"{market.url}/docs")).text)
    assert len(links) >= 2
    for link in links:
        assert link.startswith("/")
        assert (await market.http.get(market.url + link)).status_code == 200

    for _, path in await routes_of(market):
        assert re.sub(r"services/\w+", "services/{name}", path.removeprefix("/api/v1")) in API_DOCS

    market.runtimes["intake"].stop()
    assert refused(await market.http.get(f"{market.url}/readyz")) == ("unavailable", None)


def test_the_docs_name_every_error_code_and_setting():
    names = [*STATUS_OF_CODE, *(f"SEEM_{name.upper()}" for name in Settings.model_fields)]
    assert [name for name in names if f"`{name}`" not in API_DOCS] == []


async def test_a_body_is_read_as_people_save_it_and_refused_with_its_cause(intake_market):
    trader = intake_market.trader("P1")
    text = '{"side": "offer", "location": "BA1.GEN", "interval_start": "%s", "mw": 4, "price": %s}'
    good = text % (START.isoformat(), "0.10")
    for encoding in ("utf-8-sig", "utf-16", "utf-32"):
        assert accepted(await trader.send("POST", "/orders", content=good.encode(encoding)))["price"] == "0.10"

    async def endless():
        for _ in range(9):
            yield b" " * 2**20

    for content, expected in [
        (text % (START.isoformat(), "NaN"), ("invalid_input", "price")),
        (text % (START.isoformat(), "24.500000000000000001"), ("invalid_input", "price")),
        (text % (START.isoformat(), "1e999999999999999999999"), ("invalid_json", "body")),
        (good.replace('"side"', '"\\ud800"'), ("invalid_input", "body")),
        (good.replace("BA1.GEN", "\\u0000"), ("invalid_input", "location")),
        ('{"mw": 4, "mw": 8}', ("invalid_json", "body")),
        ('{"mw": 4,', ("invalid_json", "line 1, column 10")),
        ("[" * 100_000, ("nested_too_deeply", "body")),
        ("[" * 33 + "]" * 33, ("nested_too_deeply", "body")),
        ("", ("invalid_json", "body")),
        ("[]", ("invalid_input", "body")),
        ("null", ("invalid_input", "body")),
        (b"\xe9", ("invalid_json", "line 1")),
        (" " * (8 * 2**20 + 1), ("body_too_large", None)),
        (endless(), ("body_too_large", None)),
    ]:
        assert refused(await trader.send("POST", "/orders", content=content)) == expected
    as_text = await trader.send("POST", "/orders", content=good, content_type="text/plain")
    assert refused(as_text) == ("unsupported_media_type", None)
    assert len(await trader.items("/orders")) == 3


async def test_pages_give_each_item_once(intake_market):
    trader = intake_market.trader("P1")
    ids = {(await trader.post("/orders", order()))["id"] for _ in range(5)}
    for user, path, expected in [
        (trader, "/orders", ids),
        (intake_market.admin, "/atc", {item["id"] for item in await intake_market.admin.items("/atc")}),
    ]:
        page = await user.get(path, limit=2)
        seen = page["items"]
        while page["next"]:
            page = await user.get(path, limit=2, cursor=page["next"])
            seen += page["items"]
        assert len(expected) > 4
        assert sorted(item["id"] for item in seen) == sorted(expected)

    for field, value in [("cursor", "x"), ("cursor", "é"), ("cursor", "WzEsMiwzXQ"), ("limit", 0), ("stauts", "x")]:
        assert refused(await trader.send("GET", "/orders", **{field: value})) == ("invalid_input", field)
