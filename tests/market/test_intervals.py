from datetime import date, datetime, timedelta

import pytest

from seem_market import intervals
from seem_market.intervals import MARKET_ZONE, first_open_interval, gate_at, intervals_of_day, market_day

at = datetime.fromisoformat


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 8), 92), (date(2026, 7, 15), 96), (date(2026, 11, 1), 100)])
def test_the_market_day_follows_central_time(day, count):
    starts = intervals_of_day(day)
    assert len(set(starts)) == count
    assert {market_day(start) for start in starts} == {day}
    assert market_day(starts[0] - timedelta(seconds=1)) < day < market_day(starts[-1] + intervals.INTERVAL)


def test_the_gate_is_15_real_minutes_before_the_interval_when_clocks_change():
    assert gate_at(datetime(2026, 3, 8, 3, 0, tzinfo=MARKET_ZONE)) == at("2026-03-08T01:45-06:00")
    assert gate_at(datetime(2026, 11, 1, 1, 0, fold=1, tzinfo=MARKET_ZONE)) == at("2026-11-01T01:45-05:00")


def test_an_intervals_deadlines():
    start = at("2026-07-15T14:15-05:00")
    assert intervals.opens_at(start) == at("2026-07-08T14:15-05:00")
    assert intervals.cutoff_at(start) == at("2026-07-15T14:03-05:00")
    assert intervals.tag_deadline_at(start) == at("2026-07-15T14:05-05:00")


def test_the_gate_is_closed_at_its_own_instant():
    assert first_open_interval(at("2026-07-15T13:59:59.999999-05:00")) == at("2026-07-15T14:15-05:00")
    assert first_open_interval(at("2026-07-15T14:00-05:00")) == at("2026-07-15T14:30-05:00")
