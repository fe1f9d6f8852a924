"""JSON as people save it, read exactly."""

import json
import re
from collections import Counter
from decimal import Decimal, InvalidOperation
from itertools import accumulate
from typing import Any

from seem_market.values import FieldError, shown

__all__ = ["MAX_DEPTH", "TooDeepError", "parse_json"]

MAX_DEPTH = 32
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_STRING = re.compile(rb'"[^"]*"?')
_STEP = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}


class TooDeepError(FieldError):
    pass


def parse_json(data: bytes) -> Any:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Raises FieldError.

    Fractions become decimals. So do NaN and Infinity, which lets the field that holds one refuse it by name.
    """
    text = _decoded(data)
    if not text.strip():
        raise FieldError("", "the document is empty; expected JSON")
    if text.count("{") + text.count("[") > MAX_DEPTH and _depth(text) > MAX_DEPTH:
        raise TooDeepError("", f"the JSON is nested too deeply; the limit is {MAX_DEPTH} levels")
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise FieldError(f"line {error.lineno}, column {error.colno}", f"not valid JSON: {error.msg}") from None
    except FieldError:
        raise
    except (ValueError, InvalidOperation):
        raise FieldError("", "the JSON holds a number that is too large to read") from None


def _depth(text: str) -> int:
    """Found with whole-text operations, since a walk of a large document would cost more than parsing it."""
    unescaped = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    brackets = _STRING.sub(b"", unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b""))
    return max(accumulate(map(_STEP.__getitem__, brackets)), default=0)


def _decoded(data: bytes) -> str:
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(error.encoding, "replace").count("\n") + 1
        raise FieldError(f"line {line}", f"not valid {error.encoding.upper()} text; save the file as UTF-8") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise FieldError("", f"duplicate: the field {shown(name)} appears twice in one object")
    return fields


_DECODER = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats)
