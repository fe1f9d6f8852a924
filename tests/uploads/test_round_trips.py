"""Files that are exported, edited and sent back, and files that replace a book."""

import io

import pytest
from openpyxl import load_workbook

from tests.auction.fixtures import FIRM, RECALLABLE, bid, give_credit, offer, register
from tests.harness import accepted, at, order, refused, span
from tests.parts import on_both_databases
from tests.uploads.fixtures import download, upload, workbook

HEADER = "side,location,interval_start,mw,price"
AUCTION, ATC, SEGMENT = "/auction-orders/uploads", "/atc/uploads", "PTP1/BA1-BA2"
LATER = at("15:00").isoformat()
in_both_formats = pytest.mark.parametrize("format_", ["csv", "xlsx"])


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start_registered(only=("identity", "network", "intake", "transmission"))
    return market


@pytest.fixture
def trader(market):
    return market.trader("P1")


@pytest.fixture
async def offeror(market):
    await register(market, "P1", "P2", "TOTAL")
    return market.trader("P1")


def counts(answer):
    summary = accepted(answer)["summary"]
    return {name: summary[name] for name in ("new", "changed", "unchanged", "cancelled") if summary[name]}


async def book(trader):
    return [(each["mw"], each["price"]) for each in await trader.items("/orders", status="submitted")]


async def exported(trader, path="/orders/uploads"):
    return (await download(trader, f"{path}/export")).decode()


@in_both_formats
async def test_an_export_that_is_sent_back_changes_nothing(trader, format_):
    await trader.post("/orders", order(book="=1+1", strategy="007", trader="'-x", client_order_id="Café, 1"))
    await trader.post("/orders", order("bid", price="-5.25", in_full=True, draft=True))
    content = await download(trader, "/orders/uploads/export", format=format_)
    assert counts(await upload(trader, content, mode="replace")) == {"unchanged": 2}
    assert [each["version"] for each in await trader.items("/orders")] == [1, 1]


@in_both_formats
async def test_the_bids_and_offers_report_is_read_back_even_after_a_gate(new_market, format_):
    market = new_market()
    await market.start_registered(only=("network", "intake", "reporting"))
    trader = market.trader("P1")
    for terms in (order(), order(interval_start=LATER, draft=True), order(price="1")):
        last = await trader.post("/orders", terms)
    await trader.send("DELETE", f"/orders/{last['id']}")
    await market.settle()
    market.clock.time = at("14:05")
    answer = await upload(trader, await download(trader, "/reports/bids-and-offers", format=format_))
    assert (counts(answer), len(answer.json()["skipped_rows"])) == ({"unchanged": 2}, 1)


async def test_a_row_with_an_id_changes_that_order(trader):
    first, _ = [await trader.post("/orders", order(price=price)) for price in ("22.00", "35.00")]
    assert counts(await upload(trader, (await exported(trader)).replace("22.00", "26"))) == {
        "changed": 1,
        "unchanged": 1,
    }
    assert [each["price"] for each in await trader.items(f"/orders/{first['id']}/history")] == ["22.00", "26.00"]


async def test_a_column_that_the_file_lacks_is_left_as_it_is(trader):
    placed = await trader.post("/orders", order(book="East", strategy="Peak", in_full=True))
    [item] = accepted(await upload(trader, f"{HEADER},book,id\nsell,BA1.GEN,7/15/2026 14:15,8,35,,{placed['id']}"))[
        "items"
    ]
    assert (item["mw"], item["book"], item["strategy"], item["in_full"]) == (8, None, "Peak", True)


@pytest.mark.parametrize(("draft", "old", "new"), [(False, "submitted", "cancelled"), (True, "draft", "submitted")])
async def test_a_status_that_is_edited_takes_effect(trader, draft, old, new):
    await trader.post("/orders", order(draft=draft))
    accepted(await upload(trader, (await exported(trader)).replace(old, new)))
    assert [each["status"] for each in await trader.items("/orders")] == [new]


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [
        ("14:15", "14:30", "interval_start"),
        (",24,", ",0,", "mw"),
        ("submitted", "draft", "status"),
        ("A-1", "B", "client_order_id"),
    ],
)
async def test_an_edit_that_an_order_cannot_take_is_refused(trader, old, new, column):
    await trader.post("/orders", order(client_order_id="A-1"))
    answer = await upload(trader, (await exported(trader)).replace(old, new))
    assert refused(answer) == ("invalid_file", f"row 2, column {column}")


async def test_a_cancellation_that_comes_after_the_gate_is_refused_and_not_skipped(market, trader):
    await trader.post("/orders", order())
    text = await exported(trader)
    market.clock.time = at("14:00")
    answer = await upload(trader, text.replace("submitted", "cancelled"))
    assert refused(answer) == ("invalid_file", "row 2, column interval_start")


async def test_a_copied_row_must_lose_its_id(trader):
    await trader.post("/orders", order())
    text = await exported(trader)
    assert refused(await upload(trader, text + text.splitlines()[1])) == ("invalid_file", "row 3, column id")


