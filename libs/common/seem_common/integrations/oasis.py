"""OASIS templates: their CSV form, their times, and a client of one node."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from urllib.parse import quote

from seem_common.integrations.connections import NodeEndpoint
from seem_common.integrations.http_client import CallError, HttpClient, Login, remark
from seem_market.values import shown

Row = Mapping[str, str]

SUCCESS = "200"
_MOST_REPLY_BYTES = 16 * 2**20
_HOURS_WEST = {"UT": 0, "AS": 4, "AD": 3, "ES": 5, "ED": 4, "CS": 6, "CD": 5, "MS": 7, "MD": 6, "PS": 8, "PD": 7}
_HEADER = re.compile(r"\s*([A-Za-z_]+)\s*=(.*)", re.DOTALL)


def write_time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y%m%d%H%M%S}UT"


def read_time(text: str) -> datetime:
    """Each value names its own zone, which need not be the one that was asked for."""
    found = re.fullmatch(r"([2-9]\d{13})([A-Z]{2})", text.upper(), re.ASCII)
    if not found or found[2] not in _HOURS_WEST:
        raise ValueError(f"{shown(text)} is not an OASIS time")
    zone = timezone(-timedelta(hours=_HOURS_WEST[found[2]]))
    return datetime.strptime(found[1], "%Y%m%d%H%M%S").replace(tzinfo=zone)


def write_upload(heading: Mapping[str, str], columns: Sequence[str], rows: Sequence[Row]) -> bytes:
    text = io.StringIO(newline="")
    lines = {**heading, "DATA_ROWS": len(rows), "COLUMN_HEADERS": ",".join(columns)}
    text.writelines(f"{name}={value}\r\n" for name, value in lines.items())
    csv.DictWriter(text, columns).writerows(rows)
    return text.getvalue().encode()


@dataclass(frozen=True)
class Reply:
    status: str
    error: str
    rows: list[Row]


def read_reply(body: bytes) -> Reply:
    """Columns are read by name. A reply that was cut short is an error, lest a missing row pass for a fact."""
    try:
        text = io.StringIO(body.decode("utf-8-sig"), newline="")
    except UnicodeDecodeError:
        text = io.StringIO(body.decode("latin-1"), newline="")
    heading: dict[str, str] = {}
    while "COLUMN_HEADERS" not in heading and (line := text.readline()):
        if found := _HEADER.match(line):
            heading[found[1].upper()] = found[2].strip()
    if "REQUEST_STATUS" not in heading:
        raise CallError("answered with something that is not an OASIS reply")
    try:
        columns, *records = (
            [cell.strip() for cell in cells]
            for cells in csv.reader([heading.get("COLUMN_HEADERS", ""), *filter(None, text)], skipinitialspace=True)
        )
    except csv.Error:
        raise CallError("answered with rows that are not CSV") from None
    names, records = [name.upper() for name in columns], [cells for cells in records if any(cells)]
    stated = heading.get("DATA_ROWS", "")
    is_whole = stated.lstrip("0") == str(len(records) or "") and all(len(each) >= len(names) for each in records)
    if not is_whole or (not stated and heading["REQUEST_STATUS"] == SUCCESS):
        raise CallError("answered with rows that do not agree with its DATA_ROWS and COLUMN_HEADERS")
    rows: list[Row] = [dict(zip(names, cells, strict=False)) for cells in records]
    return Reply(heading["REQUEST_STATUS"], heading.get("ERROR_MESSAGE", ""), rows)


class Node:
    """Its calls raise CallError."""

    def __init__(self, provider: str, endpoint: NodeEndpoint) -> None:
        self.endpoint = endpoint
        self.code = endpoint.provider_code or provider
        self._client = HttpClient(provider, endpoint, _MOST_REPLY_BYTES)

    async def query(self, template: str, login: Login | None, needed: Sequence[str], **filters: str) -> list[Row]:
        reply = _reply(*await self._client.call(self._path(template), login, query=self._heading(template) | filters))
        if reply.status != SUCCESS:
            raise _failure(reply, login)
        return _having(needed, reply.rows)

    async def upload(self, template: str, login: Login, columns: Sequence[str], rows: Sequence[Row]) -> list[Row]:
        """Each row of the answer has its own RECORD_STATUS, and a failure of one can be the status of the whole."""
        body, headers = write_upload(self._heading(template), columns, rows), {"content-type": "text/x-oasis-csv"}
        reply = _reply(*await self._client.call(self._path(template), login, body=body, headers=headers))
        if reply.status != SUCCESS and not reply.rows:
            raise _failure(reply, login)
        return _having(["RECORD_STATUS"], reply.rows)

    def _path(self, template: str) -> str:
        return self.endpoint.path.replace("{provider}", quote(self.code, safe="")).replace("{template}", template)

    def _heading(self, template: str) -> dict[str, str]:
        return {
            "VERSION": self.endpoint.version,
            "TEMPLATE": template,
            "OUTPUT_FORMAT": "DATA",
            "PRIMARY_PROVIDER_CODE": self.code,
            "PRIMARY_PROVIDER_DUNS": self.endpoint.duns,
            "RETURN_TZ": "UT",
        }

    async def aclose(self) -> None:
        await self._client.aclose()


def _reply(http_status: int, body: bytes) -> Reply:
    if http_status != 200:
        raise CallError(f"answered HTTP {http_status}")
    return read_reply(body)


def _failure(reply: Reply, login: Login | None) -> CallError:
    return CallError(f"answered status {remark(f'{reply.status} {reply.error}', login)}")


def _having(needed: Sequence[str], rows: list[Row]) -> list[Row]:
    if rows and (missing := [name for name in needed if name not in rows[0]]):
        raise CallError(f"answered without the column {missing[0]}")
    return rows
