from datetime import UTC, datetime, timedelta

import pytest

from seem_portal.api import part
from seem_portal.formats import money, read_time, stamp, when
from seem_portal.widgets.forms import whole


@pytest.mark.parametrize("day", [datetime(2026, 3, 8, tzinfo=UTC), datetime(2026, 11, 1, tzinfo=UTC)])
def test_every_interval_of_a_day_when_clocks_change_reads_back_as_it_was_shown(day):
    starts = [day + timedelta(minutes=15 * step) for step in range(96)]
    assert [read_time(when(start)) for start in starts] == list(map(stamp, starts))


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("2026-11-01 01:30", "comes twice"),
        ("2026-03-08 02:30", "never show"),
        ("2026-07-15 14:15 CST", "never show"),
        ("2026-02-30 10:00", "write a Central time"),
        ("9999-12-31 23:59", "write a Central time"),
        ("tomorrow", "write a Central time"),
    ],
)
def test_a_time_that_is_ambiguous_or_impossible_is_refused(typed, cause):
    with pytest.raises(ValueError, match=cause):
        read_time(typed)


def test_money_is_shown_to_the_cent_and_never_rounded():
    amounts = ["5", "-0.5", "1.387708", "999999999999999.99"]
    assert list(map(money, amounts)) == ["5.00", "-0.50", "1.387708", "999,999,999,999,999.99"]


def test_a_comma_is_dropped_only_between_thousands():
    assert list(map(whole, ["1,200", "12", "1,2", "4.5"])) == [1200, 12, "1,2", "4.5"]


def test_a_name_cannot_leave_its_place_in_a_path():
    assert list(map(part, ["..", "a/b?c"])) == ["%2E%2E", "a%2Fb%3Fc"]
