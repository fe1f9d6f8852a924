import io
from datetime import date

import pytest
from openpyxl import Workbook

from seem_common.sheets.errors import CellError
from seem_common.sheets.reader import read_sheet
from seem_intake.auction import sheets
from tests.auction.fixtures import FIRM, HOURLY, RECALLABLE, started
from tests.harness import accepted, at, refused


def read(text):
    return [sheets.read_block(row) for row in read_sheet(text.encode(), sheets.ORDERS).rows]


@pytest.mark.parametrize(
    ("header", "cells", "auction", "units"),
    [
        ("Auction,Units", f"{FIRM.upper()},2", FIRM, 2),
        ("Auction,MW", f"{HOURLY.lower()},100", HOURLY, 100),
        ("Product,Delivery Date,MW", "Firm LD,7/17/2026,100 MW", FIRM, 2),
        ("Product,Start,Units,MW", "Recall,2026-07-17 06:00,3,150", RECALLABLE, 3),
        ("Product,Date,HE,Units", "Non-Firm,15-Jul-26,17,5.0", HOURLY, 5),
        ("Product,Start,MW", "hour ahead,7/15/2026 5:00 PM EDT,5", HOURLY, 5),
        ("Product,Date,HE,Zone,MW", "non_firm,2026-11-01,2,CST,5", "non_firm-2026-11-01T07Z", 5),
        ("Auction,Product,Date,Units", f"{FIRM},firm_ld,2026-07-17,1", FIRM, 1),
    ],
)
def test_a_row_names_its_auction_and_volume_in_any_usual_way(header, cells, auction, units):
    [row] = read(f"{header},Side,Price ($/MWh),AON\n{cells},Sell,$30.50,x")
    assert (row.order.auction, row.order.side, row.block.units) == (auction, "offer", units)
    assert (str(row.block.price), row.block.in_full) == ("30.50", True)


@pytest.mark.parametrize(
    ("header", "cells", "column", "cause"),
    [
        ("auction,units", f"{HOURLY},1.5", "units", "whole number"),
        ("auction,units", f"{FIRM},50 MW", "units", "column named mw"),
        ("auction,mw", f"{FIRM},75", "mw", "multiple of 50"),
        ("auction,mw", f"{HOURLY},2000000", "mw", "over the limit"),
        ("auction,units,mw", f"{FIRM},50,50", "mw", "not 50 units"),
        ("auction,product,units", f"{FIRM},recallable,1", "auction", "other cells"),
        ("auction,date,units", f"{FIRM},2026-07-20,1", "auction", "other cells"),
        ("product,date,units", "non_firm,2026-07-15,1", "hour_ending", "is required"),
        ("product,date,he,units", "non_firm,2026-11-01,2,1", "hour_ending", "comes twice"),
        ("product,date,he,units", "firm_ld,2026-07-17,7,1", "hour_ending", "must be empty"),
        ("product,start,units", "non_firm,2026-07-15 16:15,1", "delivery_start", "not on the hour"),
        ("product,start,units", "firm_ld,2026-07-17 07:00,1", "delivery_start", "06:00"),
        ("date,units", "2026-07-17,1", "product", "is required"),
        ("auction,units,dependent", f"{FIRM},1,yes", "dependent", "only an offer"),
    ],
)
def test_a_doubtful_row_is_refused_by_its_cell(header, cells, column, cause):
    with pytest.raises(CellError, match=cause) as raised:
        read(f"{header},side,price\n{cells},buy,30")
    assert (raised.value.row, raised.value.column) == (2, column)


@pytest.mark.parametrize(
    "header",
    [",,MW,\nauction,side,units,price", "auction,side,units,price\n,,MW,$/MWh", "auction,side,Units 1 [MW],Price 1"],
)
def test_units_that_are_said_to_be_mw_are_read_as_mw(header):
    [row] = read_sheet(f"{header}\n{FIRM},sell,100,30".encode(), sheets.ORDERS).rows
    assert [entry.block.block.units for entry in sheets.read_entries(row)] == [2]


def test_a_file_whose_volumes_are_not_read_is_refused_and_not_taken_for_empty_slots():
    with pytest.raises(CellError, match="mw: is missing from the header"):
        read(f"auction,side,price,blocks (MW)\n{FIRM},sell,30,100")


async def test_rows_become_orders_and_limits_and_a_file_is_stored_whole_or_not_at_all(new_market):
    market = await started(new_market, at("14:40"), "S", "X", without=("engine", "reporting", "notifier", "scheduler"))
    s, book, file = market.trader("S"), Workbook(), io.BytesIO()
    for row in [
        ["Product", "Date", "HE", "Side", "MW", "Price", "Dependent", "Order"],
        ["Firm LD", date(2026, 7, 17), None, "sell", 100, 30.1, "yes", "base"],
        ["Firm LD", date(2026, 7, 17), None, "sell", 50, 28, "no", "spare"],
        ["Firm LD", date(2026, 7, 17), None, "sell", 50, 34.35, None, "base"],
        ["Non-firm", date(2026, 7, 15), 17, "buy", 7, -2, None, None],
    ]:
        book.active.append(row)
    book.save(file)

    async def upload(content, path="/auction-orders/uploads", **query):
        return await s.send("POST", path, content=content, content_type="text/csv", **query)

    assert {each["id"] for each in accepted(await upload(file.getvalue(), dry_run=True))["items"]} == {None}
    assert await s.items("/auction-orders") == []
    stored = accepted(await upload(file.getvalue()))["items"]
    assert [(e["auction"], e["dependent"], e["rows"], [b["price"] for b in e["blocks"]]) for e in stored] == [
        (FIRM, True, [2, 4], ["30.10", "34.35"]),
        (FIRM, False, [3], ["28.00"]),
        (HOURLY, False, [5], ["-2.00"]),
    ]
    assert refused(await upload(file.getvalue())) == ("invalid_file", "row 5, column auction")  # a second bid
    assert len(await s.items("/auction-orders")) == 3

    limits = "/credit-limits/uploads"
    assert refused(await upload("Bidder;Limit\nX;5\nZ;6", limits)) == ("invalid_file", "row 3, column buyer")
    assert await s.items("/credit-limits") == []
    accepted(await upload('Bidder,Credit limit ($)\nX,"$1,250,000.00"', limits))
    assert [(each["buyer"], each["available"]) for each in await s.items("/credit-limits")] == [("X", "1250000.00")]
