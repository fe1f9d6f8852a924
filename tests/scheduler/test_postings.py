from datetime import datetime

import pytest

from seem_cli.hosting.services import SERVICES
from seem_market import postings
from seem_sandbox.client import until
from tests.harness import accepted, at


@pytest.mark.parametrize(
    ("schedule", "moment", "due"),
    [
        (postings.HOURLY, "2026-07-15T14:59-05:00", "2026-07-15T15:15-05:00"),
        (postings.HOURLY, "2026-11-01T01:30-05:00", "2026-11-01T01:15-06:00"),
        (postings.DAILY, "2026-03-07T23:59-06:00", "2026-03-08T05:00-05:00"),
        (postings.WEEKLY, "2026-11-01T23:59-06:00", "2026-11-02T05:00-06:00"),
        (postings.MONTHLY, "2026-07-31T23:59-05:00", "2026-08-07T05:00-05:00"),
        (postings.MONTHLY, "2026-12-01T00:00-06:00", "2027-01-08T05:00-06:00"),  # New Year's Day does not count
        (postings.AFTER_FOUR_MONTHS, "2026-10-01T00:00-05:00", "2027-03-01T00:00-06:00"),
    ],
)
def test_a_period_is_due_when_the_manual_says(schedule, moment, due):
    assert schedule.due_at(schedule.period_of(datetime.fromisoformat(moment))) == datetime.fromisoformat(due)


async def test_the_scheduler_triggers_postings_and_catches_up_after_an_outage(new_market):
    market, others = new_market(), [each.name for each in SERVICES if each.name not in ("scheduler", "reporting")]

    async def posted_hours(count):
        async def look():
            rows = accepted(await market.http.get("/public/reports/hourly"))["items"]
            return len(rows) >= count and [(row["hour"], row["posted_at"][11:16]) for row in rows]

        return await until(look, f"{count} hourly postings", within_s=30)

    await market.start(without=others)
    market.clock.time = at("15:15")
    assert await posted_hours(1) == [("HE15", "15:15")]

    await market.stop()
    market.clock.time = at("18:10")
    await market.start(without=others)
    assert await posted_hours(3) == [("HE15", "15:15"), ("HE16", "18:10"), ("HE17", "18:10")]
