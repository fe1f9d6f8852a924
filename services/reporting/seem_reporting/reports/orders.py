"""The Bids and Offers report (manual §3.9.2.4). Its export can be uploaded again."""

from seem_common.auth.tokens import OVERSEERS, TRADING_STAFF
from seem_market.intervals import to_mwh
from seem_reporting.framework.columns import Column, count, price
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.ordering import Batches
from seem_reporting.read_models.records import ORDERS
from seem_reporting.reports.times import INTERVAL_COLUMNS, when

PARTICIPANT = Column("participant", "Participant")
IN_FULL = Column("in_full", "In full", "flag")
MW = count("mw", "Volume", "MW")
MWH = count("mwh", "Energy", "MWh")
LABELS = (Column("book", "Book"), Column("strategy", "Strategy"), Column("trader", "Trader"))

_INTERNAL_STATUS = {"draft": "saved", "submitted": "submitted", "cancelled": "cancelled"}


async def _order_rows(reading: Reading) -> Batches:
    async for span in ORDERS.spans(reading.runtime, reading.remaining):
        async with reading.runtime.read() as session:
            books = await ORDERS.read(session, span, reading.owners)
        for start, book in books.items():
            yield [
                {
                    **when(start),
                    **vars(order),
                    "mwh": to_mwh(order.mw),
                    "internal_status": _INTERNAL_STATUS[order.state],
                    "status": order.status or order.state,
                }
                for order in book.values()
            ]


BIDS_AND_OFFERS = Report(
    "bids-and-offers",
    "Bids and offers",
    "Each order as it last stood, and what became of it.",
    columns=(
        PARTICIPANT,
        Column("side", "Type"),
        *INTERVAL_COLUMNS,
        Column("id", "Order id"),
        Column("client_order_id", "Your order id"),
        Column("location", "Source or sink"),
        IN_FULL,
        MW,
        MWH,
        price("price", "Price", weight="mw"),
        price("max_price", "Maximum price", weight="mw"),
        Column("internal_status", "Internal status"),
        Column("status", "SEEM status"),
        count("matched_mw", "Matched", "MW"),
        Column("reason", "Reason"),
        Column("explanation", "Explanation"),
        Column("error", "Error"),
        *LABELS,
        Column("version", "Version", "integer"),
        Column("created_at", "Created", "time"),
        Column("changed_at", "Last changed", "time"),
        Column("changed_by", "Last changed by"),
        Column("agent", "Agent"),
    ),
    key=("interval_start", "participant", "side", "id"),
    rows=_order_rows,
    roles=(*TRADING_STAFF, *OVERSEERS),
    scope="participant",
)
