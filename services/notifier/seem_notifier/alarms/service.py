"""The routes of the alarms, and the job that keeps them."""

import time
from typing import Annotated

from fastapi import Query

from seem_common.auth.audit_log import record_uncounted
from seem_common.http.operations import Staff
from seem_common.http.paging import Page, PageQuery, page_of
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router
from seem_common.runtime import Runtime
from seem_common.service import Service
from seem_market.values import Code, shown
from seem_notifier.alarms import reports, store
from seem_notifier.alarms.store import Alarm
from seem_notifier.api import RuntimeDep

_RECEIVE_EVERY_S = 1.0
_RECORD_EVERY_S = 3.0
_FIRST_REPORTS_S = reports.SILENT_AFTER_S  # nobody is paged for a service that has had no time to report

router = api_router("notifier", "operations")


@router.get("/alarms")
async def list_alarms(runtime: RuntimeDep, _caller: Staff, page: Annotated[PageQuery, Query()]) -> Page[Alarm]:
    """All that is wrong now, in every service. An empty list means that each has checked itself and found nothing."""
    async with runtime.read() as session:
        stored = await store.read_stored(session)
    latest = store.current(stored, reports.reports_of(runtime).findings(), await runtime.clock.now())
    shown_alarms = [each for each in latest.values() if not each.is_over]
    return page_of(shown_alarms, lambda each: f"{each.name} {each.service} {each.subject}", page)


@router.post("/alarms/{alarm_id}/acknowledgement")
async def acknowledge_alarm(runtime: RuntimeDep, caller: Staff, alarm_id: Code) -> Alarm:
    """Say that it is being dealt with. One that does not clear itself then leaves the list, until it happens again."""
    async with runtime.write() as tx:
        alarm = (await store.record(tx, reports.reports_of(runtime).findings())).get(alarm_id)
        if alarm is None:
            raise Problem("not_found", f"There is no alarm {shown(alarm_id)}. It may have cleared.")
        if alarm.acknowledged_at is None:
            alarm = alarm.model_copy(update={"acknowledged_at": tx.now, "acknowledged_by": caller.subject})
            await store.store(tx, [alarm])
            record_uncounted(tx, caller, None, "alarm_acknowledged", alarm_id, name=alarm.name, service=alarm.service)
            if alarm.is_over:
                store.announce(tx, "alarm.cleared", alarm)
    return alarm


async def receive_reports(runtime: Runtime) -> None:
    await runtime.repeat(reports.reports_of(runtime).receive, idle_s=_RECEIVE_EVERY_S)


async def record_alarms(runtime: Runtime) -> None:
    started_s = time.monotonic()

    async def step() -> None:
        if time.monotonic() > started_s + _FIRST_REPORTS_S:
            async with runtime.write() as tx:
                await store.record(tx, reports.reports_of(runtime).findings())

    await runtime.repeat(step, idle_s=_RECORD_EVERY_S)


PART = Service("notifier", [], router, jobs=[receive_reports, record_alarms])
