"""A result, for people to read."""

from rich import box
from rich.console import Console
from rich.table import Column, Table

from seem_market.case import Case
from seem_market.intervals import MARKET_ZONE
from seem_market.orders import BLOCK_MW
from seem_market.result import Result

_NAMES = ("Offer", "Seller", "Bid", "Buyer")
_NUMBERS = ("MW", "$/MWh", "Amount $", "Seller gain $", "Buyer gain $")
_NEVER_CUT = 100_000  # a narrow terminal wraps a long row; it must not lose digits


def print_result(case: Case, result: Result) -> None:
    console = Console(width=_NEVER_CUT, markup=False, emoji=False, highlight=False)
    start = case.interval_start.astimezone(MARKET_ZONE)
    console.print(f"Interval {start:%Y-%m-%d %H:%M %Z}, {len(case.orders):,} orders, seed {result.seed}")
    if result.status == "time_limit":
        console.print("The time limit passed before the optimum was proven, so there are no exchanges.")
        return
    console.print(_exchanges(case, result) if result.exchanges else "No exchanges.")
    mw = sum(exchange.mw for exchange in result.exchanges)
    console.print(f"Matched: {mw:,} MW ({mw // BLOCK_MW:,} MWh). Orders with unmatched MW: {len(result.unmatched):,}.")
    console.print(f"Total benefit: ${result.total_benefit:,}, proven optimal.")


def _exchanges(case: Case, result: Result) -> Table:
    owner = {order.id: order.participant for order in case.orders}
    table = Table(
        *_NAMES,
        *(Column(name, justify="right") for name in _NUMBERS),
        "Path",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        padding=(0, 1, 0, 0),
    )
    for each in result.exchanges:
        numbers = (each.mw, each.price, each.amount, each.seller_benefit, each.buyer_benefit)
        zones = " > ".join(case.network.segment_by_id[segment].zone for segment in each.path)
        table.add_row(each.offer, owner[each.offer], each.bid, owner[each.bid], *(f"{n:,}" for n in numbers), zones)
    return table
