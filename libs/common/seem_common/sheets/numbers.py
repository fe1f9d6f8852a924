"""Numbers, with the signs, symbols and separators that spreadsheets put on them."""

import math
import re
from collections.abc import Iterable
from decimal import Context, Decimal

from seem_market.values import shown

_DRESSING = re.compile(r"us\$|usd|\$|/\s*mwh$|mw$|^'|^=(?=\")|\"")
_SPACES = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_SIGNED = re.compile(r"\(\s*(?P<owed>[^()+-]+?)\s*\)|(?P<sign>[+-]?)\s*(?P<plain>[^()]+?)(?P<after>-?)")
_WITH_MARK = {
    ".": re.compile(r"(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?(e[+-]?\d{1,2})?|\.\d+", re.ASCII),
    ",": re.compile(r"(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[+-]?\d{1,2})?|,\d+", re.ASCII),
}
_LONGEST = 40
_ACCOUNTING_ZERO = re.compile(r"(us)?\$\s*[-–—]", re.IGNORECASE)
_DASH = re.compile(r"'?[-–—]{1,3}")
# A spreadsheet calculates in binary, and keeps 15 digits. A subtraction can bring the error into the 15th and above.
_KEPT_DIGITS = Context(prec=15)
_NOISE = Decimal("1e-9")
_FINEST_STEP = Decimal("1e-6")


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
    if isinstance(cell, int) and not isinstance(cell, bool):
        return Decimal(cell)
    if isinstance(cell, float) and math.isfinite(cell):
        return _without_noise(Decimal(f"{cell:.15g}"))
    if isinstance(cell, str) and _ACCOUNTING_ZERO.fullmatch(cell):
        return Decimal(0)
    readings = _readings(cell) if isinstance(cell, str) else {}
    if not readings:
        raise ValueError(f"{shown(cell if isinstance(cell, str) else str(cell))} is not a number such as 24.50")
    if len(values := set(readings.values())) == 1:
        return _without_noise(values.pop())
    if mark is None:
        raise ValueError(
            f"{shown(cell)} could be {readings['.']} or {readings[',']}. Write it without a thousands mark"
        )
    return readings[mark]


def _without_noise(number: Decimal) -> Decimal:
    """24.909999999999997 is 24.91. A number that really has more decimals than its column takes is left to fail."""
    if number.adjusted() >= _KEPT_DIGITS.prec or number == number.quantize(_FINEST_STEP):
        return number
    kept = _KEPT_DIGITS.plus(number)
    nearest = kept.quantize(_FINEST_STEP)
    return Decimal(f"{nearest.normalize() + 0:f}") if abs(kept - nearest) < _NOISE else number


def is_nothing(cell: object) -> bool:
    """A blank, a dash or a zero."""
    if cell is None or (isinstance(cell, str) and _DASH.fullmatch(cell)):
        return True
    try:
        return read_number(cell, ".") == 0
    except ValueError:
        return False
