from collections import Counter
from datetime import date, timedelta

import pytest

from seem_market.auction.schedule import Auction, Schedule, id_of, read_id
from seem_market.intervals import market_day
from tests.auction.fixtures import moment

DEFAULT_SCHEDULE = Schedule()


@pytest.mark.parametrize(
    ("day", "opens", "closes"),
    [
        ("2026-07-16", "2026-07-14T12:00-05:00", "2026-07-15T06:45-05:00"),
        ("2026-07-20", "2026-07-16T12:00-05:00", "2026-07-17T06:45-05:00"),  # Monday
        ("2026-09-08", "2026-09-03T12:00-05:00", "2026-09-04T06:45-05:00"),  # after Labor Day
        ("2026-11-30", "2026-11-25T12:00-06:00", "2026-11-27T06:45-06:00"),  # open through Thanksgiving
        ("2026-03-10", "2026-03-06T12:00-06:00", "2026-03-09T06:45-05:00"),  # open as the clocks go forward
        ("2026-11-03", "2026-10-30T12:00-05:00", "2026-11-02T06:45-06:00"),  # and as they go back
    ],
)
def test_a_day_ahead_period_runs_from_noon_two_business_days_before_to_0645_one_before(day, opens, closes):
    auction = DEFAULT_SCHEDULE.find(f"recallable-{day}")
    assert (auction.opens_at, auction.closes_at) == (moment(opens), moment(closes))
    assert auction.results_due_at - auction.closes_at == timedelta(minutes=15)
    assert auction.delivery_end - auction.delivery_start == timedelta(hours=16)
    tick = timedelta(seconds=1)
    edges = auction.opens_at - tick, auction.opens_at, auction.closes_at - tick, auction.closes_at
    assert [auction in DEFAULT_SCHEDULE.open_at(each) for each in edges] == [False, True, True, False]


def test_a_year_has_an_auction_for_every_hour_and_two_for_every_business_day():
    closing = DEFAULT_SCHEDULE.closing(moment("2025-12-30T00:00Z"), moment("2027-01-02T00:00Z"))
    of_2026 = [each for each in closing if market_day(each.delivery_start).year == 2026]
    assert Counter(each.product for each in of_2026) == {"non_firm": 8760, "firm_ld": 256, "recallable": 256}
    assert len({each.id for each in of_2026}) == len(of_2026)
    hours = Counter(market_day(each.delivery_start) for each in of_2026 if each.kind == "hour_ahead")
    assert {day: count for day, count in hours.items() if count != 24} == {date(2026, 3, 8): 23, date(2026, 11, 1): 25}


def test_closing_step_by_step_finds_each_auction_once():
    start, step = moment("2026-10-30T05:00Z"), timedelta(minutes=35)
    stepped = [each for n in range(200) for each in DEFAULT_SCHEDULE.closing(start + step * n, start + step * (n + 1))]
    assert stepped == DEFAULT_SCHEDULE.closing(start, start + step * 200)


def test_the_repeated_hour_has_two_auctions_each_open_from_85_to_70_minutes_before():
    first, second = (Auction.for_hour(moment(f"2026-11-01T01:00{offset}")) for offset in ("-05:00", "-06:00"))
    assert (first.id, second.id) == ("non_firm-2026-11-01T06Z", "non_firm-2026-11-01T07Z")
    assert (second.opens_at, second.closes_at) == (moment("2026-11-01T00:35-05:00"), moment("2026-11-01T00:50-05:00"))
    assert id_of(*read_id(second.id)) == second.id


def test_an_added_day_closes_with_the_next_business_day_and_firm_ld_clears_first():
    with pytest.raises(ValueError, match="Labor Day, is not a delivery day"):
        DEFAULT_SCHEDULE.find("firm_ld-2026-09-07")
    added = Schedule(added_days=frozenset([date(2026, 9, 7)]))
    assert [each.id for each in added.closing(moment("2026-09-04T06:40-05:00"), moment("2026-09-04T06:45-05:00"))] == [
        *("firm_ld-2026-09-07", "firm_ld-2026-09-08", "recallable-2026-09-07", "recallable-2026-09-08")
    ]
