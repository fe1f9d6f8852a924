"""What anyone may read at once: who is registered (§4.2.6), and prices in Southern's own layouts (§4.2.3)."""

import csv
import io
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Annotated, Any

from fastapi import Query, Response
from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, RowMapping, select

from seem_common.auction.replicas import read_register
from seem_common.http.paging import Page, PageQuery, page_of
from seem_common.http.routes import NOT_CACHED, PUBLIC, api_router
from seem_common.runtime import Runtime
from seem_market.auction.schedule import Day
from seem_market.calendar import DAY
from seem_market.intervals import MARKET_ZONE, market_day
from seem_market.postings import central
from seem_market.values import FieldError, Value
from seem_reporting.api import RuntimeDep
from seem_reporting.auction.tables import results

router = api_router("reporting", "auction")

_AS_CSV: dict[str, Any] = {
    "dependencies": [PUBLIC],
    "response_class": Response,
    "responses": {200: {"content": {"text/csv": {}}}},
}
_USUAL_DAYS, _MOST_DAYS = 31, 366
_PRODUCT_NAMES = {"firm_ld": "Firm-LD", "recallable": "Recall"}


class ListedAuctionParticipant(BaseModel):
    code: str
    name: str


class FlowDays(Value):
    first: Day | None = Field(default=None, alias="from", description=f"By default, {_USUAL_DAYS} days back.")
    last: Day | None = Field(default=None, alias="to", description="By default, the last day that has a price.")


@router.get("/public/auction-participants", dependencies=[PUBLIC])
async def list_auction_names(
    runtime: RuntimeDep, page: Annotated[PageQuery, Query()]
) -> Page[ListedAuctionParticipant]:
    """Everyone who is registered. It does not say who buys, who sells, who took part, or who is suspended."""
    async with runtime.read() as session:
        registered = (await read_register(session)).values()
    names = [ListedAuctionParticipant(code=each.code, name=each.name) for each in registered]
    return page_of(names, lambda each: each.code, page)


@router.get("/public/auction-prices/hourly.csv", **_AS_CSV)
async def get_hourly_prices(runtime: RuntimeDep, days: Annotated[FlowDays, Query()]) -> Response:
    """A row for each hour-ahead auction that has a price, by its day of delivery."""

    def line(row: RowMapping) -> Sequence[object]:
        local = row["delivery_start"].astimezone(MARKET_ZONE)
        return _stamp(row["delivery_start"]), _stamp(local), local.hour + 1, row["price"], _stamp(row["decided_at"])

    header = ("UTC_FLOW_HOUR", "CPT_FLOW_HOUR", "CPT_HOUR_END", "PRICE", "TLU")
    return _quoted("hourly", header, line, await _priced(runtime, results.c.product == "non_firm", days))


@router.get("/public/auction-prices/daily.csv", **_AS_CSV)
async def get_daily_prices(runtime: RuntimeDep, days: Annotated[FlowDays, Query()]) -> Response:
    """A row for each day-ahead auction that has a price, by its day of delivery."""

    def line(row: RowMapping) -> Sequence[object]:
        cleared, flows = market_day(row["closes_at"]), market_day(row["delivery_start"])
        return cleared, flows, _PRODUCT_NAMES[row["product"]], "", row["price"], _stamp(row["decided_at"])

    header = ("CLEARING_DATE", "FLOW_DATE", "PRODUCT", "HEATRATE", "PRICE", "TLU")
    return _quoted("daily", header, line, await _priced(runtime, results.c.product != "non_firm", days))


def _stamp(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S}"


async def _priced(runtime: Runtime, of_kind: ColumnElement[bool], days: FlowDays) -> Sequence[RowMapping]:
    today = market_day(await runtime.clock.now())
    last = days.last or max(today, days.first or today)
    first = days.first or last - DAY * _USUAL_DAYS
    if not 0 <= (last - first).days < _MOST_DAYS:
        raise FieldError("to", f"must be on or after {first}, and less than {_MOST_DAYS} days after it")
    query = select(*(column for column in results.c if column.name != "document"))
    query = query.where(of_kind, results.c.price.is_not(None), results.c.delivery_start >= central(first))
    if days.last:
        query = query.where(results.c.delivery_start < central(last + DAY))
    async with runtime.read() as session:
        return await session.rows(query.order_by(results.c.delivery_start, results.c.product))


def _quoted(
    name: str, header: Sequence[str], line: Callable[[RowMapping], Sequence[object]], rows: Sequence[RowMapping]
) -> Response:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([header, *map(line, rows)])
    headers = {**NOT_CACHED, "Content-Disposition": f'attachment; filename="{name}-clearing-prices.csv"'}
    return Response(text.getvalue(), headers=headers, media_type="text/csv")
