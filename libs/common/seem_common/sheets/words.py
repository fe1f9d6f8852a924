"""Text, choices and ticks."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from seem_market.values import shown

_Choice = TypeVar("_Choice")

# Exports put an apostrophe before text that a spreadsheet would run as a formula.
_GUARDED = re.compile(r"'(?='*[=+\-@\t\r])")


def read_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    text = str(cell)
    return (text[1:] if _GUARDED.match(text) else text).replace("\xa0", " ")


def one_of(meanings: Mapping[_Choice, str]) -> Callable[[object], _Choice]:
    """Each meaning is given with its words, between spaces. Case does not matter."""
    by_word = {word: meaning for meaning, words in meanings.items() for word in words.split()}

    def read(cell: object) -> _Choice:
        if (word := re.sub(r"\s+", "_", read_text(cell).casefold())) not in by_word:
            raise ValueError(f"{shown(cell)} is not {' or '.join(words.split()[0] for words in meanings.values())}")
        return by_word[word]

    return read


read_flag = one_of({True: "yes y true t 1 1.0 x ✓ ✔ ☑ checked on", False: "no n false f 0 0.0 - ☐ unchecked off"})
