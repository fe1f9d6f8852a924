"""Each replica checks itself every few seconds, and reports what it finds. The notifier makes alarms of that."""

import asyncio
import secrets
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import get_args

from prometheus_client import Gauge

from seem_common.background.monitoring import ServiceStatus, measure
from seem_common.background.store_checks import check_room, check_secrets, check_writing
from seem_common.bus.kafka_admin import SEGMENT_HOURS
from seem_common.db.database import is_outage
from seem_common.observability.findings import Condition, Finding, HealthReport, found
from seem_common.observability.telemetry import LAST_ALERTS, cause_of, log
from seem_common.runtime import Runtime, per_runtime
from seem_common.service import Check, Service

EVERY_S = 5.0
REPORT_AT_LEAST_EVERY_S = 7.0  # while a check is slow
_OUTBOX_STUCK_S = 30
_CHECKS_IN_A_MINUTE = 12
_FAR_BEHIND = 100
_MOST_JOBS_NAMED = 20
_ALSO_CONDITIONS = ("dead_letter", "job_restarted", "oasis_pull_failed", "provider_without_losses")
_LOGGED = ("disk_nearly_full", "inbox_too_short", "secrets_unreadable", "store_unwritable")  # no other line tells
_CONDITIONS = Gauge("seem_conditions", "Alarms that last until their cause is gone", ["service", "name"])


class Health:
    def __init__(self, runtime: Runtime) -> None:
        self.findings: list[Finding] = []
        """Of the last check."""
        self._runtime = runtime
        self._replica = secrets.token_hex(8)
        self._is_checked = False
        self.checked = asyncio.Event()
        """A hint that there is a new report to send."""
        self._lags: deque[int] = deque([0], maxlen=_CHECKS_IN_A_MINUTE)

    async def check_at_start(self, service: Service) -> None:
        self._keep([each async for each in check_secrets(service, self._runtime)])

    async def check(self, service: Service) -> None:
        checks: list[Check] = [check_writing, check_room, partial(check_secrets, service), *service.checks]
        findings: list[Finding] = []
        try:
            findings += self._of_bus(await measure(self._runtime))
            for check in checks:
                findings += [each async for each in check(self._runtime)]
        except Exception as error:
            if is_outage(error):
                findings.append(found("store_unreachable", f"The store does not answer: {cause_of(error)}."))
            # What could not be checked is not known to be mended.
            names = {each.name for each in findings}
            findings += [each for each in self.findings if each.name not in names]
            raise
        finally:
            self._keep(findings)
            self._is_checked = True
            self.checked.set()

    def _keep(self, findings: list[Finding]) -> None:
        known = {each.name for each in self.findings}
        for each in findings:
            if each.name in _LOGGED and each.name not in known:
                log.error(each.name, service=self._runtime.name, alert=True, cause=each.cause)
        self.findings = findings
        for name in get_args(Condition):
            _CONDITIONS.labels(self._runtime.name, name).set(sum(each.name == name for each in findings))

    def _of_bus(self, status: ServiceStatus) -> Iterator[Finding]:
        settings, lags = self._runtime.settings, self._lags
        if not status.bus_reachable:
            yield found("bus_unreachable", "Kafka does not answer, so no interval can clear.")
        if (status.oldest_unsent_age_s or 0) > _OUTBOX_STUCK_S:
            yield found("outbox_stuck", f"{status.unsent_events:,} events wait to be sent.")
        if status.dead_letters:
            yield found("dead_letters", f"{status.dead_letters:,} messages have been set aside.")
        lags.append(status.unhandled_events or 0)
        if all(lags) and (lags[-1] > _FAR_BEHIND or list(lags) == sorted(lags)):
            yield found("consumer_behind", f"It has not caught up for a minute, and {lags[-1]:,} messages wait.")
        lifetime = settings.kafka_retention_hours + min(settings.kafka_retention_hours, SEGMENT_HOURS)
        if settings.kafka_bootstrap_servers and settings.keep_events_hours <= lifetime:
            yield found("inbox_too_short", f"Kafka can keep a message for {lifetime} hours, and the inbox for less.")

    def report(self) -> HealthReport:
        name = self._runtime.name
        jobs = [
            found("job_failing", each.cause, " ".join(filter(None, [each.job, each.item])))
            for each in self._runtime.failing_jobs()[:_MOST_JOBS_NAMED]
        ]
        alerts = [each for each in LAST_ALERTS[name].values() if each.name not in _ALSO_CONDITIONS]
        return HealthReport(service=name, replica=self._replica, findings=[*self.findings, *jobs, *alerts])

    async def send_report(self) -> None:
        if self._is_checked:
            with suppress(OSError):  # the notifier sees the silence
                await self._runtime.transport.send_health(self.report().model_dump_json().encode())


health_of = per_runtime(Health)
