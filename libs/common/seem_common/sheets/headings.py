"""What one heading means."""

import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cache

from seem_common.sheets.times import TIME_COLUMNS
from seem_common.sheets.zones import ZONE_IN_TEXT, find_zone

_UNITS = (
    r"\$|usd|(?:us)?\$?\s*/\s*mwh|usd\s*/\s*mwh|mw|optional|required|y/n|yes/no|true/false|buy/sell|bid/offer"
    r"|mm/dd/yy(?:yy)?(?: hh:mm)?|yyyy-mm-dd(?: hh:mm)?|hh:mm|1-24|1-4|text|number|datetime"
)
_OTHER_UNITS = r"[kg]wh?|mwh|(?:\$|c|¢|cents?)\s*/\s*[kmg]wh?|cents?|[¢%€£]|\$? ?'?000s?|\$[km]{1,2}|thousands|millions"
_UNIT_IN_HEADING = re.compile(rf"[(\[]\s*(?:{_UNITS})\s*[)\]]|\$\s*/\s*mwh")
_ANY_UNIT = re.compile(rf"{_UNITS}|{_OTHER_UNITS}")
# Above a known heading, these make it another: Ending above Time is no start, and Posted above MW is no override.
_QUALIFIER = re.compile(
    rf"((interval|hour|period) )?(end|ends|ending|stop)|hour beginning|min|max|minimum|maximum|posted|available|total"
    rf"|.*[(\[]({_OTHER_UNITS})[)\]]"
)
_OTHER_SYMBOL = re.compile("[¢%€£]")

_HOUR = (
    r"(?P<ending>(?:(?:hour|hr) end(?:ing)? ?)?he ?|(?:hour|hr) end(?:ing)? ?)?(?(ending)|(?:hour |hr |h)?)"
    r"(?P<hour>\d{1,2}?(?(ending)(?::?00)?) ?[x*]?)|(?P<range>\d{1,2}:\d\d ?[-–] ?\d{1,2}:\d\d)"
)
_STEP_WORD = r"(?:step|block|tier|segment|seg|level) ?"
_HOUR_HEADINGS = (re.compile(rf"(?:{_HOUR})(?: (?P<rest>\D+))?"), re.compile(rf"(?P<rest>\D+?) (?:{_HOUR})"))
_STEP_HEADINGS = (
    re.compile(rf"{_STEP_WORD}(?P<step>\d{{1,2}}) (?P<rest>\D+)"),
    re.compile(rf"(?P<rest>\D+?) ?(?:{_STEP_WORD})?(?P<step>\d{{1,2}})\)?"),
)
_GROUP_LABEL = re.compile(rf"{_STEP_WORD}\d{{1,2}}|he ?\d{{1,2}}[x*]?")

# Words that say that a column changes its row's meaning.
_A_STATUS = re.compile(
    r"\b(status|state|(in)?active|(en|dis)abled|cancel\w*|void\w*|delete\w*|remove\w*|withdraw\w*|action|hold|draft"
    r"|live|submit|include|exclude|skip)\b|^(approved|upload|send)\??$"
)
_A_TIME = (
    r"end|ends|ending|finish|stop|until|till|thru|through|expir\w*|duration|length|hours|hrs|minutes|intervals|days"
    r"|repeat\w*|valid|effective|start\w*|begin\w*|dst|offset|time ?zone|he ?\d*|hb ?\d*|\d+:\d\d|date of \w+"
    r"|(deliver\w*|del|dlvy|flow|operating|oper|opr|market|sched\w*|first|last) ?(date|day|dt|hour|hr|time|period)"
)
_A_PRICE = r"prices?\d*|px|floor|ceiling|cap|limit\d*|(offer|bid|mwh|p) ?\d"
_A_VOLUME = (
    r"(min|minimum|max|maximum|new|revised|second|alt\w*|extra|additional) ?(mw|volume|quantity|qty|units|take|atc)"
    r"|(mw|volume|quantity|qty|units) ?\d+|all or \w+|aon|fok|fill|partial\w*|(in)?divisible|in full|side|direction"
)
_A_TERM = re.compile(rf"\b({_A_TIME}|{_A_PRICE}|{_A_VOLUME})\b|^(bid|offer|ask|delivery|flow|currency)$|\(dd/mm")
# And words that say that it only informs, as in Forecast price.
_INFORMATION = re.compile(
    r"\b(notes?|comments?|remarks?|previous|prior|old|yesterday\w*|ref|reference|index|forecast\w*|expected|estimated"
    r"|average|avg|total(?! hours)|cleared|clearing|matched|settle\w*|fuel|gas|cost|lmp|hub|posted|end use"
    r"|(last|market|da|rt|day.ahead|real.time) price)\b"
)


@dataclass(frozen=True)
class Layout:
    columns: Mapping[str, Sequence[str]]
    """Each column's name, and the other headings that mean it."""
    required: Sequence[str]
    """The first is one that a total row leaves blank or labels."""
    numeric: Sequence[str]
    most_rows: int
    fallbacks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Headings that mean a column only in a file with no plainer heading for it."""
    recognised_by: Mapping[str, re.Pattern[str]] = field(default_factory=dict)
    """Headings that desks also use for things of their own. Each is read only if one of its cells fits the pattern."""
    stand_ins: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Columns that are read only in place of a required one."""
    alternatives: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Columns that do in place of a required one, and are also read beside it."""
    percentages: Sequence[str] = ()
    """The columns whose headings may have a percent sign."""
    volumes: Sequence[str] = ()
    """The columns that say how much. A column for one hour holds the first."""
    span: Sequence[str] = ()
    """The names of its start and its end."""
    names: Collection[str] = ()
    """Texts that name something real, even if they look like a total row's label."""

    @property
    def time_columns(self) -> list[str]:
        return [name for name in (*self.span, *TIME_COLUMNS) if name in self.columns]


