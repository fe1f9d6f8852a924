"""Orders and matches without names, places or ids, four months on (manual §5.2.1)."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from operator import itemgetter

from seem_common.market_state.admitted_participants import AdmittedParticipants
from seem_common.market_state.exchanges import FullExchange
from seem_market.intervals import to_mwh
from seem_market.postings import AFTER_FOUR_MONTHS
from seem_reporting.framework.columns import Column, Row, count, dollars, price
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.groups import mean
from seem_reporting.framework.ordering import Batches
from seem_reporting.read_models.records import EXCHANGES, ORDERS, SEALS, StoredOrder
from seem_reporting.reports.joins import NOTHING, WITHIN_GAP, AdmissionHistory
from seem_reporting.reports.orders import IN_FULL, MW, MWH
from seem_reporting.reports.public import in_the_market
from seem_reporting.reports.times import INTERVAL_COLUMNS, when
from seem_reporting.reports.traders import AMOUNT, PRICE

_LINE = Column("line", "Line", "integer")
_SHOWN = ("side", "price", "mw", "in_full", "matched_mw", "matched_amount")


@dataclass(frozen=True)
class _Interval:
    start: datetime
    lines: dict[str, Row]  # by order id, which goes no further
    exchanges: Sequence[FullExchange]


def _lines(
    orders: Sequence[StoredOrder], exchanges: Sequence[FullExchange], admitted: AdmittedParticipants | None
) -> dict[str, Row]:
    """Numbered by what is shown alone, so that a line's number tells nothing more."""
    matched_mw: Counter[str] = Counter()
    amounts: defaultdict[str, Decimal] = defaultdict(lambda: NOTHING)
    for exchange in exchanges:
        for id_ in (exchange.offer, exchange.bid):
            matched_mw[id_] += exchange.mw
            amounts[id_] += exchange.amount
    rows = {
        each.id: {
            "side": each.side,
            "price": each.price,
            "mw": each.mw,
            "in_full": each.in_full,
            "matched_mw": matched_mw[each.id],
            "matched_amount": amounts[each.id],
            "match_price": mean(amounts[each.id], to_mwh(matched_mw[each.id])),
            "possible_counterparties": admitted.counterparty_count(each.participant, each.side)
            if admitted and each.participant in admitted.participants
            else None,
        }
        for each in orders
    }
    shown = itemgetter(*_SHOWN)
    # Ids are random. They only settle ties, so that the same records give the same lines.
    in_order = sorted(rows, key=lambda id_: (shown(rows[id_]), rows[id_]["possible_counterparties"] or 0, id_))
    return {id_: rows[id_] | {"line": line} for line, id_ in enumerate(in_order, 1)}


async def _intervals(reading: Reading) -> AsyncIterator[_Interval]:
    admissions = AdmissionHistory(reading.runtime)
    async for span in ORDERS.spans(reading.runtime, reading.period):
        async with reading.runtime.read() as session:
            books, exchanges = await ORDERS.read(session, span), await EXCHANGES.read(session, span)
            seals = await SEALS.read(session, span)
            admitted_at = {start: await admissions.at(session, start, seals.get(start)) for start in books}
        for start, book in books.items():
            own = [each for each in exchanges if each.interval_start == start]
            yield _Interval(start, _lines(in_the_market(book.values()), own, admitted_at[start]), own)


async def _order_rows(reading: Reading) -> Batches:
    async for interval in _intervals(reading):
        yield [{**when(interval.start), **row} for row in interval.lines.values()]


async def _match_rows(reading: Reading) -> Batches:
    async for interval in _intervals(reading):
        # One pair of orders can match over several paths. Only their prices tell those apart here.
        mw_of: Counter[tuple[str, str, Decimal]] = Counter()
        for each in interval.exchanges:
            if each.offer in interval.lines and each.bid in interval.lines:
                mw_of[each.offer, each.bid, each.price] += each.mw
        yield [
            {
                **when(interval.start),
                **{f"offer_{name}": interval.lines[offer][name] for name in ("line", "price")},
                **{f"bid_{name}": interval.lines[bid][name] for name in ("line", "price")},
                "mw": mw,
                "mwh": to_mwh(mw),
                "price": at_price,
                "amount": at_price * to_mwh(mw),
                "within_gap": interval.exchanges[0].within_gap,  # which is the same for all of an interval's
            }
            for (offer, bid, at_price), mw in mw_of.items()
        ]


MASKED_BIDS_AND_OFFERS = Report(
    "masked-bids-and-offers",
    "Masked bids and offers",
    "Every order without its name or place, what it matched, and how many counterparties it could have had.",
    columns=(
        *INTERVAL_COLUMNS,
        _LINE,
        Column("side", "Type"),
        price("price", "Price", weight="mw"),
        MW,
        IN_FULL,
        count("matched_mw", "Matched", "MW"),
        price("match_price", "Average match price", weight="matched_mw"),
        dollars("matched_amount", "Matched amount"),
        Column("possible_counterparties", "Possible counterparties", "integer", total="mean"),
    ),
    key=("interval_start", "line"),
    rows=_order_rows,
    posting=AFTER_FOUR_MONTHS,
)
MASKED_MATCHES = Report(
    "masked-matches",
    "Masked matches",
    "Which masked offer matched which masked bid, and at what price.",
    columns=(
        *INTERVAL_COLUMNS,
        Column("offer_line", "Offer's line", "integer"),
        Column("bid_line", "Bid's line", "integer"),
        price("offer_price", "Offer price", weight="mwh"),
        price("bid_price", "Bid price", weight="mwh"),
        MW,
        MWH,
        PRICE,
        AMOUNT,
        WITHIN_GAP,
    ),
    key=("interval_start", "offer_line", "bid_line", "price"),
    rows=_match_rows,
    posting=AFTER_FOUR_MONTHS,
)
