"""`seem auction`: one auction's case file in, its price and awards out."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from seem_cli.commands.files import read_file, refuse

if TYPE_CHECKING:
    from seem_market.auction.case import AuctionCase, AuctionResult

_NEVER_CUT = 100_000


def auction_command(
    case_file: Annotated[Path, typer.Argument(metavar="CASE", help="An auction case file, or - for standard input.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    time_limit: Annotated[float, typer.Option(min=0, max=86_400, help="Seconds; past it there is no result.")] = 100,
) -> None:
    """Clear one day-ahead or hour-ahead auction from a case file, and print its price and awards."""
    if not time_limit >= 0:  # NaN passes the range check
        raise typer.BadParameter("must be a number", param_hint="--time-limit")
    case = _case_in(case_file)

    from seem_engine.auction.clearing import AuctionWithheldError, clear_auction

    try:
        result = clear_auction(case, time_limit)
    except TimeoutError:
        _fail(f"The awards were not proven within {time_limit:g} s. Allow longer with --time-limit.")
    except AuctionWithheldError as error:
        _fail(str(error))
    if as_json:
        typer.echo(result.model_dump_json(indent=2).encode())
    else:
        _print(case, result)


def _fail(cause: str) -> NoReturn:
    typer.echo(f"seem: {cause}", err=True)
    raise typer.Exit(1)


def _case_in(path: Path) -> "AuctionCase":
    from pydantic import ValidationError

    from seem_market.auction.case import AuctionCase
    from seem_market.strict_json import parse_json
    from seem_market.values import FieldError, describe

    try:
        return AuctionCase.model_validate(parse_json(read_file(path)))
    except (FieldError, ValidationError) as error:
        refuse(str(path), [str(fault) for fault in ([error] if isinstance(error, FieldError) else describe(error))])


def _print(case: "AuctionCase", result: "AuctionResult") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    console = Console(width=_NEVER_CUT, markup=False, emoji=False, highlight=False)
    product = f" ({case.product})" if case.product else ""
    console.print(f"Auction: {case.auction}{product}. Offers: {len(case.offers):,}. Bids: {len(case.bids):,}.")
    if (price := result.clearing_price) is None:
        console.print("No bid is above the lowest offer, so there is no price and no award.")
        return
    numbers = (Column(name, justify="right") for name in ("Units", "MWh", "Amount $"))
    table = Table("Offer block", "Seller", "Bid block", "Buyer", *numbers, box=box.SIMPLE_HEAD, show_edge=False)
    for each in result.awards:
        figures = (each.units, mwh := each.units * case.unit_mwh, mwh * price + 0)
        table.add_row(each.offer_block, each.seller, each.bid_block, each.buyer, *(f"{n:,}" for n in figures))
    console.print(table if result.awards else "No awards.")
    mwh = sum(each.units for each in result.awards) * case.unit_mwh
    console.print(f"Clearing price: ${price:,}/MWh. Awarded: {mwh:,} MWh.")
    if result.credit_limited:
        console.print(f"Kept out by credit: {', '.join(result.credit_limited)}.")
    if result.credit_undecided:
        console.print(f"Time ran out before it was known if credit kept out: {', '.join(result.credit_undecided)}.")
