"""A report whose pace and failure a test controls."""

import asyncio
from datetime import timedelta

from seem_reporting.framework.columns import Column, count
from seem_reporting.framework.definition import CATALOGUE, Report

PATH = "/reports/made-up"


class MadeUp:
    """A row for each hour of the range. Half way through, it waits for `go_on`, and then raises any `fault`."""

    def __init__(self, monkeypatch):
        self.go_on, self.fault = asyncio.Event(), None
        columns = [Column("at", "At", "time"), Column("half", "Half"), count("n", "N")]
        monkeypatch.setitem(CATALOGUE, "made-up", Report("made-up", "Made up", "", columns, ["at"], self._rows))

    async def _rows(self, reading):
        start, hour = reading.period.start, timedelta(hours=1)
        hours = (reading.period.end - start) // hour
        yield [{"at": start + hour * n, "half": "first", "n": n} for n in range(hours // 2 + 1)]
        await self.go_on.wait()
        if self.fault:
            raise self.fault
        yield [{"at": start + hour * n, "half": "second", "n": n} for n in range(hours // 2 + 1, hours)]
