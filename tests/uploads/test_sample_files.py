"""The files in `files/`, as desks write them, each with its right result. They go through the real routes."""

import json
from datetime import datetime
from pathlib import Path

import pytest

from tests.auction.fixtures import register
from tests.harness import MAP, accepted, details, refused
from tests.uploads.fixtures import central, upload

FILES = Path(__file__).with_name("files")
WINTER, SPRING, FALL = map(datetime.fromisoformat, ("2026-12-21T06:05Z", "2027-03-14T05:15Z", "2027-11-07T04:15Z"))
AT_TWO = "12-22 14:00 CST"
ONE_HOUR = [AT_TWO, "12-22 14:15 CST", "12-22 14:30 CST", "12-22 14:45 CST"]
REPEATED_HOUR = [f"11-07 01:{minute:02} {zone}" for zone in ("CDT", "CST") for minute in (0, 15, 30, 45)]

# What each accepted file must give: its orders' fields, the rows skipped, and words of a warning.
ORDERS = {
    "accounting-zero-price.csv": {"price": ["0.00"]},
    "blank-mw-rows-in-day-grid.csv": {"starts": [AT_TWO], "skipped_rows": [3, 4, 5]},
    "cst-label-in-summer.csv": {
        "starts": ["03-16 15:00 CDT", "03-16 14:00 CDT", "03-16 14:00 CDT"],
        "warning": "Row 2: CST is not in force",
    },
    "date-and-time-columns.csv": {"starts": ["12-22 14:15 CST"]},
    "draft-column-ignored.csv": {"status": ["draft"]},
    "eastern-in-title-row.csv": {"starts": [AT_TWO], "warning": "names a time zone"},
    "end-column-ignored.csv": {
        "starts": [f"12-22 {hour}:{minute:02} CST" for hour in range(14, 18) for minute in (0, 15, 30, 45)]
    },
    "fall-day-2x-and-2-star.csv": {"starts": ["11-07 01:00 CST"] * 3},
    "fall-day-he02x-with-zone.csv": {"starts": ["11-07 01:00 CDT", "11-07 01:00 CST"]},
    "fall-day-own-xlsx-export-without-zone.xlsx": {"starts": [*REPEATED_HOUR, "11-07 02:00 CST"]},
    "filtered-out-row.xlsx": {"mw": [20, 20], "skipped_rows": [3]},
    "float-noise-17-digits.csv": {"price": ["24.91"]},
    "float-noise-after-subtraction.xlsx": {"price": ["0.10"]},
    "he-ept-heading.csv": {"starts": ["12-22 13:00 CST"]},
    "heading-merged-upward-drops-in-full.xlsx": {"in_full": [True]},
    "hidden-row.xlsx": {"mw": [20, 20], "skipped_rows": [3]},
    "hour-ending-24-time-cell.xlsx": {"starts": ["12-22 00:00 CST", "12-22 22:00 CST", "12-22 23:00 CST"]},
    "hourly-no-quarter.csv": {"starts": ONE_HOUR},
    "interval-number-column.csv": {"starts": ["12-22 14:15 CST"]},
    "merged-date.xlsx": {"starts": ONE_HOUR[:3]},
    "merged-in-full-and-cap.xlsx": {"in_full": [True] * 3, "max_price": ["30.00"] * 3},
    "second-sheet-dropped-silently.xlsx": {"sheet": "Orders", "sheets_not_read": ["Bids"], "warning": "'Bids'"},
    "source-and-sink-columns.csv": {"location": ["SOCO.GEN", "SOCO.LOAD"]},
    "struck-through-row.xlsx": {"mw": [20], "skipped_rows": [3]},
    "time-range-read-as-utc-offset.csv": {"starts": [AT_TWO, "12-22 14:15 CST", "12-22 07:00 CST"]},
    "total-row.csv": {"mw": [20, 20], "skipped_rows": [4]},
    "trade-date-taken-as-flow-date.csv": {"starts": [AT_TWO], "ignored_columns": ["Trade Date"]},
    "two-row-merged-header.xlsx": {"mw": [20], "price": ["24.50"]},
    "units-row-under-header.csv": {"starts": [AT_TWO], "skipped_rows": [2]},
    "unquoted-thousands-shifts-cells.csv": {"warning": "cut at a thousands comma"},
    "wide-hour-columns.csv": {
        "starts": [f"12-22 {hour}:{minute:02} CST" for hour in (13, 14, 15) for minute in (0, 15, 30, 45)],
        "mw": [20] * 8 + [40] * 4,
    },
    "zone-in-heading.csv": {"starts": ["12-22 13:00 CST"]},
}
REFUSALS = {
    "client-order-id-dropped.csv": ("duplicate", "row 3, column client_order_id"),
    "fall-day-hour-ending-25.csv": ("invalid_file", "as HE02X"),
    "gate-closed-message-in-utc.csv": (
        "invalid_file",
        "the gate for 2026-12-20 23:45 CST closed at 2026-12-20 23:30 CST",
    ),
    "html-saved-as.xls": ("invalid_file", "is a web page"),
    "own-export-edited-duplicates.csv": ("invalid_file", "you have no order"),  # test_round_trips.py has live ids
    "script-written-formula-price-zero.xlsx": ("invalid_file", "never calculated"),
}
AUCTION_OFFERS = {
    "merged-order-splits-dependent-offer.xlsx": [(True, [(2, "31.50"), (1, "38.00")])],
    "status-column-ignored.csv": [(False, [(2, "31.50")])],
    "units-mw-heading.csv": [(False, [(2, "31.50")])],
}
OVERRIDES = {
    "fall-day-he02x.csv": ("11-07 01:00 CST", "11-07 02:00 CST"),
    "oasis-timestamps.csv": (AT_TWO, "12-22 15:00 CST"),
}
SENT_TWICE = {"orders-same-file-twice.csv": "/orders/uploads", "auction-offer-twice.csv": "/auction-orders/uploads"}


