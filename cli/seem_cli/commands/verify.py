"""`seem verify`: checks a result, a receipt or the public chain, from files alone."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from seem_cli.commands.files import read_file, refuse
from seem_verifier import verify

_Keys = set[str] | None
_Findings = tuple[Iterable[str], list[str]]
"""The faults, and what has been shown if there are none."""


def _file(about: str) -> Any:
    return typer.Option(metavar="FILE", help=about)


def verify_command(
    files: Annotated[list[Path] | None, typer.Argument(metavar="[CASE RESULT CERTIFICATE]")] = None,
    receipt: Annotated[Path | None, _file("Check the receipt of an order, or of ATC.")] = None,
    chain: Annotated[Path | None, _file("Check a page of /public/chain.")] = None,
    commitments: Annotated[
        Path | None, _file("With --chain: a page of /public/seed-commitments that you kept.")
    ] = None,
    keys: Annotated[Path | None, _file("Accept only the keys in this page of /public/keys.")] = None,
    rules_version: Annotated[int | None, typer.Option(min=1, max=2, show_default="the case's")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON.")] = False,
) -> None:
    """Check a result, a receipt or the chain, with no market and no solver. Exits 1 unless it holds."""
    if len([each for each in (files, receipt, chain) if each]) != 1 or (files and len(files) != 3):
        raise typer.BadParameter("give CASE RESULT CERTIFICATE, or --receipt, or --chain")
    if (commitments and not chain) or (keys and files):
        raise typer.BadParameter("--commitments goes with --chain, and --keys with --chain or --receipt")
    if files:
        case, result, certificate = map(read_file, files)
        report = verify.verify(case, result, certificate, rules_version)
        typer.echo(verify.written(report, as_json))
        raise typer.Exit(0 if report.holds else 1)

    trusted = set(_items(keys, "public_key")) if keys else None
    if receipt:
        _conclude(lambda: _check_receipt(receipt, trusted), as_json)
    elif chain:
        _conclude(lambda: _check_chain(chain, commitments, trusted), as_json)


def _items(page: Path, field: str | None = None) -> list[Any]:
    try:
        return [each[field] if field else dict(each) for each in verify.read_json(read_file(page))["items"]]
    except (verify.InvalidError, *verify.MALFORMED):
        refuse(str(page), ["is not such a page as the market gives"])


def _check_receipt(path: Path, keys: _Keys) -> _Findings:
    from seem_client.signatures import receipt_faults

    receipt = verify.read_json(read_file(path))
    link = receipt["link"]
    return receipt_faults(receipt, keys), [
        f"This was in the solve for {link['interval_start']}, whose outcome was {link['outcome']}:",
        json.dumps(receipt["record"]),
        f"Its seed was {'' if link['seed_commitment'] else 'not '}committed to in advance.",
        *_signers([link], keys),
    ]


def _check_chain(path: Path, commitments: Path | None, keys: _Keys) -> _Findings:
    from seem_client.signatures import chain_faults, commitment_faults

    links, kept = _items(path), _items(commitments) if commitments else []
    signed = [each for each in links if each["signature"] is not None]
    faults = [*chain_faults(links, keys), *commitment_faults(kept, links, keys)]
    if not signed:
        return ["the page has no signed link"], []
    opened = {each["interval_start"] for each in kept} & {each["interval_start"] for each in links}
    return faults, [
        f"Links {links[0]['sequence']} to {links[-1]['sequence']} follow each other, and {len(signed)} are signed.",
        f"{sum(each['seed_commitment'] is None for each in links)} of them name no commitment to their seed.",
        f"{len(opened)} were checked against the commitments that you kept.",
        *_signers(signed, keys),
    ]


def _signers(links: list[Any], keys: _Keys) -> list[str]:
    if keys is not None:
        return []
    used = dict.fromkeys(each["public_key"] for each in links)
    return [f"Make sure that the market's /public/keys lists {key}, or give --keys." for key in used]


def _conclude(check: Callable[[], _Findings], as_json: bool) -> None:
    try:
        found, shown = check()
        faults = list(found)
    except (verify.InvalidError, *verify.MALFORMED) as error:
        faults, shown = [f"the file is malformed: {error!r:.200}"], []
    verdict, details = ("invalid", faults) if faults else ("valid", shown)
    if as_json:
        typer.echo(json.dumps({"verdict": verdict, "details": details}, indent=2))
    else:
        typer.echo(
            "\n".join([f"verdict: {verdict}", *(each if each.isprintable() else ascii(each) for each in details)])
        )
    raise typer.Exit(1 if faults else 0)
