import io
import zipfile
from datetime import date, datetime, time

import pytest
from openpyxl import Workbook

from seem_common.sheets.reader import read_sheet
from seem_common.sheets.times import read_start
from seem_intake.uploads import LAYOUT
from tests.harness import accepted, refused

HEADER = "side,location,interval_start,mw,price,in_full,max_price,book"
CLEAN = f"""{HEADER}
offer,BA1.GEN,2026-07-15T19:15:00Z,1200,1200.50,true,1500.00,Café
bid,BA3.LOAD,2026-07-15T19:30:00Z,8,-5.00,false,,
"""
TERMS = [
    ("offer", "BA1.GEN", "2026-07-15T19:15:00Z", 1200, "1200.50", True, "1500.00", "Café"),
    ("bid", "BA3.LOAD", "2026-07-15T19:30:00Z", 8, "-5.00", False, None, None),
]


def workbook(*rows):
    book, file = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def wall(hour, minute):
    return datetime.combine(date(2026, 7, 15), time(hour, minute))


AS_SAVED = {
    "clean": CLEAN.encode(),
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".50", ",50").replace(".00", ",00").encode(),
    "dressed up": """Orders for Wednesday,,,

 Side , LOCATION,Interval Start,MW,Price ($/MWh),In Full,Max Price,Book
Sell,BA1.GEN,7/15/2026 2:15 PM,"1,200","$1,200.50",x,"$1,500",Café
,,,,,,,
Buy , BA3.LOAD ,07/15/26 14:30,8.0,(5.00),No,,
""".encode(),
    "hour ending": """Date,HE,Quarter,side,location,mw,price,in_full,max_price,book
7/15/2026,15,2,S,BA1.GEN,1200,1200.5,Yes,1500,Café
2026-07-15,HE15,3,B,BA3.LOAD,8,-5,,,
""".encode(),
    "workbook": workbook(
        ["Orders"],
        [],
        HEADER.upper().split(","),
        ["Sell", "BA1.GEN", wall(14, 15), 1200, 1200.5, True, 1500, "Café"],
        ["Buy", "BA3.LOAD", wall(14, 30), 8.0, -5, False],
    ),
}


async def upload(market, content, **query):
    return await market.trader("P1").send("POST", "/orders/uploads", content=content, content_type="text/csv", **query)


def terms_of(items):
    return [tuple(each[name] for name in HEADER.split(",")) for each in items]


async def test_a_file_as_people_save_it_gives_the_same_orders_as_a_clean_one(intake_market):
    for name, content in AS_SAVED.items():
        assert terms_of(accepted(await upload(intake_market, content, dry_run=True))["items"]) == TERMS, name
    assert await intake_market.admin.items("/orders") == []
    for _ in range(2):
        accepted(await upload(intake_market, AS_SAVED["workbook"], key="once"))
    assert terms_of(await intake_market.admin.items("/orders")) == TERMS


async def test_a_bad_file_stores_nothing_and_each_fault_has_its_row_and_column(intake_market):
    faults = {
        "hold,BA1.GEN,2026-07-15 14:15,4,9": "side",
        "sell,NOWHERE,2026-07-15 14:15,4,9": "location",
        "sell,BA1.GEN,2026-07-15 14:20,4,9": "interval_start",
        "sell,BA1.GEN,2026-07-15 13:15,4,9": "interval_start",
        "sell,BA1.GEN,2026-07-15 14:15,6,9": "mw",
        "sell,BA1.GEN,2026-07-15 14:15,4,9.999": "price",
        "sell,BA1.GEN,2026-07-15 14:15,4,": "price",
        "sell,BA1.GEN,2026-07-15 14:15,4,9,perhaps": "in_full",
    }
    answer = await upload(intake_market, CLEAN + "\n".join(faults))
    assert refused(answer)[0] == "invalid_file"
    assert [(each["row"], each["column"]) for each in answer.json()["errors"]] == list(enumerate(faults.values(), 4))

    bomb = io.BytesIO(AS_SAVED["workbook"])
    with zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", b" " * 40 * 2**20)
    for content, code in [
        (b"", "invalid_file"),
        (HEADER, "invalid_file"),
        (CLEAN.replace("in_full", "in_ful"), "invalid_file"),
        (CLEAN.replace("1200.50", "1,200.50").replace("Café", "Café,x"), "invalid_file"),
        (AS_SAVED["workbook"][:-40], "invalid_file"),
        (CLEAN.replace("Café", "Crème brûlée").encode().replace(b"false,,", b"false,,\xe9"), "invalid_file"),
        (b"%PDF-1.7\n\x00\x01\x02", "invalid_file"),
        (CLEAN + "bid,BA3.LOAD,2026-07-15 14:15,4,9\n" * 9_999, "file_too_large"),
        (bomb.getvalue(), "file_too_large"),
        (b" " * (8 * 2**20 + 1), "body_too_large"),
    ]:
        assert refused(await upload(intake_market, content))[0] == code
    assert await intake_market.admin.items("/orders") == []


def first_row(columns, cells):
    return read_sheet(f"side\tlocation\tmw\tprice\t{columns}\nbid\tX\t4\t1,200\t{cells}".encode(), LAYOUT).rows[0]


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("start", "11/1/2026 1:15 AM", "comes twice"),
        ("start", "11/1/2026 1:15 AM CDT", "2026-11-01T06:15"),
        ("start\tzone", "2026-11-01 01:15\tCST", "2026-11-01T07:15"),
        ("start", "3/8/2026 2:30", "does not exist"),
        ("start", "2026-01-15 14:15", "2026-01-15T20:15"),
        ("start", "15/7/2026 14:15", "is not a date"),
        ("start", "7/15/2026", "no time"),
        ("date\the\tquarter", "11/1/2026\t2\t1", "comes twice"),
        ("date\the\tquarter", "3/8/2026\t3\t4", "does not exist"),
        ("date\the\tquarter", "11/1/2026\t24\t4", "2026-11-02T05:45"),
        ("start\the", "7/15/2026 14:15\t14", "makes it 15"),
    ],
)
def test_a_time_is_market_time_and_an_ambiguous_one_is_refused(columns, cells, expected):
    try:
        outcome = read_start(first_row(columns, cells), "interval_start").isoformat()
    except ValueError as error:
        outcome = f"{error}" if "row 2" in f"{error}" else "no row"
    assert expected in outcome


def test_a_number_that_reads_two_ways_is_refused():
    with pytest.raises(ValueError, match=r"could be 1200 or 1\.200"):
        first_row("start", "").amount("price")
