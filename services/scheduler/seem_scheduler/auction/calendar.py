"""The administrator's edits to the calendar. None may disturb a bid period that has opened."""

from dataclasses import replace
from datetime import date, datetime
from typing import Annotated

from fastapi import Query
from pydantic import BaseModel, Field

from seem_common.auction.replicas import read_edits, read_schedule, store_version
from seem_common.auction.scope import Administrator, Reader
from seem_common.auth.limits import count_change
from seem_common.events.auction import AuctionDayChanged
from seem_common.http.paging import Page, PageQuery, page_of
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router, runtime_of
from seem_common.runtime import Runtime
from seem_market.auction.schedule import Auction, Day, Schedule
from seem_market.calendar import DAY, Calendar, days_between, nerc_holidays
from seem_market.intervals import market_day
from seem_market.values import FieldError, Remark, Value
from seem_scheduler.auction.closing import hold_closed_until

router = api_router("scheduler", "auction")
RuntimeDep = Annotated[Runtime, runtime_of("scheduler")]

_USUAL_DAYS, _MOST_DAYS = 31, 732


class DayQuery(PageQuery):
    first_day: Day | None = Field(default=None, description="Today, by default.")
    last_day: Day | None = Field(default=None, description=f"By default the list has {_USUAL_DAYS} days.")


class DayEdit(Value):
    is_delivery_day: bool = Field(description="Whether day-ahead auctions sell energy for this day.")
    is_business_day: bool | None = Field(default=None, description="Left as it is, by default.")
    reason: Remark


class CalendarDay(BaseModel):
    day: date
    is_business_day: bool
    is_delivery_day: bool
    holiday: str | None
    opens_at: datetime | None = Field(description="Of the day-ahead auctions that deliver on this day.")
    closes_at: datetime | None
    edit: AuctionDayChanged | None


@router.get("/auction-calendar")
async def list_days(runtime: RuntimeDep, _caller: Reader, query: Annotated[DayQuery, Query()]) -> Page[CalendarDay]:
    first = query.first_day or market_day(await runtime.clock.now())
    last = query.last_day or first + DAY * (_USUAL_DAYS - 1)
    if not 0 <= (last - first).days < _MOST_DAYS:
        raise FieldError("last_day", f"must be on or after {first}, and less than {_MOST_DAYS} days after it")
    async with runtime.read() as session:
        schedule, edits = await read_schedule(session), {each.day: each for each in await read_edits(session)}
    listed = [_shown(schedule, day, edits.get(day)) for day in days_between(first, last)]
    return page_of(listed, lambda each: each.day.isoformat(), query)


@router.put("/auction-calendar/{day}")
async def edit_day(runtime: RuntimeDep, caller: Administrator, day: Day, edit: DayEdit) -> CalendarDay:
    """Add a weekend or holiday delivery day (§3.3), or change whether a day is a business day."""
    async with runtime.write() as tx:
        now = max(await hold_closed_until(tx), tx.now)
        before = await read_schedule(tx)
        is_business_day = before.calendar.is_business_day(day) if edit.is_business_day is None else edit.is_business_day
        if is_business_day and not edit.is_delivery_day:
            raise FieldError(
                "is_delivery_day", "every business day is a delivery day; send `is_business_day` false too"
            )
        after = replace(
            before,
            calendar=Calendar({**before.calendar.edits, day: is_business_day}),
            added_days=before.added_days | {day} if edit.is_delivery_day else before.added_days - {day},
        )
        _check_undisturbed(before, after, day, now)
        event = AuctionDayChanged(
            **edit.model_dump() | {"is_business_day": is_business_day},
            day=day,
            version=1 + sum(each.version for each in await read_edits(tx) if each.day == day),
            changed_at=tx.now,
            changed_by=caller.subject,
        )
        await count_change(tx, caller)
        await store_version(tx, event)
        tx.publish(event)
    return _shown(after, day, event)


def _auction_for(schedule: Schedule, day: date) -> Auction | None:
    return schedule.for_day("firm_ld", day) if schedule.is_delivery_day(day) else None


def _check_undisturbed(before: Schedule, after: Schedule, edited: date, now: datetime) -> None:
    """A bid period counts two business days back, so an edit reaches that far ahead."""
    for day in days_between(edited, before.calendar.add_business_days(edited, 2)):
        old, new = _auction_for(before, day), _auction_for(after, day)
        if old != new:
            if old and old.opens_at <= now:
                cause = f"this would change the auctions for {day}, which opened at {old.opens_at.isoformat()}"
                raise Problem.about("wrong_state", "day", cause)
            if new and new.closes_at <= now:
                cause = f"the auctions for {day} would have closed at {new.closes_at.isoformat()}"
                raise Problem.about("gate_closed", "day", cause)


def _shown(schedule: Schedule, day: date, edit: AuctionDayChanged | None) -> CalendarDay:
    auction = _auction_for(schedule, day)
    return CalendarDay(
        day=day,
        is_business_day=schedule.calendar.is_business_day(day),
        is_delivery_day=auction is not None,
        holiday=nerc_holidays(day.year).get(day),
        opens_at=auction.opens_at if auction else None,
        closes_at=auction.closes_at if auction else None,
        edit=edit,
    )