async def test_an_old_export_does_not_bring_back_a_cancelled_order(trader):
    placed, text = await trader.post("/orders", order()), await exported(trader)
    await trader.send("DELETE", f"/orders/{placed['id']}")
    assert refused(await upload(trader, text)) == ("invalid_file", "row 2, column id")


async def test_overwriting_a_later_change_gets_a_warning(trader):
    placed, text = await trader.post("/orders", order()), await exported(trader)
    accepted(await trader.send("PATCH", f"/orders/{placed['id']}", {"mw": 8}))
    assert "has overwritten that change" in " ".join(accepted(await upload(trader, text))["warnings"])


async def test_another_participants_id_is_like_one_that_does_not_exist(market, trader):
    await trader.post("/orders", order())
    answer = await upload(market.trader("P2"), (await exported(trader)).replace("P1", "P2").replace("35.00", "1"))
    assert "you have no order" in answer.json()["detail"]


async def test_an_agents_file_must_name_the_principal_whose_order_it_changes(market, trader):
    await market.admin.post("/agents", {"principal": "P2", "agent": "P1"})
    await market.settle()
    placed = await trader.post("/orders", order(participant="P2"))
    answer = await upload(trader, f"{HEADER},id\nsell,BA1.GEN,7/15/2026 14:15,8,35,{placed['id']}", mode="replace")
    assert refused(answer) == ("invalid_file", "row 2, column participant")


async def test_a_past_order_can_be_sent_again_for_another_interval(market, trader):
    placed, text = await trader.post("/orders", order()), await exported(trader)
    await trader.send("DELETE", f"/orders/{placed['id']}")
    assert counts(await upload(trader, text.replace("14:15", "15:15"))) == {"new": 1}


async def test_each_order_of_a_range_gets_its_own_client_order_id(trader):
    answer = await upload(trader, f"{HEADER},client_order_id\nsell,BA1.GEN,7/15/2026 14:15-14:45,8,35,A")
    assert [each["client_order_id"] for each in accepted(answer)["items"]] == ["A/20260715T1915Z", "A/20260715T1930Z"]


@on_both_databases
async def test_replace_makes_the_file_the_whole_book_of_its_own_intervals(market, trader):
    for terms in (
        order(),
        order("bid"),
        order(mw=8, client_order_id="A"),
        order(interval_start=at("14:30").isoformat()),
    ):
        await trader.post("/orders", terms)
    await trader.post("/orders", order(mw=40, interval_start=LATER))
    await market.trader("P2").post("/orders", order())
    rows = ["14:15,24,35,", "14:15,12,35,A", "14:15,4,50,", "14:30,0,,"]
    text = "\n".join([f"{HEADER},client_order_id", *(f"sell,BA1.GEN,7/15/2026 {row}" for row in rows)])
    answer = await upload(trader, text, mode="replace")
    assert counts(answer) == {"new": 1, "changed": 1, "unchanged": 1, "cancelled": 2}
    assert sorted(await book(trader)) == [(4, "50.00"), (12, "35.00"), (24, "35.00"), (40, "35.00")]
    assert await book(market.trader("P2")) == [(24, "35.00")]


async def test_replace_keeps_an_equal_order_whose_labels_the_file_leaves_out(trader):
    await trader.post("/orders", order(book="East", client_order_id="A"))
    assert counts(await upload(trader, f"{HEADER}\nsell,BA1.GEN,7/15/2026 14:15,24,35", mode="replace")) == {
        "unchanged": 1
    }


async def test_a_replacement_with_one_bad_row_cancels_nothing(trader):
    await trader.post("/orders", order())
    text = f"{HEADER}\nsell,BA1.GEN,7/15/2026 14:15,8,35\nsell,NOWHERE,7/15/2026 14:15,8,35"
    assert refused(await upload(trader, text, mode="replace"))[0] == "invalid_file"
    assert await book(trader) == [(24, "35.00")]


