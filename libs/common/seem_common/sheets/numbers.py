"""Numbers, with the signs, symbols and separators that spreadsheets put on them."""

import re
from collections.abc import Iterable
from decimal import Decimal

from seem_market.values import shown

_DRESSING = re.compile(r"us\$|usd|\$|/\s*mwh$|mw$|^'|^=(?=\")|\"")
_SPACES = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_SIGNED = re.compile(r"\(\s*(?P<owed>[^()+-]+?)\s*\)|(?P<sign>[+-]?)\s*(?P<plain>[^()]+?)(?P<after>-?)")
_WITH_MARK = {
    ".": re.compile(r"(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?(e[+-]?\d{1,2})?|\.\d+", re.ASCII),
    ",": re.compile(r"(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[+-]?\d{1,2})?|,\d+", re.ASCII),
}
_LONGEST = 40


def _readings(text: str) -> dict[str, Decimal]:
    """What the text means with each decimal mark under which it is a number at all."""
    bare = _SPACES.sub("", _DRESSING.sub("", text.casefold().replace("−", "-").replace("–", "-"))).strip()
    if len(bare) > _LONGEST or not (parts := _SIGNED.fullmatch(bare)) or (parts["sign"] and parts["after"]):
        return {}
    digits, sign = parts["owed"] or parts["plain"], "-" if parts["owed"] or parts["after"] else parts["sign"]
    return {
        mark: Decimal(sign + digits.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _WITH_MARK.items()
        if pattern.fullmatch(digits)
    }


def decimal_mark(cells: Iterable[object], delimiter: str | None) -> str | None:
    """The mark that a file's own numbers show that it uses. It settles those like 1,200, which read both ways."""
    marks: set[str] = set()
    for text in {cell for cell in cells if isinstance(cell, str)}:
        if len(readings := _readings(text)) == 1:
            marks |= readings.keys()
        elif readings and text.lstrip("(- ").startswith("$") and delimiter != ";":
            marks.add(".")
    if not marks and delimiter == ",":
        return "."
    return marks.pop() if len(marks) == 1 else None


def read_number(cell: object, mark: str | None) -> Decimal:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Decimal(f"{cell:.15g}")  # the digits that a spreadsheet keeps, without binary noise
    readings = _readings(cell) if isinstance(cell, str) else {}
    if not readings:
        raise ValueError(f"{shown(cell if isinstance(cell, str) else str(cell))} is not a number such as 24.50")
    if len(values := set(readings.values())) == 1:
        return values.pop()
    if mark is None:
        raise ValueError(
            f"{shown(cell)} could be {readings['.']} or {readings[',']}. Write it without a thousands mark"
        )
    return readings[mark]
