"""A stand-in for one provider's OASIS node."""

import csv
import io
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from seem_market.capacity import providers_of_limits
from seem_sandbox.grid.faults import NodeFaults
from seem_sandbox.grid.ledger import Ledger, ServiceRequest

Record = dict[str, str]

_OFFSETS = {"UT": 0, "ED": -4, "ES": -5, "CD": -5, "CS": -6}
_HEADING_LINES = 8  # of an upload, before its rows
_OPEN = ("QUEUED", "STUDY", "ACCEPTED", "COUNTEROFFER")
_MAY_FOLLOW = {"CONFIRMED": ("ACCEPTED", "COUNTEROFFER"), "WITHDRAWN": _OPEN}
_PRODUCT = {
    "SERVICE_INCREMENT": "HOURLY",
    "TS_CLASS": "NON-FIRM",
    "TS_TYPE": "POINT_TO_POINT",
    "TS_PERIOD": "FULL_PERIOD",
    "TS_WINDOW": "FIXED",
    "TS_SUBCLASS": "NFEETS",
}


class SandboxNode:
    def __init__(self, provider: str, ledger: Ledger) -> None:
        self.provider, self.faults = provider, NodeFaults()
        self._ledger = ledger

    def answer(self, template: str, customer: str | None, query: Mapping[str, str], body: bytes) -> str:
        """A failure is HTTP 200 too."""
        try:
            heading, records = _read_upload(body) if body else (query, [])
            if (heading["TEMPLATE"], heading["PRIMARY_PROVIDER_CODE"]) != (template, self.provider):
                raise ValueError("TEMPLATE and PRIMARY_PROVIDER_CODE must agree with the URL")
            if template == "transoffering":
                rows = self._offerings(_time(query["START_TIME"]))
            elif customer is None:
                raise ValueError("this template needs a login")
            elif template == "transstatus":
                rows = self._statuses(customer, query)
            else:
                handle = {"transrequest": self._request, "transcust": self._change}[template]
                rows = [{"RECORD_STATUS": "200", "ERROR_MESSAGE": "", **handle(customer, each)} for each in records]
        except (KeyError, ValueError) as error:
            return self._reply(template, [], f"Bad request: {error}")
        return self._reply(template, rows)

    def _offerings(self, hour: datetime) -> list[Record]:
        network, rows = self._ledger.network, []
        owners = providers_of_limits(network)
        span = {"START_TIME": self._stamp(hour), "STOP_TIME": self._stamp(hour + timedelta(hours=1))}
        for id_, mw in self._ledger.offerings(hour).items():
            if mw is not None and self.provider in owners[id_]:
                segment = network.segment_by_id.get(id_)
                points = {"POINT_OF_RECEIPT": segment.por, "POINT_OF_DELIVERY": segment.pod} if segment else {}
                updated = {"TIME_OF_LAST_UPDATE": self._stamp(hour - timedelta(minutes=40))}
                rows.append({"PATH_NAME": id_, **points, **span, "CAPACITY": str(mw), **_PRODUCT, **updated})
        return rows

    def _request(self, customer: str, record: Record) -> Record:
        network = self._ledger.network
        segment = network.segment_by_id.get(record["PATH_NAME"])
        start, stop, mw = _time(record["START_TIME"]), _time(record["STOP_TIME"]), int(record["CAPACITY_REQUESTED"])
        if segment is None or network.zone_by_code[segment.zone].provider != self.provider:
            return _failed(record, "Unknown PATH_NAME")
        if (record["POINT_OF_RECEIPT"], record["POINT_OF_DELIVERY"]) != (segment.por, segment.pod):
            return _failed(record, "The POR and POD are not those of this path")
        if record["TS_SUBCLASS"] != "NFEETS" or record["BID_PRICE"] != "0" or stop - start != timedelta(minutes=15):
            return _failed(record, "Only NFEETS is sold here, at no price, for 15 minutes")
        request = self._ledger.add(self.provider, customer, start, stop, record)
        self._decide(request, mw)
        return {**record, "ASSIGNMENT_REF": request.assignment_ref}

    def _decide(self, request: ServiceRequest, mw: int) -> None:
        room_mw = 0 if self.faults.verdict == "refuse" else self._ledger.room_mw(request, mw)
        if self.faults.verdict == "study":
            self._ledger.set_status(request, "STUDY")
        elif room_mw == mw:
            self._ledger.set_status(
                request, "CONFIRMED" if request.columns["PRECONFIRMED"] == "YES" else "ACCEPTED", mw
            )
        elif room_mw and self.faults.counteroffers:
            self._ledger.set_status(request, "COUNTEROFFER", room_mw)
        else:
            request.comment = "Insufficient ATC"
            self._ledger.set_status(request, "REFUSED")

    def _change(self, customer: str, record: Record) -> Record:
        request = self._ledger.requests.get(record["ASSIGNMENT_REF"])
        if request is None or (request.provider, request.customer) != (self.provider, customer):
            return _failed(record, "Unknown ASSIGNMENT_REF")
        if request.status not in _MAY_FOLLOW.get(record["STATUS"], ()):
            return _failed(record, f"A request that is {request.status} cannot be {record['STATUS']}")
        self._ledger.set_status(request, record["STATUS"])
        return record

    def _statuses(self, customer: str, query: Mapping[str, str]) -> list[Record]:
        requests = self._ledger.during(_time(query["START_TIME"]), _time(query["STOP_TIME"]))
        rows = [self._status(each) for each in requests if (each.provider, each.customer) == (self.provider, customer)]
        filters = query.keys() & {"ASSIGNMENT_REF", "REQUEST_REF", "DEAL_REF", "CUSTOMER_CODE"}
        return [row for row in rows if all(row[name] == query[name] for name in filters)]

    def _status(self, request: ServiceRequest) -> Record:
        return {
            "ASSIGNMENT_REF": request.assignment_ref,
            "CUSTOMER_CODE": request.customer,
            **{name: request.columns[name] for name in ("PATH_NAME", "REQUEST_REF", "DEAL_REF")},
            "START_TIME": self._stamp(request.start),
            "STOP_TIME": self._stamp(request.stop),
            "STATUS": request.status,
            "STATUS_COMMENTS": request.comment,
            "CAPACITY_GRANTED": str(request.granted_mw or ""),
        }

    def _stamp(self, moment: datetime) -> str:
        return f"{moment + timedelta(hours=_OFFSETS[self.faults.zone]):%Y%m%d%H%M%S}{self.faults.zone}"

    def _reply(self, template: str, rows: list[Record], error: str = "") -> str:
        columns = list(dict.fromkeys(name for row in rows for name in row))
        if self.faults.extra_columns:
            columns = ["NODE_NOTE", *reversed(columns), "NODE_SEQUENCE"]
            rows = [{**row, "NODE_NOTE": 'a note, with "quotes"'} for row in rows]
        lines = [f"REQUEST_STATUS={400 if error else 200}", f"ERROR_MESSAGE={error}"]
        lines += [f"TIME_STAMP={self._stamp(datetime.now(UTC))}", "VERSION=1.4", f"TEMPLATE={template}"]
        lines.append(f"DATA_ROWS={len(rows)}")
        if rows:
            lines.append(f"COLUMN_HEADERS={','.join(columns)}")
        table = io.StringIO()
        csv.writer(table).writerows([row.get(name, "") for name in columns] for row in rows)
        return "".join(f"{line}\r\n" for line in lines) + table.getvalue()


def _failed(record: Record, why: str) -> Record:
    return {**record, "RECORD_STATUS": "400", "ERROR_MESSAGE": why}


def _time(text: str) -> datetime:
    return datetime.strptime(f"{text[:14]}Z", "%Y%m%d%H%M%S%z") - timedelta(hours=_OFFSETS[text[14:]])


def _read_upload(body: bytes) -> tuple[Mapping[str, str], list[Record]]:
    lines = body.decode().split("\r\n")
    heading = {name: value for name, _, value in (line.partition("=") for line in lines[:_HEADING_LINES])}
    records = list(csv.DictReader(lines[_HEADING_LINES:], heading["COLUMN_HEADERS"].split(","), restval=""))
    if len(records) != int(heading["DATA_ROWS"]):
        raise ValueError("DATA_ROWS is not the number of rows")
    return heading, records
