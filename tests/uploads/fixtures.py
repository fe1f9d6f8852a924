"""Files written in a line or two, and read without a market."""

import io

from openpyxl import Workbook

from seem_common.http.uploads import read_file
from seem_common.sheets.errors import CellError
from seem_intake.sheets import LAYOUT, read_orders
from seem_market.intervals import MARKET_ZONE
from seem_market.values import FieldError


def workbook(*rows, edit=None):
    book, file = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if edit:
        edit(book.active)
    book.save(file)
    return file.getvalue()


def central(moment):
    return f"{moment.astimezone(MARKET_ZONE):%m-%d %H:%M %Z}"


class Reading:
    """What the orders' reader makes of a file: its orders, or else its faults."""

    def __init__(self, content, **options):
        self.orders, self.faults, self.answer = [], [], {}
        try:
            upload = read_file(
                content.encode() if isinstance(content, str) else content, LAYOUT, read_orders, **options
            )
        except FieldError as error:
            self.faults = list(error.faults) if isinstance(error, CellError) else [error]
            return
        parts = [part for parts in upload.items.values() for part in parts]
        self.faults = upload.errors + [fault for part in parts for fault in part.faults]
        self.answer = upload.answer(dry_run=True)
        if not self.faults:
            self.orders = [
                part.terms | {"start": start, "is_draft": part.status == "draft"}
                for part in parts
                if part.is_live
                for start in part.span.starts()
            ]

    def column(self, name):
        assert self.faults == []
        return [each[name] for each in self.orders]

    @property
    def starts(self):
        return [central(start) for start in self.column("start")]

    @property
    def refusal(self):
        assert self.faults, self.orders
        return "; ".join(map(str, self.faults))

    @property
    def skipped(self):
        return [(each.row, each.reason) for each in self.answer["skipped"]]

    @property
    def warnings(self):
        return " ".join(self.answer["warnings"])


async def upload(user, content, path="/orders/uploads", **query):
    return await user.send("POST", path, content=content, content_type="text/csv", **query)


async def download(user, path, **query):
    answer = await user.send("GET", path, **query)
    assert answer.is_success, answer.text
    return answer.content
