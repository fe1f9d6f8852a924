"""The latest health report of each replica, kept in memory, so that it can be read while the disk is full."""

import time
from collections.abc import Iterator
from contextlib import suppress

from pydantic import ValidationError

from seem_common.background.health import health_of
from seem_common.observability.findings import Finding, HealthReport, found
from seem_common.runtime import Runtime, per_runtime

SERVICES = ("identity", "network", "intake", "transmission", "scheduler", "engine", "tagging", "reporting", "notifier")
SILENT_AFTER_S = 20.0


class Reports:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._latest: dict[str, tuple[float, HealthReport]] = {}

    async def receive(self) -> None:
        with suppress(OSError):  # the notifier's own report says that the bus is down
            for body in await self._runtime.transport.receive_health():
                with suppress(ValidationError):
                    report = HealthReport.model_validate_json(body)
                    self._latest[report.replica] = time.monotonic(), report
        since_s = time.monotonic() - SILENT_AFTER_S
        self._latest = {replica: kept for replica, kept in self._latest.items() if kept[0] > since_s}

    def findings(self) -> Iterator[tuple[str, Finding]]:
        """Each with its service. One that has not reported is never taken to be well."""
        own, since_s = health_of(self._runtime).report(), time.monotonic() - SILENT_AFTER_S
        reports = {replica: report for replica, (at_s, report) in self._latest.items() if at_s > since_s}
        reports[own.replica] = own
        for report in reports.values():
            yield from ((report.service, each) for each in report.findings)
        if all(each.name != "bus_unreachable" for each in own.findings):
            for service in set(SERVICES) - {report.service for report in reports.values()}:
                yield service, found("service_silent", f"No replica has reported in the last {SILENT_AFTER_S:g} s.")


reports_of = per_runtime(Reports)
