"""Random books, and a writer that saves one in a random mix of the forms that desks use."""

import csv
import io
from datetime import UTC, date, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from openpyxl.styles import Font

from seem_market.intervals import INTERVAL, MARKET_ZONE, intervals_of_day
from tests.uploads.fixtures import workbook

DAYS = (date(2026, 7, 15), date(2026, 12, 22), date(2026, 11, 1), date(2027, 3, 14))
EASTERN = ZoneInfo("America/New_York")
TERMS = ("side", "location", "mw", "price", "in_full")


class RandomFile:
    """`book` is what its owner means: a sorted list of each order's start and `TERMS`."""

    def __init__(self, random):
        self._random, pick = random, random.choice
        self._is_workbook = pick([True, False])
        self._form = pick([self._start, self._start_and_end, self._range, self._hour_ending, self._oasis, self._wide])
        self._zone = pick([MARKET_ZONE, MARKET_ZONE, EASTERN, UTC])
        self._zone_in = pick(["heading", "column", "units", "nowhere" if self._zone is MARKET_ZONE else "heading"])
        self._clock_format = pick(["%H:%M", "%H:%M:%S", "%I:%M %p"])
        self._day_format = pick(["%m/%d/%Y", "%Y-%m-%d", "%d-%b-%y"])
        self._has_two_ends, self._has_quarter, self._joins_day = (pick([True, False]) for _ in range(3))
        self._steps = 1 if self._form == self._wide else pick([1, 1, 2])
        self._day, self.book = pick(DAYS), []
        rows = [self._row() for _ in range(random.randint(1, 6))]
        self.book.sort()
        self.content = self._saved(rows)

    def _row(self, is_meant=True):
        pick, intervals = self._random.choice, intervals_of_day(self._day)
        side, in_full = pick(["bid", "offer"]), pick([True, False])
        location = "A.LOAD" if side == "bid" else "A.GEN"
        cells, starts = self._form(pick(intervals[:16] if pick([True, False]) else intervals))
        volume_column = cells.pop("volume column", None)
        cells["Buy/Sell"] = pick([side, {"bid": "Buy", "offer": "SELL"}[side]])
        own_end = "Sink" if side == "bid" else "Source"
        cells |= {"Source": None, "Sink": None, own_end: location} if self._has_two_ends else {"Location": location}
        for step in range(1, self._steps + 1):
            mw, price = 4 * self._random.randint(1, 400), Decimal(self._random.randint(-5000, 150_000)) / 100
            suffix = f" {step}" if self._steps > 1 else ""
            cells |= {volume_column or f"MW{suffix}": pick([mw, f"{mw:,}.0"]), f"Price{suffix}": self._money(price)}
            if is_meant:
                self.book += [(start, side, location, mw, price, in_full) for start in starts]
        return cells | {"All or none": pick(["Yes", "x", True] if in_full else ["No", None, False]), "Notes": "n"}

    def _money(self, price):
        accounting = f"$({-price:,.2f})" if price < 0 else f"${price:,.2f}"
        return self._random.choice([f"{price:.2f}", accounting, float(price + 25) - 25.0, repr(float(price + 7) - 7.0)])

    def _local(self, moment):
        return moment.astimezone(self._zone)

    def _with_zone(self, cells, moment):
        if self._zone_in == "column":
            return cells | {"Zone": self._local(moment).tzname()}
        return cells

    def _text(self, moment, *, with_day=True):
        return self._local(moment).strftime(
            f"{self._day_format} {self._clock_format}" if with_day else self._clock_format
        )

    def _date(self, moment):
        day = self._local(moment).date()
        return day if self._is_workbook else day.strftime(self._day_format)

    def _start(self, start):
        cell = self._local(start).replace(tzinfo=None) if self._is_workbook else self._text(start)
        return self._with_zone({"Start": cell}, start), [start]

    def _intervals(self, start):
        starts = [start + n * INTERVAL for n in range(self._random.choice([1, 1, 4, 7]))]
        # Nobody writes a clock time for an end that the change of the clocks has made earlier than its start.
        is_plain = self._local(start).utcoffset() == self._local(starts[-1] + INTERVAL).utcoffset()
        return starts if is_plain else None

    def _start_and_end(self, start):
        if (starts := self._intervals(start)) is None:
            return self._start_and_end(start + timedelta(hours=4))
        cells = {"Start": self._text(start), "End": self._text(starts[-1] + INTERVAL, with_day=self._joins_day)}
        return self._with_zone(cells, start), starts

    def _range(self, start):
        if (starts := self._intervals(start)) is None:
            return self._range(start + timedelta(hours=4))
        dash = self._random.choice(["-", "-", " - ", "–", " to "])
        text = self._text(start, with_day=self._joins_day) + dash + self._text(starts[-1] + INTERVAL, with_day=False)
        cells = {"Start": text} if self._joins_day else {"Date": self._date(start), "Start": text}
        return self._with_zone(cells, start), starts

    def _hour_label(self, start):
        local = self._local(start)
        return f"{local.hour + 1:02}{'X' if local.fold else ''}"

    def _hour_ending(self, start):
        label = self._random.choice(["HE{}", "{}"]).format(self._hour_label(start))
        cells = self._with_zone({"Date": self._date(start), "HE": label}, start)
        if self._has_quarter:
            return cells | {"Interval": start.minute // 15 + 1}, [start]
        return cells, [start.replace(minute=0) + n * INTERVAL for n in range(4)]

    def _oasis(self, start):
        local = self._local(start)
        return {"Start": f"{local:%Y%m%d%H%M%S}{local.tzname()[:2]}"}, [start]

    def _wide(self, start):
        cells = {"Date": self._date(start), "volume column": f"HE{self._hour_label(start)}"}
        return self._with_zone(cells, start), [start.replace(minute=0) + n * INTERVAL for n in range(4)]

    def _saved(self, rows):
        random, marks = self._random, {}
        if self._is_workbook:
            for mark in random.sample(["hidden", "struck"], random.randint(0, 2)):
                rows.insert(random.randrange(len(rows) + 1), unmeant := self._row(is_meant=False))
                marks[mark] = unmeant
        volumes = [name for row in rows for name in row if name.startswith("MW") or (name != "HE" and name[:2] == "HE")]
        if random.random() < 0.3:
            rows.append(self._row(is_meant=False))
            rows[-1] = {name: value for name, value in rows[-1].items() if name in rows[0]}
            rows[-1] |= dict.fromkeys(volumes, random.choice([None, 0, "-"]))
        if random.random() < 0.3:
            rows.append({"Buy/Sell": "Total", volumes[0]: 400})
        names = list(dict.fromkeys(name for row in rows for name in row))
        random.shuffle(names)
        top = self._header(names)
        table = [*top, *([row.get(name) for name in names] for row in rows)]
        if not self._is_workbook:
            text = io.StringIO()
            csv.writer(text, delimiter=random.choice(",;\t")).writerows(table)
            return text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        numbers = {mark: len(top) + 1 + [id(row) for row in rows].index(id(each)) for mark, each in marks.items()}
        return workbook(*table, edit=lambda sheet: self._mark(sheet, names, len(top), numbers))

    def _header(self, names):
        zone = {MARKET_ZONE: "CPT", EASTERN: "EPT", UTC: "UTC"}[self._zone]
        timed = [name for name in names if name in ("Start", "HE")] or ["Date"]
        headings = [f"{name} ({zone})" if name in timed and self._zone_in == "heading" else name for name in names]
        units = [zone if name in timed else "$/MWh" if name.startswith("Price") else None for name in names]
        title = self._random.choice([[], [["Orders for the day"]], [["Desk:", "East"], []]])
        return [*title, headings, *([units] if self._zone_in == "units" else [])]

    def _mark(self, sheet, names, header_rows, numbers):
        if "hidden" in numbers:
            sheet.row_dimensions[numbers["hidden"]].hidden = True
        for cell in sheet[numbers["struck"]] if "struck" in numbers else ():
            cell.font = Font(strike=True)
        column, first = names.index("Buy/Sell") + 1, header_rows + 1
        is_alike = sheet.cell(first, column).value == sheet.cell(first + 1, column).value
        if is_alike and not numbers:
            sheet.merge_cells(start_row=first, end_row=first + 1, start_column=column, end_column=column)
