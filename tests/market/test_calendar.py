from datetime import date

import pytest

from seem_market.calendar import NERC, Calendar, add_months, nerc_holidays


@pytest.mark.parametrize(
    ("year", "days"),
    [
        (2026, ["01-01", "05-25", "07-04", "09-07", "11-26", "12-25"]),
        (2027, ["01-01", "05-31", "07-05", "09-06", "11-25", "12-25"]),
        (2023, ["01-02", "05-29", "07-04", "09-04", "11-23", "12-25"]),
        (2018, ["01-01", "05-28", "07-04", "09-03", "11-22", "12-25"]),
    ],
)
def test_a_sunday_holiday_moves_to_monday_and_a_saturday_one_stays(year, days):
    assert [f"{day:%m-%d}" for day in nerc_holidays(year)] == days


def test_counting_business_days_skips_weekends_and_holidays():
    assert NERC.add_business_days(date(2026, 9, 4), 1) == date(2026, 9, 8)
    assert NERC.add_business_days(date(2026, 9, 8), -2) == date(2026, 9, 3)
    assert NERC.add_business_days(date(2026, 7, 2), 1) == date(2026, 7, 3)
    assert NERC.business_day_of_month(date(2027, 1, 20), 10) == date(2027, 1, 15)


def test_an_edit_beats_the_standing_calendar():
    edited = Calendar({date(2026, 7, 3): False, date(2026, 9, 7): True})
    assert edited.add_business_days(date(2026, 7, 2), 1) == date(2026, 7, 6)
    assert edited.is_business_day(date(2026, 9, 7))


def test_months_are_added_across_years():
    assert add_months(date(2026, 10, 31), 4) == date(2027, 2, 1)
    assert add_months(date(2026, 1, 15), -1) == date(2025, 12, 1)
