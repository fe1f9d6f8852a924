import pytest

from tests.harness import START, accepted, at, details, order, refused

CODES = [f"P{n}" for n in range(1, 7)]
REPORT = "/public/reports/interval-prices"


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start_open(without=("identity", "notifier", "tagging"))
    for code in CODES[4:]:
        await market.admin.post("/participants", {"code": code, **details(code)})
    await market.settle()
    for code in CODES:
        others = [other for other in CODES if other != code]
        accepted(await market.trader(code).send("PUT", "/profile", {"counterparties": others}))
    return market


async def trade(market, sellers, buyers):
    """12 MW on each side, all at one price."""
    for side, codes in (("offer", sellers), ("bid", buyers)):
        for code in codes:
            await market.trader(code).post("/orders", order(side, mw=4))
    await market.clear()


async def turn(market, *, on):
    accepted(await market.admin.send("PUT", "/reports/interval-prices/publication", {"enabled": on}))


async def prices(market):
    return [each["weighted_average_price"] for each in accepted(await market.http.get(REPORT))["items"]]


async def test_the_report_is_off_until_the_administrator_turns_it_on(market):
    async def is_offered():
        names = [each["name"] for each in await market.admin.items("/public/reports")]
        return "interval-prices" in names, (await market.http.get(REPORT)).status_code

    assert await is_offered() == (False, 404)
    await turn(market, on=True)
    assert await is_offered() == (True, 200)
    await turn(market, on=False)
    assert await is_offered() == (False, 404)
    assert (
        refused(await market.admin.send("PUT", "/reports/hourly/publication", {"enabled": False}))[0] == "wrong_state"
    )


@pytest.mark.parametrize(
    ("sellers", "buyers", "expected"),
    [
        (["P1", "P2", "P3"], ["P4", "P5", "P6"], "48.06"),
        (["P1", "P2", "P2"], ["P4", "P5", "P6"], None),
        (["P1", "P2", "P3"], ["P4", "P5", "P5"], None),
    ],
)
async def test_an_ended_interval_has_a_price_only_if_three_sellers_and_three_buyers_traded(
    market, sellers, buyers, expected
):
    await turn(market, on=True)
    await trade(market, sellers, buyers)
    assert len(await market.admin.items("/exchanges", interval_start=START)) == 3
    assert await prices(market) == []
    market.clock.time = at("14:30")
    assert await prices(market) == [expected]