@dataclass(frozen=True)
class Heading:
    text: str
    name: str | None = None
    """None if it is not known."""
    is_fallback: bool = False
    is_ignored: bool = False  # by the caller
    pattern: re.Pattern[str] | None = None
    zone: tzinfo | None = None
    hour: str | None = None  # as a cell under hour_ending would have it
    step: str | None = None

    @property
    def group(self) -> str | None:
        return f"{self.hour} {self.zone}" if self.hour and self.zone else self.hour or self.step

    @property
    def is_bare_hour(self) -> bool:
        """A number, which does not say whether the hour begins or ends then."""
        return self.hour is not None and ":" not in self.hour and not self.hour.startswith("HE")


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _spelling(text: str) -> str:
    """Unlike a key, it keeps symbols, so that Price (¢) is not Price."""
    return re.sub(r"[\s_]", "", text.casefold())


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_#]", " ", text).casefold()
    return " ".join(spaced.split())


def is_a_unit(text: str) -> bool:
    bare = text.strip("()[] ")
    return bool(_ANY_UNIT.fullmatch(bare.casefold()) or ZONE_IN_TEXT.fullmatch(bare))


def is_a_group_label(text: str) -> bool:
    return bool(_GROUP_LABEL.fullmatch(_words(text)))


def changes_the_meaning(text: str) -> bool:
    """Whether a heading that is not known says that its row cannot be read without it."""
    words = _words(text)
    return bool(_A_STATUS.search(words) or (_A_TERM.search(words) and not _INFORMATION.search(words)))


class Vocabulary:
    """The headings that a layout knows, less those that the caller has asked to ignore."""

    def __init__(self, layout: Layout, ignore: Sequence[str] = ()) -> None:
        self.layout = layout
        self._plain = {_key(text): name for name, others in layout.columns.items() for text in (name, *others)}
        self._fallbacks = {_key(text): name for name, others in layout.fallbacks.items() for text in others}
        self._patterns = {_key(text): pattern for text, pattern in layout.recognised_by.items()}
        self._ignored = {_spelling(text) for each in ignore for text in (each, *each.split(","))} - {""}
        self._read_once = cache(self._read)  # one merged title can stand in thousands of cells

    def read(self, stack: Sequence[str]) -> Heading:
        """A heading from its parts in several rows, the highest first. Parts above a known heading are a title."""
        return self._read_once(tuple(stack))

    def _read(self, stack: tuple[str, ...]) -> Heading:
        whole = " ".join(stack)
        for first in range(len(stack)):
            text = " ".join(stack[first:])
            if _spelling(text) in self._ignored:
                return Heading(text, is_ignored=True)
            if heading := self._known(text) or self._with_zone(text) or self._in_a_group(text, text):
                return heading
            if _QUALIFIER.fullmatch(stack[first].casefold()):
                break
        return Heading(whole)

    def misspelt(self, text: str, found: Collection[str]) -> str | None:
        """The column that a heading is nearly the name of."""
        unused = [key for key, name in self._plain.items() if name not in found]
        near = difflib.get_close_matches(_key(_UNIT_IN_HEADING.sub("", text.casefold())), unused, n=1, cutoff=0.85)
        return self._plain[near[0]] if near else None

    def _known(self, text: str) -> Heading | None:
        if _OTHER_SYMBOL.search(text):
            name = self._plain.get(_key(text))
            return Heading(text, name) if "%" in text and name in self.layout.percentages else None
        for key in (_key(text), _key(_UNIT_IN_HEADING.sub("", text.casefold()))):
            if name := self._plain.get(key) or self._fallbacks.get(key):
                return Heading(text, name, is_fallback=key not in self._plain, pattern=self._patterns.get(key))
        return None

    def _with_zone(self, text: str) -> Heading | None:
        spaced = text.replace("_", " ")
        if (zone := find_zone(spaced)) is None:
            return None
        rest = re.sub(r"[(\[]\s*[)\]]", "", ZONE_IN_TEXT.sub("", spaced, count=1))
        found = self._known(rest) or self._in_a_group(text, rest)
        if found is None or not (found.name in self.layout.time_columns or found.hour):
            return None
        return Heading(text, found.name, found.is_fallback, pattern=found.pattern, zone=zone, hour=found.hour)

    def _in_a_group(self, text: str, plain: str) -> Heading | None:
        """The volume or the price of one hour or one step, such as HE14, HE14 Price or MW 2."""
        if not self.layout.span:
            return None
        words = " ".join(_UNIT_IN_HEADING.sub("", _words(plain)).split())
        for pattern in (*_HOUR_HEADINGS[:1], *_STEP_HEADINGS, *_HOUR_HEADINGS[1:]):
            if not (found := pattern.fullmatch(words)):
                continue
            parts = found.groupdict()
            rest = self._known(parts["rest"] or self.layout.volumes[0])
            if rest is None or rest.name not in (*self.layout.volumes, "price"):
                continue
            name = "mw" if rest.name == "units" and "mw" in text.casefold() else rest.name
            if "step" in parts:
                return Heading(text, name, step=f"step {int(parts['step'])}")
            number = (parts["hour"] or "").replace(" ", "").replace(":00", "").upper()
            return Heading(text, name, hour=parts["range"] or (f"HE{number}" if parts["ending"] else number))
        return None
