"""The nodes' own record of ATC and of the requests against it."""

import itertools
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from seem_market.intervals import hour_containing
from seem_market.network import Network
from seem_sandbox.grid.memory import Memory

Offerings = Callable[[datetime], Mapping[str, int | None]]
"""An hour's ATC by segment and interface. None is no limit, and an id that is left out has nothing posted."""

HOLDING = ("ACCEPTED", "COUNTEROFFER", "CONFIRMED")
_KEPT_INTERVALS = 100


@dataclass
class ServiceRequest:
    assignment_ref: str
    provider: str
    customer: str
    start: datetime
    stop: datetime
    columns: Mapping[str, str]
    status: str = "QUEUED"
    granted_mw: int = 0
    comment: str = ""


@dataclass
class _Interval:
    requests: list[ServiceRequest] = field(default_factory=list)
    used_mw: Counter[str] = field(default_factory=Counter)


class Ledger:
    def __init__(self, network: Network, offerings: Offerings) -> None:
        self.network, self.offerings = network, offerings
        self.memory = Memory()
        self.requests: dict[str, ServiceRequest] = {}
        self._intervals: dict[datetime, _Interval] = {}
        self._numbers = itertools.count(int(time.time() * 100) % 10**11)  # a restart repeats none

    def recall(self) -> None:
        for request in self.memory.recall("request", ServiceRequest).values():
            self._enter(request)
            self._use(request, _held_mw(request))

    def during(self, start: datetime, stop: datetime) -> list[ServiceRequest]:
        return [each for at, interval in self._intervals.items() if start <= at < stop for each in interval.requests]

    def add(
        self, provider: str, customer: str, start: datetime, stop: datetime, columns: Mapping[str, str]
    ) -> ServiceRequest:
        request = ServiceRequest(str(next(self._numbers)), provider, customer, start, stop, columns)
        self._enter(request)
        if len(self._intervals) > _KEPT_INTERVALS:
            for old in self._intervals.pop(min(self._intervals)).requests:
                del self.requests[old.assignment_ref]
                self.memory.forget("request", old.assignment_ref)
        return request

    def _enter(self, request: ServiceRequest) -> None:
        self.requests[request.assignment_ref] = request
        self._intervals.setdefault(request.start, _Interval()).requests.append(request)

    def room_mw(self, request: ServiceRequest, wanted_mw: int) -> int:
        offered, used = self.offerings(hour_containing(request.start)), self._intervals[request.start].used_mw
        segment = self.network.segment_by_id[request.columns["PATH_NAME"]]
        limits = {segment.id: None if segment.unlimited else offered.get(segment.id, 0)}
        for each in self.network.interfaces:
            if segment.id in each.segments:
                limits[each.id] = offered.get(each.posted_as or each.id, 0)
        return max(min([wanted_mw, *(mw - used[id_] for id_, mw in limits.items() if mw is not None)]), 0)

    def set_status(self, request: ServiceRequest, status: str, granted_mw: int | None = None) -> None:
        held_before_mw = _held_mw(request)
        request.status = status
        if granted_mw is not None:
            request.granted_mw = granted_mw
        self._use(request, _held_mw(request) - held_before_mw)
        self.memory.put("request", request.assignment_ref, request)

    def annul(self, assignment_ref: str, comment: str = "") -> None:
        """Take a reservation back, as its provider can. Nobody is told."""
        request = self.requests[assignment_ref]
        request.comment = comment
        self.set_status(request, "ANNULLED")

    def _use(self, request: ServiceRequest, mw: int) -> None:
        for id_ in self.network.limits_of_segment[request.columns["PATH_NAME"]]:
            self._intervals[request.start].used_mw[id_] += mw


def _held_mw(request: ServiceRequest) -> int:
    return request.granted_mw if request.status in HOLDING else 0
