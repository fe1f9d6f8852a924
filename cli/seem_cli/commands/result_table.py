"""A result, for people to read."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import typer
from rich.cells import cell_len

from seem_market.case import Case
from seem_market.intervals import MARKET_ZONE, to_mwh
from seem_market.result import Result

_NUMBERS = ("MW", "$/MWh", "Amount $", "Seller gain $", "Buyer gain $")


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]], numbers: Collection[str] = ()) -> None:
    """Nothing is cut or read as markup. Laid out here, since Rich takes seconds over a large book's rows."""
    lines = [heads, *rows]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(line: Sequence[str]) -> Iterator[str]:
        for head, cell, width in zip(heads, line, widths, strict=True):
            space = " " * (width - cell_len(cell))
            yield space + cell if head in numbers else cell + space

    lines.insert(1, ["-" * width for width in widths])
    say("\n".join("  ".join(padded(line)).rstrip() for line in lines) + "\n")


def say(text: str) -> None:
    typer.echo(text.encode())  # whatever the terminal's encoding, no name stops the output


def print_result(case: Case, result: Result) -> None:
    start = case.interval_start.astimezone(MARKET_ZONE)
    say(f"Interval {start:%Y-%m-%d %H:%M %Z}, {len(case.orders):,} orders, seed {result.seed}")
    if result.status == "time_limit":
        say("The time limit passed before the optimum was proven, so there are no exchanges.")
        return
    if result.exchanges:
        print_table(("Offer", "Seller", "Bid", "Buyer", *_NUMBERS, "Path"), _exchanges(case, result), _NUMBERS)
    else:
        say("No exchanges.")
    if result.unmatched:
        print_table(("Unmatched", "Participant", "Side", "MW", "Reason", "Why"), _unmatched(case, result), _NUMBERS)
    mw = sum(exchange.mw for exchange in result.exchanges)
    say(f"Matched: {mw:,} MW ({to_mwh(mw):,} MWh). Orders with unmatched MW: {len(result.unmatched):,}.")
    if result.upper_bound is None:
        say(f"Total benefit: ${result.total_benefit:,}, proven optimal.")
    else:
        say(f"Total benefit: ${result.total_benefit:,}, within a gap. The upper bound is ${result.upper_bound:,}.")


def _exchanges(case: Case, result: Result) -> Iterator[Sequence[str]]:
    owner = {order.id: order.participant for order in case.orders}
    for each in result.exchanges:
        numbers = (each.mw, each.price, each.amount, each.seller_benefit, each.buyer_benefit)
        zones = " > ".join(case.network.segment_by_id[segment].zone for segment in each.path)
        yield each.offer, owner[each.offer], each.bid, owner[each.bid], *(f"{n:,}" for n in numbers), zones


def _unmatched(case: Case, result: Result) -> Iterator[Sequence[str]]:
    orders = {order.id: order for order in case.orders}
    for each in result.unmatched:
        order = orders[each.order]
        yield order.id, order.participant, order.side, f"{each.mw:,}", each.reason, each.explanation
