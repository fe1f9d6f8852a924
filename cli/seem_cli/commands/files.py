"""Reads and writes the files that a command is given. A fault ends the command, with status 2."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TypeVar

import typer

if TYPE_CHECKING:
    from pydantic import BaseModel

_Model = TypeVar("_Model", bound="BaseModel")

MOST_BYTES = 64 * 2**20
_FAULTS_SHOWN = 20


def read_file(path: Path, most_bytes: int = MOST_BYTES) -> bytes:
    try:
        with sys.stdin.buffer if str(path) == "-" else path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        refuse(str(path), [f"cannot be read: {error.strerror}"])
    if len(data) > most_bytes:
        refuse(str(path), [f"is larger than the limit of {most_bytes >> 20} MiB"])
    return data


def write_file(path: Path, text: str, mode: str = "w") -> None:
    try:
        with path.open(mode, encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        refuse(str(path), [f"cannot be written: {error.strerror}"])


def parsed_as(model: type[_Model], name: str, data: bytes) -> _Model:
    from pydantic import ValidationError

    from seem_market.strict_json import parse_json
    from seem_market.values import FieldError, describe

    try:
        return model.model_validate(parse_json(data))
    except FieldError as error:
        refuse(name, [str(error)])
    except ValidationError as error:
        refuse(name, [str(fault) for fault in describe(error)])


def refuse(name: str, faults: list[str]) -> NoReturn:
    for fault in faults[:_FAULTS_SHOWN]:
        typer.echo(f"seem: {name}: {fault}", err=True)
    if len(faults) > _FAULTS_SHOWN:
        typer.echo(f"seem: {name}: and {len(faults) - _FAULTS_SHOWN} more", err=True)
    raise typer.Exit(2)
