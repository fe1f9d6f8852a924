"""`seem clear` and `seem example`: one case file in, one result out."""

from decimal import Decimal
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seem_cli.commands.files import MOST_BYTES, parsed_as, read_file, refuse, write_file

if TYPE_CHECKING:
    from seem_market.case import Case
    from seem_market.result import AtTimeLimit, Result

MAX_CASE_BYTES = MOST_BYTES


def clear_command(
    case_file: Annotated[
        Path | None, typer.Argument(metavar="CASE", help="A case file, or - for standard input.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="Decides ties. One case and seed always give one optimum.")] = 0,
    time_limit: Annotated[float, typer.Option(min=0, max=86_400, help="Seconds that the search may take.")] = 100,
    example: Annotated[bool, typer.Option("--example", help="Clear the case that `seem example` prints.")] = False,
    rules_version: Annotated[
        int | None, typer.Option(min=1, max=2, help="The version of the market's rules.", show_default="the case's")
    ] = None,
    mip_gap: Annotated[
        str, typer.Option(metavar="G", help="Stop once no result can be better by more than this; 0.001 is 0.1%.")
    ] = "0",
    at_time_limit: Annotated[
        str, typer.Option(metavar="no-matches|best-found", help="What to give when the time limit passes.")
    ] = "no-matches",
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the proof that `seem verify` checks.")
    ] = None,
) -> None:
    """Clear one interval from a case file, and print its exchanges."""
    if example == (case_file is not None):
        raise typer.BadParameter("give either a case file or --example", param_hint="CASE")
    if not time_limit >= 0:  # NaN passes the range check
        raise typer.BadParameter("must be a number", param_hint="--time-limit")
    gap, late_rule = _mip_gap(mip_gap), _at_time_limit(at_time_limit)
    data = _example() if case_file is None else read_file(case_file, MAX_CASE_BYTES)
    case = _parsed(str(case_file or "the example"), data)
    if rules_version is not None:
        case = case.model_copy(update={"rules_version": rules_version})

    from seem_cli.commands.result_table import print_result
    from seem_engine.clearing import ResultWithheldError, clear

    try:
        result = clear(case, seed, time_limit, mip_gap=gap, at_time_limit=late_rule)
    except ResultWithheldError as error:
        typer.echo(f"seem: {error}", err=True)
        raise typer.Exit(1) from None
    if as_json:
        typer.echo(result.model_dump_json(indent=2).encode())
    else:
        print_result(case, result)
    if certificate:
        _write_certificate(certificate, case, result, time_limit)


def _write_certificate(path: Path, case: "Case", result: "Result", time_limit_s: float) -> None:
    from seem_engine.clearing import certify

    made = certify(case, result, time_limit_s)
    write_file(path, made.document + "\n")
    if not made.is_complete:
        typer.echo(f"seem: the certificate proves only that nothing beats ${made.upper_bound:,f}", err=True)


def example_command() -> None:
    """Print a small case file to start from."""
    typer.echo(_example(), nl=False)


def _mip_gap(text: str) -> Decimal:
    from seem_market.mip_gap import read_mip_gap

    try:
        return read_mip_gap(text)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--mip-gap") from None


def _at_time_limit(text: str) -> "AtTimeLimit":
    if text in ("no-matches", "no_matches"):
        return "no_matches"
    if text in ("best-found", "best_found"):
        return "best_found"
    raise typer.BadParameter(f"{text!r} is neither no-matches nor best-found", param_hint="--at-time-limit")


def _example() -> bytes:
    return (files("seem_cli") / "examples" / "case.json").read_bytes()


def _parsed(name: str, data: bytes) -> "Case":
    from seem_market.case import Case
    from seem_market.paths import find_paths
    from seem_market.values import FieldError

    case = parsed_as(Case, name, data)
    try:
        find_paths(case.network)
    except FieldError as error:
        refuse(name, [f"network.{error}"])
    return case
