"""Reads a whole report: as typed rows, as a pandas frame, or as a file."""

from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal

from seem_client import resources
from seem_client.calls import AnySender, AsyncSender, Call, Sender, operation, segment
from seem_client.models import ReportPage

if TYPE_CHECKING:
    import pandas

_READERS: dict[str, Callable[[str], object]] = {
    "decimal": Decimal,
    "date": date.fromisoformat,
    "time": datetime.fromisoformat,
}
_DTYPES = {"text": "string", "integer": "Int64", "flag": "boolean", "time": "datetime64[us, America/Chicago]"}


def _call(name: str, answer_type: type, query: Mapping[str, object]) -> Call[Any]:
    query = {key.removesuffix("_"): value for key, value in query.items()}
    for key in ("columns", "sort", "group_by"):  # the market reads only the last of a repeated parameter
        if isinstance(names := query.get(key), list | tuple):
            query[key] = ",".join(names)
    prefix = "/public" if query.pop("public", False) else ""
    return Call("GET", f"{prefix}/reports/{segment(name)}", answer_type, query)


def _rows(page: ReportPage) -> Iterator[dict[str, Any]]:
    readers = {each.name: _READERS[each.kind] for each in page.columns if each.kind in _READERS}
    for item in page.items:
        yield item | {name: read(item[name]) for name, read in readers.items() if item.get(name) is not None}


def _frame(pages: Sequence[ReportPage]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("A frame needs pandas: pip install pandas tzdata") from None
    rows = [row for page in pages for row in _rows(page)]
    return pandas.DataFrame(
        {
            each.name: pandas.Series([row.get(each.name) for row in rows], dtype=_DTYPES.get(each.kind, "object"))
            for each in pages[0].columns
        }
    )


class _Files(resources.Reports[AnySender]):
    @operation
    def download(self, /, name: str, format: Literal["csv", "xlsx", "zip"] = "csv", **query: Any) -> Call[bytes]:
        return _call(name, bytes, {**query, "format": format})


class Reports(_Files[Sender]):
    """`query` is as for `page`. With `public=True`, the report comes from the routes that need no account."""

    def rows(self, name: str, **query: Any) -> Iterator[dict[str, Any]]:
        for page in self._pages(name, query):
            yield from _rows(page)

    def frame(self, name: str, **query: Any) -> "pandas.DataFrame":
        """Money stays `Decimal`, and times are Central."""
        return _frame(tuple(self._pages(name, query)))

    def _pages(self, name: str, query: Mapping[str, object]) -> Iterator[ReportPage]:
        call = _call(name, ReportPage, {"limit": 1000, **query})
        yield (page := self._sender.send(call))
        while page.next is not None:
            yield (page := self._sender.send(call.at_cursor(page.next)))


class AsyncReports(_Files[AsyncSender]):
    """`query` is as for `page`. With `public=True`, the report comes from the routes that need no account."""

    async def rows(self, name: str, **query: Any) -> AsyncIterator[dict[str, Any]]:
        async for page in self._pages(name, query):
            for row in _rows(page):
                yield row

    async def frame(self, name: str, **query: Any) -> "pandas.DataFrame":
        """Money stays `Decimal`, and times are Central."""
        return _frame([page async for page in self._pages(name, query)])

    async def _pages(self, name: str, query: Mapping[str, object]) -> AsyncIterator[ReportPage]:
        call = _call(name, ReportPage, {"limit": 1000, **query})
        yield (page := await self._sender.send(call))
        while page.next is not None:
            yield (page := await self._sender.send(call.at_cursor(page.next)))
