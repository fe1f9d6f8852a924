import pytest

from tests.uploads.fixtures import Reading

HEADER, ROW = "side,location,interval_start,mw,price", "sell,X,7/15/2026 14:00,20,24.50"
MEANINGFUL = [
    *("Price 2", "Second price", "Floor", "Min Price", "Off-peak price", "Bid", "Min MW", "MW 2", "End Hour"),
    *("Expires", "Order State", "Cancelled?", "Active", "Action", "Delivery", "Flow Period", "HE14", "Partial fill"),
    "Duration",
    *("Price (¢)", "DST", "Date (DD/MM/YYYY)", "lastHour", "Finish", "Offer 2", "Approved", "TimeZone Code", "State"),
]
HARMLESS = [
    *("Notes", "Comment", "Desk", "Unit", "Heat rate", "Cost", "Total $", "Forecast price", "Last price", "MWh", "ID"),
    *(
        "Order ID",
        "Entered",
        "Submitted by",
        "Source",
        "Trade Date 2",
        "Time",
        "Hour",
        "2026",
        "Weekend",
        "DA Price",
        "Period",
        "Capacity",
    ),
]


@pytest.mark.parametrize("heading", MEANINGFUL)
def test_a_column_that_would_change_the_order_refuses_the_file(heading):
    assert "ignore=" in Reading(f"{HEADER},{heading}\n{ROW},7").refusal


@pytest.mark.parametrize("heading", MEANINGFUL)
def test_the_caller_can_have_any_column_ignored(heading):
    found = Reading(f"{HEADER},{heading}\n{ROW},7", ignore=[f"other,{heading.upper()}"])
    assert (found.column("mw"), found.answer["ignored_columns"]) == ([20], [heading])


@pytest.mark.parametrize("heading", HARMLESS)
def test_any_other_column_is_ignored_and_listed(heading):
    found = Reading(f"{HEADER},{heading}\n{ROW},7")
    assert (found.starts, found.answer["ignored_columns"]) == (["07-15 14:00 CDT"], [heading])


def test_an_empty_column_changes_nothing():
    assert Reading(f"{HEADER},Price 2\n{ROW},").column("mw") == [20]


def test_a_column_with_no_heading_is_listed():
    assert Reading(f",{HEADER}\n0,{ROW}").answer["ignored_columns"] == ["column A"]


def test_a_note_that_calls_the_row_off_gets_a_warning():
    assert "Row 2: A column that is not read says 'CANCELLED'" in Reading(f"{HEADER},Notes\n{ROW},CANCELLED").warnings


@pytest.mark.parametrize(("second", "is_read"), [("7/15/2026", True), ("7/16/2026", False)])
def test_two_columns_for_the_delivery_day_must_agree(second, is_read):
    found = Reading(f"side,location,Date,Flow Day,HE,mw,price\nsell,X,7/15/2026,{second},15,20,24.50")
    assert bool(found.orders) == is_read


@pytest.mark.parametrize(
    "headings",
    [
        "MW1,Price1,MW2,Price2",
        "MW,Price,MW 2,Price 2 ($/MWh)",
        "MW (1),Price (1),MW (2),Price (2)",
        "Block 1 MW,Block 1 Price,Block 2 MW,Block 2 Price",
        "Step 1,,Step 2,\nside,location,start,MW,Price,MW,Price",
    ],
)
def test_each_price_step_is_an_order(headings):
    first = ",,," if "\n" in headings else "side,location,start,"
    found = Reading(f"{first}{headings}\nsell,X,7/15/2026 14:00,20,24.50,8,30\nsell,X,7/15/2026 14:15,4,25,,")
    assert [(each["mw"], str(each["price"])) for each in found.orders] == [(20, "24.50"), (8, "30.00"), (4, "25.00")]


