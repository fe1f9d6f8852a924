"""Filters, sorting, paging, grouping and exports, on a small made-up report."""

import io
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random
from zipfile import ZipFile

import pytest
from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

from seem_market.postings import day_of
from seem_market.values import FieldError
from seem_reporting.framework import exports, groups, ordering
from seem_reporting.framework.columns import Column, count, dollars, price
from seem_reporting.framework.definition import Reading, Report, register
from seem_reporting.framework.layout import Layout, plan_for
from seem_reporting.framework.query import shape
from tests.reporting.history import csv_rows, time

FIRST = time("2026-11-01T06:00Z")  # 01:00 CDT, which comes again an hour later
COLUMNS = (
    Column("at", "At", "time"),
    Column("n", "N", "integer"),
    Column("day", "Day", "date"),
    Column("name", "Name"),
    Column("ticked", "Ticked", "flag"),
    count("mwh", "Energy"),
    price("price", "Price", weight="mwh"),
    dollars("amount", "Amount"),
)


def row(n, name, mwh, price):
    price = price and Decimal(price)
    values = (
        FIRST + timedelta(hours=n // 2),
        n,
        date(2026, 11, 1),
        name,
        n % 2 == 0,
        mwh,
        price,
        price and price * mwh,
    )
    return dict(zip((each.name for each in COLUMNS), values, strict=True))


ROWS = [row(0, "b", 1, "10.00"), row(1, "a", 2, "-4.01"), row(2, "b", 3, "20.00"), row(3, None, 4, None)]


async def table_of(rows=ROWS, cursor=None, **layout):
    async def batches(reading):
        for start in range(0, len(rows), 2):
            if rows[start]["at"] >= reading.remaining.start:
                yield rows[start : start + 2][::-1]

    report = Report("made-up", "Made up", "", COLUMNS, ("at", "n"), batches)
    period = day_of(FIRST)._replace(end=FIRST + timedelta(days=30))
    return await shape(report, Reading(None, period), plan_for(COLUMNS, Layout(**layout)), cursor)


async def cells(rows=ROWS, **layout):
    table = await table_of(rows, **layout)
    return [[each[column.name] for column in table.columns] async for batch in table.all_rows() for each in batch]


async def file_of(write, rows):
    table = await table_of(rows)
    return b"".join([chunk async for chunk in write(table.columns, table.all_rows(), "made-up")])


@pytest.mark.parametrize(
    ("filters", "passed"),
    [
        (["name:eq:b"], [0, 2]),
        (["name:ne:b"], [1, 3]),
        (["name:contains:B", "mwh:gt:1"], [2]),
        (["name:in:a|c"], [1]),
        (["price:lt:0"], [1]),
        (["price:ge:10"], [0, 2]),
        (["price:empty:true"], [3]),
        (["ticked:eq:no"], [1, 3]),
        (["at:eq:2026-11-01T01:00:00-06:00"], [2, 3]),
        (["day:le:2026-10-31"], []),
    ],
)
async def test_a_filter_compares_by_the_columns_kind(filters, passed):
    assert await cells(columns="n", filter=filters) == [[n] for n in passed]


@pytest.mark.parametrize(
    ("layout", "field", "cause"),
    [
        ({"columns": "n,prize"}, "columns", "unknown column 'prize'. Is it 'price'?"),
        ({"columns": "n,n"}, "columns", "twice"),
        ({"sort": "-zzz"}, "sort", "The columns are at, n,"),
        ({"sort": "n", "group_by": "name"}, "sort", "unknown column"),
        ({"group_by": "zzz"}, "group_by", "unknown column"),
        ({"group_by": "name", "columns": "day"}, "columns", "Put day in group_by, or ask for day:min or day:max"),
        ({"group_by": "name", "columns": "day:sum"}, "columns", "a group cannot show"),
        ({"group_by": "name", "pivot": "name"}, "pivot", "also in group_by"),
        ({"filter": ["name=b"]}, "filter", "unknown column"),
        ({"filter": ["name:like:b"]}, "filter", "COLUMN:OPERATOR:VALUE"),
        ({"filter": ["mwh:contains:1"]}, "filter", "is for text"),
        ({"filter": ["price:gt:NaN"]}, "filter", "not a finite number"),
        ({"filter": ["at:gt:2026-11-01T01:00"]}, "filter", "has no UTC offset"),
    ],
)
async def test_a_bad_layout_is_refused_with_its_cause(layout, field, cause):
    with pytest.raises(FieldError) as raised:
        await cells(**layout)
    assert raised.value.field == field
    assert cause in raised.value.cause


@pytest.mark.parametrize("sort", [None, "name,-price", "-name,ticked", "-at"])
async def test_pages_and_an_export_give_each_row_once_and_in_one_order(sort, monkeypatch):
    monkeypatch.setattr(ordering, "RUN_ROWS", 16)
    rng = Random(0)
    rows = [
        row(n, rng.choice(["a", "B", "é", None]), 1, rng.choice(["-1.00", "9.00", "10.00", None])) for n in range(101)
    ]
    expected = list(rows)
    for name in reversed(sort.split(",") if sort else []):
        filled = [each for each in expected if each[name.lstrip("-")] is not None]
        filled.sort(key=lambda each: each[name.lstrip("-")], reverse=name.startswith("-"))
        expected = filled + [each for each in expected if each not in filled]
    paged, cursor = [], None
    while cursor or not paged:
        page, cursor = await (await table_of(rows, cursor, sort=sort)).page(cursor, 7)
        paged += page
    assert paged == expected
    assert await cells(rows, columns="n", sort=sort) == [[each["n"]] for each in expected]


async def test_a_cursor_works_only_with_its_own_sorting():
    _, cursor = await (await table_of(sort="name")).page(None, 1)
    for wrong in (cursor, "x", "W10", "eyJhdCI6IDEsICJuIjogW119"):
        with pytest.raises(FieldError, match="cursor"):
            await table_of(cursor=wrong)


async def test_a_group_weights_its_prices_and_has_none_where_nothing_traded():
    assert await cells(group_by="name", sort="-mwh") == [
        ["b", 4, Decimal("17.50"), Decimal("70.00"), 2],
        [None, 4, None, None, 1],
        ["a", 2, Decimal("-4.01"), Decimal("-8.02"), 1],
    ]
    assert await cells(group_by="day", columns="price:min,day,mwh:mean,name:max") == [
        [Decimal("-4.01"), date(2026, 11, 1), Decimal("2.50"), "b"]
    ]


async def test_a_pivot_makes_a_column_of_each_value():
    table = await table_of(group_by="ticked", pivot="name", columns="mwh")
    assert [each.name for each in table.columns] == ["ticked", "mwh[a]", "mwh[b]", "mwh[]"]
    assert await cells(group_by="ticked", pivot="name", columns="mwh", sort="mwh[b]") == [
        [True, None, 4, None],
        [False, 2, None, 4],
    ]


async def test_too_many_groups_or_pivot_columns_are_refused():
    many = [row(n, str(n), 1, "1.00") for n in range(groups.MOST_PIVOT_COLUMNS + 1)]
    with pytest.raises(FieldError, match="makes over 500 columns"):
        await cells(many, pivot="name", columns="mwh")
    with pytest.raises(FieldError, match="makes over 3 groups"):
        groups.Groups([COLUMNS[1]], [], most=3).add(ROWS)


async def test_users_text_stays_text_and_a_negative_price_stays_a_number():
    texts = ["=1+1", "+1", "-1", "@A1", "{=A1}", "<r>x</r>", "http://a.example", 'a,"b"', "007"]
    rows = [row(n, text, 1, "-4.01") for n, text in enumerate(texts)]
    lines = csv_rows(await file_of(exports.as_csv, rows))
    assert [each["name"] for each in lines] == [f"'{text}" for text in texts[:4]] + texts[4:]
    assert {each["price"] for each in lines} == {"-4.01"}
    sheet = load_workbook(io.BytesIO(await file_of(exports.as_xlsx, rows))).active
    assert [(cell.data_type, cell.value) for cell in sheet["D"][1:]] == [("s", text) for text in texts]
    assert {(cell.data_type, cell.value) for cell in sheet["G"][1:]} == {("n", -4.01)}


async def test_a_workbook_keeps_every_character_of_text_and_every_digit_of_money():
    texts = [" a & b ", "line\nbreak\r", "\x01\uffff", "_x0041_x0042_", "]]></t>", "é😀"]
    file = await file_of(exports.as_xlsx, [row(n, text, 1, "90071992547409.93") for n, text in enumerate(texts)])
    assert [unescape(cell.value) for cell in load_workbook(io.BytesIO(file)).active["D"][1:]] == texts
    assert ZipFile(io.BytesIO(file)).read("xl/worksheets/sheet1.xml").count(b">90071992547409.93<") == 2 * len(texts)


async def test_a_workbook_has_real_cells_and_continues_on_a_new_sheet(monkeypatch):
    monkeypatch.setattr(exports, "ROWS_IN_A_SHEET", 3)
    book = load_workbook(io.BytesIO(await file_of(exports.as_xlsx, ROWS)))
    assert book.sheetnames == ["made-up", "made-up (2)"]
    for sheet in book:
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:H3")
        assert [cell.value for cell in sheet[1]] == [each.name for each in COLUMNS]
    one_oclock, midnight = (datetime.fromisoformat(f"2026-11-01T0{hour}:00") for hour in (1, 0))
    assert [cell.value for cell in book.worksheets[0][2]] == [one_oclock, 0, midnight, "b", True, 1, 10, 10]
    assert [cell.value for cell in book.worksheets[1][3]] == [one_oclock, 3, midnight, None, False, 4, None, None]
    assert [sheet["A2"].number_format[-5:] for sheet in book] == ['"CDT"', '"CST"']


def test_a_report_that_is_defined_wrongly_cannot_be_registered():
    with pytest.raises(ValueError, match=r"lacks the columns \['id'\]"):
        register(Report("made-up", "", "", COLUMNS, ("id",)))
    with pytest.raises(ValueError, match="two reports named hourly"):
        register(Report("hourly", "", "", COLUMNS, ("at",)))
