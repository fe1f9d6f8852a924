"""Where each exchange stands: its reservations and its tag. Nothing here holds a price."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Self, get_args

from fastapi import Query
from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, RowMapping, func, or_, select, true

from seem_common.auth.tokens import OVERSEERS, TRADING_STAFF, TRANSMISSION_STAFF, Caller, Role
from seem_common.events.tagging import ExecutionStatus, Leg
from seem_common.http.paging import Page, PageQuery, conditions, read_page
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.http.scope import ParticipantScope, visible_participants, visible_providers
from seem_common.runtime import Runtime
from seem_market.intervals import Instant, IntervalStart, tag_deadline_at
from seem_market.money import Dollars
from seem_market.values import Code
from seem_tagging.delivery import Delivery
from seem_tagging.tables import deliveries, reservations

_RECENT = timedelta(hours=2)

router = api_router("tagging")
RuntimeDep = Annotated[Runtime, runtime_of("tagging")]
Party = Annotated[Caller, allow(*TRADING_STAFF, *OVERSEERS)]
PartyOrProvider = Annotated[Caller, allow(*TRADING_STAFF, *TRANSMISSION_STAFF, *OVERSEERS)]


class When(PageQuery):
    interval_start: IntervalStart | None = None
    since: Instant | None = Field(default=None, description="Intervals that start then or later.")
    until: Instant | None = Field(default=None, description="Intervals that start before then.")

    def applied_to(self, start: ColumnElement[Any]) -> list[ColumnElement[bool]]:
        return [
            start == self.interval_start if self.interval_start else true(),
            start >= self.since if self.since else true(),
            start < self.until if self.until else true(),
        ]


class TagQuery(When):
    participant: Code | None = None
    exchange: Code | None = None
    status: ExecutionStatus | None = None


class ReservationQuery(When):
    participant: Code | None = None
    provider: Code | None = None
    exchange: Code | None = None
    stranded: bool | None = None


class TagRecord(BaseModel):
    exchange: str
    interval_start: datetime
    deadline: datetime
    status: ExecutionStatus
    cause: str | None
    seller: str
    buyer: str
    source: str
    sink: str
    mw: int
    flowed_mwh: Dollars
    tag_id: str | None
    tag_status: str | None = Field(description="The authority's word.")
    legs: tuple[Leg, ...]
    changed_at: datetime

    @classmethod
    def from_row(cls, row: RowMapping) -> Self:
        delivery = Delivery.model_validate_json(row["document"])
        return cls.model_validate(vars(delivery) | vars(delivery.as_execution()))


class ReservationRecord(BaseModel):
    request_ref: str = Field(description="Our own reference, as the node has it.")
    exchange: str
    interval_start: datetime
    segment: str
    provider: str
    customer: str
    mw: int
    status: str | None = Field(description="The node's word. Null if it has given none.")
    assignment_ref: str | None
    comment: str | None
    stranded: bool = Field(description="It is not needed and could not be withdrawn, so its provider should annul it.")
    exchange_status: ExecutionStatus
    tag_id: str | None
    tag_status: str | None


class TagProgress(BaseModel):
    """Counts of one interval's exchanges."""

    interval_start: datetime
    deadline: datetime
    exchanges: int
    reserved: int
    tagged: int = Field(description="The authority has taken the tag.")
    pending: int
    executed: int
    not_executed: int
    not_submitted: int


class ExchangeProgress(BaseModel):
    """How far one exchange has come. It names no party, MW or price."""

    exchange: str
    status: ExecutionStatus
    is_reserved: bool
    tag_status: str | None
    unconfirmed: list[str] = Field(description="The providers whose reservations do not stand confirmed.")

    @classmethod
    def from_row(cls, row: RowMapping) -> Self:
        legs = Delivery.model_validate_json(row["document"]).legs
        return cls(**row, unconfirmed=sorted({each.provider for each in legs if each.status != "CONFIRMED"}))


def _party_to(participants: ParticipantScope) -> ColumnElement[bool]:
    if participants is None:
        return true()
    return or_(deliveries.c.seller.in_(sorted(participants)), deliveries.c.buyer.in_(sorted(participants)))


@router.get("/tags")
async def list_tags(runtime: RuntimeDep, caller: Party, query: Annotated[TagQuery, Query()]) -> Page[TagRecord]:
    """Each exchange's tag and reservations. An exchange is a trade only once it is `executed`."""
    matching = select(deliveries).where(
        _party_to(visible_participants(caller, query.participant)),
        *query.applied_to(deliveries.c.interval_start),
        *conditions(deliveries, exchange=query.exchange, status=query.status),
    )
    key = [deliveries.c.interval_start, deliveries.c.exchange]
    return await read_page(runtime, matching, key, query, TagRecord.from_row)


@router.get("/tags/progress", dependencies=[allow(Role.OPERATOR, *OVERSEERS)])
async def list_progress(runtime: RuntimeDep, query: Annotated[When, Query()]) -> Page[TagProgress]:
    """For each interval that has exchanges; by default, those of the last two hours and on."""
    start = deliveries.c.interval_start
    if not (query.interval_start or query.since or query.until):
        query = query.model_copy(update={"since": await runtime.clock.now() - _RECENT})
    tests: dict[str, ColumnElement[Any]] = {
        "reserved": deliveries.c.is_reserved,
        "tagged": deliveries.c.tag_status.is_not(None),
    }
    tests |= {status: deliveries.c.status == status for status in get_args(ExecutionStatus)}
    counts = (func.count().filter(test).label(name) for name, test in tests.items())
    counted = select(start, func.count().label("exchanges"), *counts).where(*query.applied_to(start)).group_by(start)
    return await read_page(
        runtime,
        counted,
        [start],
        query,
        lambda row: TagProgress(**row, deadline=tag_deadline_at(row["interval_start"])),
    )


@router.get("/tags/progress/{interval_start}", dependencies=[allow(Role.OPERATOR, *OVERSEERS)])
async def list_exchange_progress(
    runtime: RuntimeDep, interval_start: IntervalStart, page: Annotated[PageQuery, Query()]
) -> Page[ExchangeProgress]:
    """The exchanges that one interval's counts are of."""
    of_interval = select(deliveries).filter_by(interval_start=interval_start)
    return await read_page(runtime, of_interval, [deliveries.c.exchange], page, ExchangeProgress.from_row)


@router.get("/reservations")
async def list_reservations(
    runtime: RuntimeDep, caller: PartyOrProvider, query: Annotated[ReservationQuery, Query()]
) -> Page[ReservationRecord]:
    """A provider's own, and every leg of a trader's exchanges."""
    mine = or_(_party_to(caller.participants), reservations.c.provider.in_(sorted(caller.providers)))
    of_exchange = deliveries.c.status.label("exchange_status"), deliveries.c.tag_id, deliveries.c.tag_status
    provider = visible_providers(caller, query.provider) if query.provider else None
    matching = (
        select(reservations, *of_exchange)
        .join(deliveries, deliveries.c.exchange == reservations.c.exchange)
        .where(
            true() if caller.oversees else mine,
            _party_to(visible_participants(caller, query.participant) if query.participant else None),
            *query.applied_to(reservations.c.interval_start),
            *conditions(reservations, provider=provider, exchange=query.exchange, stranded=query.stranded),
        )
    )
    key = [reservations.c.interval_start, reservations.c.request_ref]
    return await read_page(runtime, matching, key, query, ReservationRecord.model_validate)