def test_steps_whose_volumes_rise_get_a_warning_in_case_they_are_cumulative():
    found = Reading("side,location,start,MW1,Price1,MW2,Price2\nsell,X,7/15/2026 14:00,20,24.50,40,30")
    assert "in addition to the steps before it" in found.warnings


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("price,HE23,HE24", "9,,8"),
        ("price,HE 23:00,HE2400", "9,,8"),
        ("price,23,24", "9,0,8"),
        ("price,22:00-23:00,23:00-24:00", "9,-,8"),
        ("HE23 MW,HE23 Price,MW HE24,Price HE24", ",,8,9"),
    ],
)
def test_each_hours_column_is_four_orders(headings, cells):
    found = Reading(f"side,location,date,{headings}\nsell,X,7/15/2026,{cells}")
    assert found.starts == [f"07-15 23:{minute} CDT" for minute in ("00", "15", "30", "45")]


@pytest.mark.parametrize("headings", ["14,15", "0,24", "14:00,15:00"])
def test_hours_that_could_begin_or_end_then_are_refused(headings):
    assert Reading(f"side,location,date,price,{headings}\nsell,X,7/15/2026,9,4,8").faults


def test_a_grid_can_have_an_empty_column_for_an_hour_that_its_day_lacks():
    assert len(Reading("side,location,date,price,HE02,HE02X,HE25\nsell,X,7/15/2026,9,4,,").starts) == 4


def test_each_hours_column_can_name_its_own_zone():
    found = Reading("side,location,date,price,HE2 (CDT),HE2 (CST)\nsell,X,11/1/2026,9,4,8")
    assert found.starts[::4] == ["11-01 01:00 CDT", "11-01 01:00 CST"]


@pytest.mark.parametrize("above", [",,,Ending,,", ",,,,(kW),", ",,,,Energy (MWh),", ",,,,,($000)", ",,,,Available,"])
def test_a_row_above_the_headings_that_changes_one_is_not_taken_for_a_title(above):
    assert Reading(f"{above}\nside,location,date,time,volume,price\nsell,X,7/15/2026,14:00,20,9").faults


def test_a_state_or_a_currency_is_harmless_if_its_values_are():
    assert Reading(f"{HEADER},State,Currency\n{ROW},GA,USD").column("mw") == [20]


def test_a_location_can_be_called_total():
    assert Reading(f"{HEADER}\nsell,PLANT TOTAL,7/15/2026 14:00,20,9").column("location") == ["PLANT TOTAL"]


def test_a_zone_in_the_row_of_units_is_read():
    assert Reading(f"{HEADER}\n,,EPT,MW,$/MWh\n{ROW}").starts == ["07-15 13:00 CDT"]


@pytest.mark.parametrize("units", [",,,MWh,$/MWh", ",,,kW,$/MWh", ",,,MW,cents/kWh"])
def test_another_unit_in_the_row_of_units_is_refused(units):
    assert "is missing from the header" in Reading(f"side,location,start,volume,price\n{units}\n{ROW}").refusal


@pytest.mark.parametrize(
    "total", ["Total,,,20,", "sell,Subtotal,,20,24.50", ",,Grand Total:,20,", "X Total,,,20,", ",,,20,"]
)
def test_a_total_row_is_skipped_and_listed(total):
    assert Reading(f"{HEADER}\n{ROW}\n{total}").skipped == [(3, "total")]


def test_a_book_can_be_called_total():
    assert Reading(f"{HEADER},book\n{ROW},Total").column("book") == ["Total"]


@pytest.mark.parametrize("row", ["sell;X;7/15/2026 14:00;20;24.50", "sell,20,24.50"])
def test_a_row_whose_cells_have_slipped_is_no_empty_slot(row):
    assert "row 3" in Reading(f"{HEADER}\n{ROW}\n{row}").refusal


@pytest.mark.parametrize(
    ("text", "price"),
    [("$ (5.00)", "-5.00"), ("$ -", "0.00"), ("3.552713678800501e-15", "0.00"), ("30.000000000000004", "30.00")],
)
def test_accounting_forms_and_float_noise_are_read(text, price):
    assert [str(each) for each in Reading(f"{HEADER}\nsell,X,7/15/2026 14:00,20,{text}").column("price")] == [price]


@pytest.mark.parametrize("text", ["24.915", "24.9100001", "-"])
def test_a_price_that_is_not_whole_cents_is_never_rounded_or_guessed(text):
    assert "column price" in Reading(f"{HEADER}\nsell,X,7/15/2026 14:00,20,{text}").refusal
