"""An average price for each interval. The manual does not ask for it, so the administrator must turn it on."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from seem_common.market_state.exchanges import FullExchange
from seem_market.intervals import INTERVAL, to_mwh
from seem_market.postings import Period
from seem_reporting.framework.columns import price
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.groups import mean
from seem_reporting.framework.ordering import Batches
from seem_reporting.read_models.records import EXCHANGES, OUTCOMES
from seem_reporting.reports.times import INTERVAL_COLUMNS, when

FEWEST_ON_A_SIDE = 3


def _average_price(exchanges: Sequence[FullExchange]) -> Decimal | None:
    """None where it would tell too much about one party."""
    sellers, buyers = {each.seller for each in exchanges}, {each.buyer for each in exchanges}
    if min(len(sellers), len(buyers)) < FEWEST_ON_A_SIDE:
        return None
    return mean(sum(each.amount for each in exchanges), sum(to_mwh(each.mw) for each in exchanges))


async def _rows(reading: Reading) -> Batches:
    """No volume is given, since the hourly report's totals would then reveal a blank price."""
    now = await reading.runtime.clock.now()
    begun = Period(reading.remaining.start, min(reading.period.end, now))
    async for hour in OUTCOMES.hours(reading.runtime, begun):
        exchanges: defaultdict[datetime, list[FullExchange]] = defaultdict(list)
        async with reading.runtime.read() as session:
            outcomes = await OUTCOMES.read(session, hour)
            for each in await EXCHANGES.read(session, hour):
                exchanges[each.interval_start].append(each)
        yield [
            {**when(start), "weighted_average_price": _average_price(exchanges[start])}
            for start, decided in outcomes.items()
            if start + INTERVAL <= now and len(exchanges[start]) == decided.exchange_count
        ]


INTERVAL_PRICES = Report(
    "interval-prices",
    "Interval prices",
    "The average price of each interval that has ended, if at least three sellers and three buyers traded.",
    columns=(*INTERVAL_COLUMNS, price("weighted_average_price", "Weighted average price")),
    key=("interval_start",),
    rows=_rows,
    is_optional=True,
)
