"""Loss rates and loss factors are separate inputs, each with its own start and end."""

import pytest

from tests.harness import accepted, at, refused
from tests.parts import on_both_databases
from tests.uploads.fixtures import workbook


@pytest.fixture
async def market(new_market):
    """PTP1 has posted a rate of 50 and a factor of 3."""
    market = new_market()
    await market.start_registered(only=("network", "transmission"))
    await market.provider("PTP1").post("/losses", {"rate": "50", "factor_pct": "3"})
    return market


def posting(start, end=None, **values):
    return {"effective_from": at(start).isoformat(), "effective_until": end and at(end).isoformat(), **values}


async def post(market, start, end=None, **values):
    return await market.provider("PTP1").post("/losses", posting(start, end, **values))


async def in_force(market, *times):
    """Each as the rate and the factor."""
    found = []
    for time in times:
        [own] = await market.provider("PTP1").items("/losses/in-force", interval_start=at(time))
        found.append(tuple(float(own[name][name]) for name in ("rate", "factor_pct")))
    return found


def upload(market, content, **query):
    return market.provider("PTP1").send("POST", "/losses/uploads", content=content, content_type="text/csv", **query)


@on_both_databases
async def test_a_new_factor_outlasts_the_rates_that_were_already_scheduled(market):
    await post(market, "17:00", rate="60")
    await post(market, "16:00", factor_pct="2")
    assert await in_force(market, "15:45", "16:00", "17:00") == [(50, 3), (50, 2), (60, 2)]


async def test_an_interval_clears_on_the_rate_of_one_posting_and_the_factor_of_another(market):
    for provider in ("PTP2", "PTP3"):
        await market.provider(provider).post("/losses", {"rate": "0", "factor_pct": "0"})
    await post(market, "16:00", rate="60")
    paths = await market.admin.items("/paths", source="BA1.GEN", sink="BA3.LOAD", interval_start=at("16:00"))
    assert float(paths[0]["losses"]) == 1.8


async def test_a_posting_with_an_end_gives_way_to_the_one_before(market):
    await post(market, "16:00", "17:00", rate="70")
    assert await in_force(market, "15:45", "16:45", "17:00") == [(50, 3), (70, 3), (50, 3)]


async def test_of_two_postings_for_an_hour_the_later_counts_unless_it_has_no_end_and_began_earlier(market):
    await post(market, "16:00", "20:00", rate="70")
    await post(market, "15:00", rate="55")
    await post(market, "17:00", "18:00", rate="80")
    await post(market, "19:00", rate="90")
    rates = [rate for rate, _ in await in_force(market, "15:00", "16:00", "17:00", "18:00", "19:00")]
    assert rates == [55, 70, 80, 70, 90]


async def test_a_factor_that_a_scheduled_posting_will_replace_gets_a_warning(market):
    await post(market, "17:00", rate="60", factor_pct="3")
    [warning] = (await post(market, "16:00", factor_pct="2"))["warnings"]
    assert warning == "At 2026-07-15T22:00:00+00:00 the factor becomes 3.0000, by your earlier posting 2."


async def test_a_provider_with_only_one_of_the_two_is_told_that_it_is_closed(market):
    [warning] = (await market.provider("PTP2").post("/losses", {"rate": "45"}))["warnings"]
    assert warning.startswith("You have no factor for 2026-07-15T19:15:00+00:00")
    assert (await market.provider("PTP2").post("/losses", {"factor_pct": "2"}))["warnings"] == []


async def test_a_posting_can_be_withdrawn_until_its_first_gate_and_stays_on_the_list(market):
    first, second = [(await post(market, start, rate="60"))["version"] for start in ("15:00", "16:00")]
    accepted(await market.provider("PTP1").send("DELETE", f"/losses/{first}"))
    assert await in_force(market, "15:00") == [(50, 3)]
    withdrawn = [each["withdrawn_by"] for each in await market.provider("PTP1").items("/losses")]
    assert withdrawn == [None, "client:PTP1", None]

    market.clock.time = at("15:45")
    assert refused(await market.provider("PTP1").send("DELETE", f"/losses/{second}")) == ("gate_closed", "version")


@pytest.mark.parametrize(
    ("bad", "expected"),
    [
        (posting("14:00", rate="1"), ("gate_closed", "items[1].effective_from")),
        (posting("17:00", "17:00", rate="1"), ("invalid_input", "items[1].effective_until")),
        (posting("16:00", rate="1"), ("invalid_input", "items[1].effective_from")),
        (posting("17:00"), ("invalid_input", "items[1].rate")),
    ],
)
async def test_a_batch_is_stored_whole_or_not_at_all(market, bad, expected):
    batch = {"items": [posting("16:00", rate="60"), bad]}
    assert refused(await market.provider("PTP1").send("POST", "/losses/batches", batch)) == expected
    assert await in_force(market, "16:00") == [(50, 3)]


