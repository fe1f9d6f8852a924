"""Templates and exports, in the forms that the reader takes back unchanged."""

import csv
import io
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from seem_common.sheets.cells import column_letters
from seem_common.sheets.headings import Layout
from seem_common.sheets.words import guard_formula
from seem_market.intervals import MARKET_ZONE

Choices = Mapping[str, Sequence[str]]
"""The drop-down list of each column that has one."""
Rows = Sequence[Mapping[str, object]]

YES_OR_NO = ("yes", "no")
_LISTS_SHEET = "Lists"


def _text(value: object) -> str:
    """A time is text that names its zone, so that no spreadsheet program can shift it."""
    if isinstance(value, datetime):
        return f"{value.astimezone(MARKET_ZONE):%Y-%m-%d %H:%M %Z}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return guard_formula(value)
    return "" if value is None else str(value)


def write_csv(columns: Sequence[str], rows: Rows) -> bytes:
    """Excel needs the byte-order mark to read UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([columns, *([_text(row[name]) for name in columns] for row in rows)])
    return text.getvalue().encode("utf-8-sig")


def write_xlsx(name: str, layout: Layout, columns: Sequence[str], rows: Rows, choices: Choices) -> bytes:
    from xlsxwriter import Workbook  # slow to import, and seldom needed

    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        sheet, lists = book.add_worksheet(name), book.add_worksheet(_LISTS_SHEET)
        lists.hide()  # a list that is written into its rule can have only 255 characters
        sheet.freeze_panes(1, 0)
        bold, as_text = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "@"})
        for n, column in enumerate(columns):
            is_text = column not in (*layout.numeric, *layout.time_columns)  # or Excel turns 007 into 7
            sheet.set_column(n, n, 22, as_text if is_text else None)
            sheet.write_string(0, n, column, bold)
            for number, row in enumerate(rows, 1):
                if isinstance(value := row[column], int | Decimal) and not isinstance(value, bool):
                    sheet.write_number(number, n, value)
                elif value is not None:
                    sheet.write_string(number, n, _text(value))
            if listed := choices.get(column):
                for number, choice in enumerate(listed):
                    lists.write_string(number, n, _text(choice))
                source = f"={_LISTS_SHEET}!${column_letters(n)}$1:${column_letters(n)}${len(listed)}"
                sheet.data_validation(1, n, layout.most_rows, n, {"validate": "list", "source": source})
    return file.getvalue()