async def test_a_replacement_with_a_hidden_row_is_refused(trader):
    rows = [HEADER.split(","), *[["sell", "BA1.GEN", "7/15/2026 14:15", 8, 35]] * 2]
    content = workbook(*rows, edit=lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    assert refused(await upload(trader, content, mode="replace")) == ("invalid_file", "row 3")


async def test_a_preview_totals_each_side_and_stores_nothing(trader):
    await trader.post("/orders", order())
    rows = [
        "sell,BA1.GEN,7/15/2026 14:15-14:45,20,24.50,",
        "buy,BA3.LOAD,7/15/2026 14:15,8,-5,",
        "b,BA3.LOAD,7/15/2026 14:15,8,9,x",
    ]
    summary = accepted(await upload(trader, "\n".join([f"{HEADER},draft", *rows]), mode="replace", dry_run=True))[
        "summary"
    ]
    assert (summary["offers"], summary["bids"]) == ({"mwh": 10, "dollars": "245.00"}, {"mwh": 2, "dollars": "-10.00"})
    assert await book(trader) == [(24, "35.00")]


async def test_the_markets_faults_come_with_the_files_in_its_own_zone(trader):
    errors = (await upload(trader, "side,location,start (EPT),mw,price\nsell,NOWHERE,7/15/2026 14:00,6,9")).json()[
        "errors"
    ]
    causes = {each["column"]: each["cause"] for each in errors}
    assert causes.keys() == {"mw", "location", "interval_start"}
    assert causes["interval_start"].startswith("the gate for 2026-07-15 14:00 EDT closed at 2026-07-15 13:45 EDT")


async def test_ranges_that_make_too_many_orders_are_refused(trader):
    text = f"{HEADER},end\n" + "sell,BA1.GEN,7/15/2026 15:00,4,9,7/21/2026 15:00\n" * 9000
    assert refused(await upload(trader, text))[0] == "file_too_large"


@in_both_formats
async def test_an_auction_export_that_is_sent_back_changes_nothing(offeror, format_):
    for terms in (offer(FIRM, (2, 30), (1, 31, True), dependent=True), offer(FIRM, (1, 30)), bid(RECALLABLE, (1, 9))):
        await offeror.post("/auction-orders", terms)
    content = await download(offeror, f"{AUCTION}/export", format=format_)
    assert counts(await upload(offeror, content, AUCTION, mode="replace")) == {"unchanged": 3}


async def test_an_edited_auction_export_changes_and_withdraws_its_orders(offeror):
    await offeror.post("/auction-orders", offer(FIRM, (2, 30), (1, 31)))
    await offeror.post("/auction-orders", bid(RECALLABLE, (1, 9)))
    text = (await exported(offeror, AUCTION)).replace("31.00", "32").replace("9.00,no,no,,submitted", "9,,,,cancelled")
    assert counts(await upload(offeror, text, AUCTION)) == {"changed": 1, "cancelled": 1}
    [left] = await offeror.items("/auction-orders", status="submitted")
    assert [block["price"] for block in left["blocks"]] == ["30.00", "32.00"]


async def test_replace_withdraws_the_other_orders_of_the_files_auctions(offeror):
    for terms in (bid(FIRM, (1, 9)), offer(RECALLABLE, (1, 30))):
        await offeror.post("/auction-orders", terms)
    answer = await upload(offeror, f"auction,side,mw,price\n{FIRM},buy,100,10", AUCTION, mode="replace")
    assert counts(answer) == {"new": 1, "cancelled": 1}
    assert answer.json()["summary"]["bids"] == {"mwh": 1600, "dollars": "16000.00"}


@in_both_formats
async def test_credit_limits_are_read_back_even_for_a_bidder_named_total(market, offeror, format_):
    await give_credit(market, "P1", P2="1250000.10", TOTAL=0)
    content = await download(offeror, "/credit-limits/uploads/export", format=format_)
    items = accepted(await upload(offeror, content, "/credit-limits/uploads"))["items"]
    assert [(each["buyer"], each["limit"]) for each in items] == [("P2", "1250000.10"), ("TOTAL", "0.00")]


@in_both_formats
async def test_future_atc_is_read_back_as_its_overrides(market, format_):
    provider = market.provider("PTP1")
    await provider.post("/atc", {"items": [span(SEGMENT, at("15:00"), at("17:00"), mw=40)]})
    overrides = [span(SEGMENT, at("15:30"), at("16:00"), mw=0), span(SEGMENT, at("17:00"), at("18:00"), mw=8)]
    await provider.post("/atc/overrides", {"items": overrides})
    answer = accepted(await upload(provider, await download(provider, f"{ATC}/export", format=format_), ATC))
    found = [(each["start"][11:16], each["end"][11:16], each["mw"]) for each in answer["items"]]
    assert (found, answer["skipped_rows"]) == ([("20:30", "21:00", 0), ("22:00", "23:00", 8)], [2, 4])


async def test_each_template_is_filled_in_from_its_drop_down_lists_and_accepted(market, offeror):
    typed = {
        "interval_start": "7/15/2026 15:00",
        "start": "7/15/2026 15:00",
        "mw": 100,
        "override_mw": 8,
        "price": 30,
        "limit": 5,
    }
    for user, path in [
        *((offeror, each) for each in ("/orders/uploads", AUCTION, "/credit-limits/uploads")),
        (market.provider("PTP1"), ATC),
    ]:
        template, file = (
            load_workbook(io.BytesIO(await download(user, f"{path}/template", format="xlsx"))),
            io.BytesIO(),
        )
        sheet = template.active
        for rule in sheet.data_validations.dataValidation:
            choices = [row[0].value for row in template["Lists"][rule.formula1.partition("!")[2].replace("$", "")]]
            cell = sheet.cell(2, next(iter(rule.sqref.ranges)).min_col)
            cell.value = next((each for each in ("offer", "P2") if each in choices), choices[0])
        for heading in sheet[1]:
            sheet.cell(2, heading.column, typed.get(heading.value))
        template.save(file)
        answer = accepted(await upload(user, file.getvalue(), path))
        assert (len(answer["items"]), answer["ignored_columns"]) == (1, []), path
        headings = (await download(user, f"{path}/template")).decode("utf-8-sig").strip().split(",")
        assert headings == [each.value for each in sheet[1]]