async def test_a_file_gives_rates_by_the_hour_and_a_dry_run_stores_nothing(market):
    text = "Date,HE,Loss Rate ($/MWh)\n7/15/2026,17,$61.50\n7/15/2026,18,62\n7/15/2026,19,\n"
    assert accepted(await upload(market, text, dry_run=True))["skipped_rows"] == [4]
    assert await in_force(market, "16:00") == [(50, 3)]
    accepted(await upload(market, text))
    assert await in_force(market, "16:00", "17:00", "18:00") == [(61.5, 3), (62, 3), (50, 3)]


async def test_a_file_gives_a_factor_for_whole_days_through_the_last(market):
    [stored] = accepted(await upload(market, "Start date,End date,Loss Factor (%)\n8/1/2026,8/31/2026,1.95%\n"))[
        "items"
    ]
    span = stored["effective_from"], stored["effective_until"]
    assert (span, stored["factor_pct"]) == (("2026-08-01T05:00:00Z", "2026-09-01T05:00:00Z"), "1.9500")


async def test_a_cell_that_excel_shows_as_a_percentage_is_read_as_it_shows(market):
    def as_percentage(sheet):
        sheet["B2"].number_format = "0.00%"

    book = workbook(["start", "loss factor"], ["2026-07-15 16:00", 0.0195], edit=as_percentage)
    assert accepted(await upload(market, book))["items"][0]["factor_pct"] == "1.9500"


async def test_a_factor_that_looks_like_a_fraction_gets_a_warning(market):
    [warning] = accepted(await upload(market, "start,factor\n2026-07-15 16:00,0.0195\n"))["warnings"]
    assert "was read as 0.0195%" in warning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,rate\n2026-07-15 16:15,60", "is not on the hour"),
        ("start,end,rate\n2026-08-01,2026-08-31,60", "could be the last day, or the day after it"),
        ("date,HE17,HE18\n2026-07-15,60,61", "Give each hour its own row"),
        ("tsp,start,rate\nPTP2,2026-07-15 16:00,60", "this upload is for PTP1"),
        ("start,rate\n2026-07-15 16:00,2%", "is not a number"),
    ],
)
async def test_a_file_that_leaves_a_doubt_is_refused_with_its_cause(market, text, cause):
    answer = await upload(market, text)
    assert (refused(answer)[0], cause in answer.text) == ("invalid_file", True), answer.text


@pytest.mark.parametrize("format_", ["csv", "xlsx"])
async def test_an_export_can_be_uploaded_again_and_changes_nothing(market, format_):
    await post(market, "16:00", rate="60", factor_pct="2")
    await post(market, "16:00", rate="61")
    await post(market, "17:00", "18:00", factor_pct="4")
    export = await market.provider("PTP1").send("GET", "/losses/uploads/export", format=format_)
    assert len(accepted(await upload(market, export.content))["skipped"]) == 3
    assert await in_force(market, "15:00", "16:00", "17:00", "18:00") == [(50, 3), (61, 2), (61, 4), (61, 2)]


async def test_a_posting_that_was_replaced_does_not_come_back(market):
    await post(market, "18:00", rate="60")
    await post(market, "16:00", "20:00", rate="70")
    await post(market, "17:00", rate="90")
    assert await in_force(market, "16:00", "17:00", "18:00") == [(70, 3), (90, 3), (60, 3)]


async def test_an_export_that_is_uploaded_unedited_changes_nothing(market):
    await post(market, "17:00", rate="60")
    await post(market, "15:00", "20:00", rate="70")
    market.clock.time = at("15:10")
    exported = await market.provider("PTP1").send("GET", "/losses/uploads/export", format="csv")
    answer = accepted(await upload(market, exported.content))
    assert (answer["items"], [each["reason"] for each in answer["skipped"]]) == ([], ["unchanged"])
    assert await in_force(market, "17:00") == [(70, 3)]


@pytest.mark.parametrize(
    "content",
    ["date,hour,loss_rate\n8/1/2026,17,250", "date,hour_ending,loss_rate\n8/1/2026,17,31\n8/1/2026,,250"],
)
async def test_a_row_whose_hour_cannot_be_read_is_not_taken_for_a_whole_day(market, content):
    assert (await upload(market, content)).status_code == 422


async def test_a_row_with_no_end_draws_a_warning_if_a_column_was_ignored(market):
    answer = accepted(await upload(market, "date,sunset,loss_rate\n8/1/2026,8/2/2026,250"))
    assert "No end was read" in answer["warnings"][0]
