"""Settles which of a file's columns are read. One that could change a row's meaning is never dropped unasked."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC

from seem_common.sheets.cells import Merged, Unusable, column_letters, is_struck, value_of
from seem_common.sheets.errors import CellError, RowError
from seem_common.sheets.header import Header, Line
from seem_common.sheets.headings import Heading, Vocabulary, changes_the_meaning
from seem_market.values import shown

_OR_IGNORE = "If it does not matter, name it in `ignore=`"
_PART_OF_AN_HOUR = re.compile(r"\b(min|minute|int|interval|qtr|qh|quarter|slot|segment|period|sub)\b", re.IGNORECASE)
_QUARTERS = ({"1", "2", "3", "4"}, {"0", "00", "15", "30", "45"})
_A_DAY = re.compile(r"date|day", re.IGNORECASE)
# Headings that usually change a row's meaning, and the values with which they do not.
_HARMLESS_VALUES = {"state": re.compile(r"(?!NO|ON|OK)[A-Z]{2}"), "currency": re.compile(r"USD|US\$|\$")}


class Columns:
    """`read` holds the headings that are read, by position. `ignored` holds the others' texts."""

    def __init__(self, header: Header, lines: Sequence[Line], vocabulary: Vocabulary) -> None:
        self._header, self._lines, self._vocabulary, self._layout = header, lines, vocabulary, vocabulary.layout
        self._faults: list[CellError] = []
        self._harmless: set[int] = set()  # columns that only repeat another
        self.read = {n: each for n, each in enumerate(header.headings) if each.name}
        self._drop_unrecognised()
        self._drop_unneeded_stand_ins()
        self._settle_hours()
        self._settle_steps()
        self._settle_repeats()
        self._settle_start()
        self._require_columns()
        self.ignored = self._check_the_rest()
        if self._faults:
            raise RowError(self._faults)

    def values(self, position: int) -> list[object]:
        """A column's own values: not one that is merged into it from the left, or down from its heading."""
        heading = self._heading_value(position)

        def own(cell: object) -> object:
            return None if isinstance(cell, Merged) and (cell.is_across or cell.first == heading) else value_of(cell)

        return [own(cells[position]) if position < len(cells) else None for _, cells in self._lines]

    def _heading_value(self, position: int) -> object:
        return value_of(self._header.cells[position]) if position < len(self._header.cells) else None

    def _is_empty(self, position: int) -> bool:
        return all(value is None for value in self.values(position))

    def _drop(self, is_unwanted: Callable[[Heading], object]) -> None:
        self.read = {n: each for n, each in self.read.items() if not is_unwanted(each)}

    def _refuse(self, column: str | None, cause: str) -> None:
        self._faults.append(CellError(self._header.number, column, cause))

    def _plain_names(self) -> set[str | None]:
        return {each.name for each in self.read.values() if not each.group}

    def _drop_unrecognised(self) -> None:
        for n, heading in list(self.read.items()):
            given = [value for value in self.values(n) if value is not None] if heading.pattern else []
            if heading.pattern and given:
                fits = heading.pattern.search
                if not any(isinstance(value, Unusable) or fits(str(value)) for value in given):
                    del self.read[n]

    def _drop_unneeded_stand_ins(self) -> None:
        unneeded = [each for name in self._plain_names() if name for each in self._layout.stand_ins.get(name, ())]
        self._drop(lambda each: each.name in unneeded)

    def _settle_hours(self) -> None:
        hours = {n: each for n, each in self.read.items() if each.hour}
        if not self._plain_names().isdisjoint(self._layout.volumes):
            self._drop(lambda each: each.hour)
            return
        if not hours:
            return
        labels = {each.hour for each in hours.values()}
        is_hour_ending = "24" in labels or not all(each.is_bare_hour for each in hours.values())
        if labels & {"0", "00"} or not is_hour_ending:
            text = next(iter(hours.values())).text
            self._refuse(text, "could be an hour's beginning or its end. Head each hour's column as in HE14")
        for n, heading in hours.items():
            self.read[n] = replace(heading, hour=f"HE{heading.hour}") if heading.is_bare_hour else heading
        for name in sorted(self._plain_names() & {self._layout.span[0], "hour_ending", "hour_beginning"}, key=str):
            self._refuse(name, "gives a time, and so do the columns for each hour. Remove one or the other")
        if "price" in self._plain_names():
            self._drop(lambda each: each.hour and each.name == "price")
        with_volume = {each.hour for each in self.read.values() if each.name != "price"}
        self._drop(lambda each: each.step or (each.hour and each.hour not in with_volume))

    def _settle_steps(self) -> None:
        """A step needs both a volume and a price. Columns with no number beside them are the first step."""
        names: defaultdict[str | None, set[str | None]] = defaultdict(set)
        for each in self.read.values():
            names[each.step].add(each.name)
        volumes = self._layout.volumes
        whole = {step for step, has in names.items() if "price" in has and not has.isdisjoint(volumes)}
        self._drop(lambda each: each.step and each.step not in whole)
        if whole - {None}:
            for n, each in list(self.read.items()):
                if not each.step and each.name in (*volumes, "price"):
                    if None in whole:
                        self.read[n] = replace(each, step="step 1")
                    else:
                        del self.read[n]

    def _settle_repeats(self) -> None:
        """Of two columns for one thing, a plain heading beats a fallback. Otherwise they must say the same."""
        first: dict[tuple[str | None, str | None], int] = {}
        for n in sorted(self.read, key=lambda n: (self.read[n].is_fallback, self.read[n].zone is not None)):
            heading = self.read[n]
            kept = first.setdefault((heading.name, heading.group), n)
            if kept == n:
                continue
            other = self.read[kept]
            del self.read[n]
            if heading.is_fallback and not other.is_fallback:
                continue
            self._harmless.add(n)
            is_same = heading.name not in self._layout.numeric and self.values(n) == self.values(kept)
            is_in_another_zone = heading.zone != other.zone and heading.name != "date"
            if not (is_same or is_in_another_zone or self._is_empty(n)):
                both = f"{shown(other.text)} and {shown(heading.text)}"
                self._refuse(heading.name, f"appears twice, as {both}. Remove one, or name it in `ignore=`")

    def _settle_start(self) -> None:
        named = {each.name: each for each in self.read.values()}
        if (start := named.get(self._layout.span[0]) if self._layout.span else None) is None:
            return
        if start.is_fallback and named.keys() >= {"hour_ending", "quarter"}:  # such as the time of entry
            self._drop(lambda each: each is start)
        elif not start.zone and any(named[name].zone is UTC for name in named.keys() & {"date", *self._layout.span}):
            self._refuse(start.text, "names no zone, but another heading names UTC. Name this one's zone too")

    def _require_columns(self) -> None:
        for n, heading in self.read.items():
            if n < len(self._header.cells) and is_struck(self._header.cells[n]) and not self._is_empty(n):
                self._refuse(heading.text, "is struck through. Clear the column, or name it in `ignore=`")
        headings = self._header.headings
        unread = [shown(each.text) for n, each in enumerate(headings) if each.text and n not in self.read]
        hint = f". These columns were not read: {', '.join(unread[:5])}" if unread else ""
        kept = replace(self._header, headings=list(self.read.values()))
        has_volume = not self._layout.volumes or not kept.found.isdisjoint(self._layout.volumes)
        for name in dict.fromkeys([*kept.missing(self._layout), *([] if has_volume else self._layout.volumes[:1])]):
            self._refuse(name, f"is missing from the header{hint}")

    def _check_the_rest(self) -> list[str]:
        ignored, found = [], {each.name for each in self.read.values() if each.name}
        for n in range(max([len(self._header.headings), *(len(cells) for _, cells in self._lines)])):
            if n in self.read:
                continue
            heading = self._header.headings[n] if n < len(self._header.headings) else Heading("")
            if self._is_empty(n):
                if self._heading_value(n) is not None:
                    ignored.append(self._own_text(n))
                continue
            ignored.append(self._own_text(n) or f"column {column_letters(n)}")
            if heading.is_ignored or n in self._harmless:
                continue
            is_a_slip = heading.name is None and "(" not in heading.text
            if isinstance(unusable := self._heading_value(n), Unusable):
                self._refuse(column_letters(n), f"has a heading that {unusable.cause}")
            elif self._changes_the_meaning(n):
                self._refuse(ignored[-1], f"seems to change what a row means, and cannot be read. {_OR_IGNORE}")
            elif is_a_slip and (near := self._vocabulary.misspelt(heading.text, found)):
                self._refuse(near, f"{shown(heading.text)} is not a known heading. Is it this one? {_OR_IGNORE}")
        return ignored

    def _changes_the_meaning(self, position: int) -> bool:
        text = self._header.full_text(position)
        values = {str(each) for each in self.values(position) if each is not None}
        if harmless := _HARMLESS_VALUES.get(text.casefold()):
            return not all(map(harmless.fullmatch, values))
        named = {each.name: each for each in self.read.values()}
        if "date" in named and "trade" in named["date"].text.casefold() and _A_DAY.search(text):
            return True  # it may be the day of delivery
        if (
            "hour_ending" in named
            and "quarter" in self._layout.columns
            and named.keys().isdisjoint(["quarter", self._layout.span[0]])
        ):
            holds_quarters = len(values) > 1 and any(values <= each for each in _QUARTERS)
            if holds_quarters or _PART_OF_AN_HOUR.search(text):
                return True  # each row would become a whole hour
        return changes_the_meaning(text)

    def _own_text(self, position: int) -> str:
        """The lowest part of its heading."""
        stacks = self._header.stacks
        return stacks[position][-1] if position < len(stacks) and stacks[position] else ""
