from typing import Annotated

from fastapi import Query
from sqlalchemy import RowMapping, and_, or_, true

from seem_common.auth.tokens import OVERSEERS, TRADING_STAFF, Caller
from seem_common.http.paging import Page, PageQuery, read_page, where_given
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.http.scope import acting_participant
from seem_common.market_state.exchanges import FullExchange, OwnExchange
from seem_common.runtime import Runtime
from seem_market.intervals import IntervalStart
from seem_market.values import Code
from seem_reporting.tables import exchanges

router = api_router("reporting")
RuntimeDep = Annotated[Runtime, runtime_of("reporting")]
Reader = Annotated[Caller, allow(*TRADING_STAFF, *OVERSEERS)]

_SIDES = ((exchanges.c.seller, exchanges.c.offer), (exchanges.c.buyer, exchanges.c.bid))


class ExchangeQuery(PageQuery):
    interval_start: IntervalStart | None = None
    order: Code | None = None
    participant: Code | None = None


@router.get("/exchanges")
async def list_exchanges(
    runtime: RuntimeDep, caller: Reader, query: Annotated[ExchangeQuery, Query()]
) -> Page[OwnExchange | FullExchange]:
    """A trader gets its own side of its own exchanges. An overseer gets both sides of all."""
    participant = query.participant if caller.oversees else acting_participant(caller, query.participant)
    on_one_side = [
        and_(party == participant if participant else true(), order == query.order if query.order else true())
        for party, order in _SIDES
    ]
    matching = where_given(exchanges, interval_start=query.interval_start).where(or_(*on_one_side))

    def view(row: RowMapping) -> OwnExchange | FullExchange:
        exchange = FullExchange.model_validate_json(row["document"])
        return OwnExchange.of(exchange, participant) if participant and not caller.oversees else exchange

    return await read_page(runtime, matching, [exchanges.c.interval_start, exchanges.c.id], query, view)