def in_the_southeast(document):
    text = json.dumps(document).replace("PTP1/BA1-BA3", "SS/SOCO/SOCO-TVA//")
    return json.loads(text.replace("BA1", "SOCO").replace("BA2", "CPLW"))


def test_every_file_has_a_right_result():
    tables = {"orders": ORDERS | REFUSALS, "auction": AUCTION_OFFERS, "atc": OVERRIDES}
    expected = {f"{kind}-{name}" for kind, table in tables.items() for name in table} | SENT_TWICE.keys()
    assert {file.name for file in FILES.iterdir()} == expected


@pytest.fixture(scope="class")
async def send(new_class_market):
    market = new_class_market()
    market.clock.started_at = market.clock.time = WINTER
    await market.start(only=("network", "intake", "transmission"))
    await market.admin.post("/network", in_the_southeast(MAP))
    for code in ("P09", "P2", "P3", "P4"):
        await market.admin.post("/participants", in_the_southeast({"code": code, **details(code)}))
    await register(market, "P09")

    async def send(name, path="/orders/uploads", dry_run=True):
        market.clock.time = FALL if "fall-day" in name else SPRING if "summer" in name else WINTER
        user = market.provider("PTP1") if path.startswith("/atc") else market.trader("P09")
        return await upload(user, (FILES / name).read_bytes(), path, dry_run=dry_run)

    return send


class TestSampleFiles:
    @pytest.mark.parametrize("name", ORDERS)
    async def test_orders_are_read_as_they_were_meant(self, send, name):
        answer, expected = accepted(await send(f"orders-{name}")), dict(ORDERS[name])
        assert expected.pop("warning", "") in " ".join(answer["warnings"])
        items = [each | {"starts": central(datetime.fromisoformat(each["interval_start"]))} for each in answer["items"]]
        found = {key: answer[key] if key in answer else [each[key] for each in items] for key in expected}
        assert found == expected

    @pytest.mark.parametrize("name", REFUSALS)
    async def test_a_refusal_names_its_cause(self, send, name):
        answer, (code, words) = await send(f"orders-{name}"), REFUSALS[name]
        assert refused(answer)[0] == code
        assert words in answer.json()["detail"]

    @pytest.mark.parametrize("name", AUCTION_OFFERS)
    async def test_auction_offers_are_read_as_they_were_meant(self, send, name):
        items = accepted(await send(f"auction-{name}", "/auction-orders/uploads"))["items"]
        found = [(each["dependent"], [(block["units"], block["price"]) for block in each["blocks"]]) for each in items]
        assert found == AUCTION_OFFERS[name]

    @pytest.mark.parametrize("name", OVERRIDES)
    async def test_overrides_are_read_as_they_were_meant(self, send, name):
        [item] = accepted(await send(f"atc-{name}", "/atc/uploads"))["items"]
        assert tuple(central(datetime.fromisoformat(item[key])) for key in ("start", "end")) == OVERRIDES[name]

    @pytest.mark.parametrize("name", SENT_TWICE)
    async def test_a_file_that_is_sent_twice_gets_a_warning(self, send, name):
        answers = [accepted(await send(name, SENT_TWICE[name], dry_run=False)) for _ in range(2)]
        assert ["An equal order was already open" in " ".join(each["warnings"]) for each in answers] == [False, True]
