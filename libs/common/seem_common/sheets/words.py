"""Text, choices and ticks."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from seem_market.values import Code, describe, shown

_Choice = TypeVar("_Choice")

# Exports put an apostrophe before text that a spreadsheet would run as a formula.
# Text that already has an apostrophe there gets another, so that an upload can take exactly one off.
_NEEDS_A_GUARD = r"'*[=+\-@\t\r]"
_FORMULA = re.compile(_NEEDS_A_GUARD)
_GUARDED = re.compile(f"'(?={_NEEDS_A_GUARD})")
_CODE = TypeAdapter[str](Code)


def guard_formula(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def read_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    text = str(cell)
    return (text[1:] if _GUARDED.match(text) else text).replace("\xa0", " ")


def checked(kind: TypeAdapter[_Choice], value: object) -> _Choice:
    """The value as the API would take it, or a ValueError in the API's words."""
    try:
        return kind.validate_python(value)
    except ValidationError as error:
        raise ValueError(describe(error)[0].cause) from None


def read_code(cell: object) -> str:
    return checked(_CODE, read_text(cell))


def one_of(meanings: Mapping[_Choice, str]) -> Callable[[object], _Choice]:
    """Each meaning is given with its words, between spaces. Case does not matter."""
    by_word = {word: meaning for meaning, words in meanings.items() for word in words.split()}

    def read(cell: object) -> _Choice:
        if (word := re.sub(r"\s+", "_", read_text(cell).casefold())) not in by_word:
            raise ValueError(f"{shown(cell)} is not {' or '.join(words.split()[0] for words in meanings.values())}")
        return by_word[word]

    return read


read_flag = one_of({True: "yes y true t 1 1.0 x ✓ ✔ ☑ checked on", False: "no n false f 0 0.0 - ☐ unchecked off"})
