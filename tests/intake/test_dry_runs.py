import pytest

from tests.harness import accepted, at, order, refused


@pytest.fixture
def trader(intake_market):
    return intake_market.trader("P1")


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/orders", order(price="5000")),
        ("/orders/batches", {"items": [order(price="5000")]}),
        ("/orders/ranges", order(price="5000", interval_end=at("15:00").isoformat())),
    ],
)
async def test_a_dry_run_gives_the_warnings_and_stores_nothing(trader, path, body):
    warnings = accepted(await trader.send("POST", path, body, dry_run="true"))["warnings"]
    assert await trader.items("/orders") == []
    assert warnings == (await trader.post(path, body))["warnings"] != []


@pytest.mark.parametrize(
    ("method", "path", "name"),
    [("POST", "/orders", "dryrun"), ("POST", "/orders", "Dry-Run"), ("DELETE", "/orders/{id}", "dry_run")],
)
async def test_a_dry_run_that_would_be_ignored_is_refused(trader, method, path, name):
    placed = await trader.post("/orders", order())
    answer = await trader.send(method, path.format(**placed), order(), **{name: "true"})
    assert refused(answer) == ("invalid_input", name)
    assert [each["status"] for each in await trader.items("/orders")] == ["submitted"]


async def test_a_dry_run_of_a_change_leaves_the_order(trader):
    placed = await trader.post("/orders", order())
    assert accepted(await trader.send("PATCH", f"/orders/{placed['id']}", {"mw": 8}, dry_run="true"))["mw"] == 8
    assert (await trader.get(f"/orders/{placed['id']}"))["mw"] == 24


async def test_a_dry_run_that_is_misspelt_places_nothing(trader):
    assert refused(await trader.send("POST", "/orders", order(), dry_run="ture")) == ("invalid_input", "dry_run")


async def test_orders_can_be_paged_from_the_newest(trader):
    await trader.post("/orders/ranges", order(interval_end=at("15:00").isoformat()))
    first = await trader.get("/orders", newest_first=True, limit=2)
    rest = await trader.items("/orders", newest_first=True, cursor=first["next"])
    assert [*first["items"], *rest] == (await trader.items("/orders"))[::-1]
