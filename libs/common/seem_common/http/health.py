"""`/healthz`, `/readyz` and `/metrics`."""

import asyncio

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from sqlalchemy import select

from seem_common.background.health import health_of
from seem_common.background.monitoring import bus_answers
from seem_common.background.store_checks import why_unwritable
from seem_common.bus.tables import offsets
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime

_STORE_ANSWERS_WITHIN_S = 3
_DEGRADING = ("secrets_unreadable", "disk_nearly_full", "outbox_stuck")

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def is_alive() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz")
async def is_ready(request: Request) -> dict[str, str]:
    """503 unless every service here is running and can read and write its store.

    With the bus down, a consumer or job failing, a wrong encryption key or little room on the disk, the status is
    `degraded` but still 200: requests are accepted.
    """
    runtimes: list[Runtime] = list(request.app.state.runtimes.values())
    faults = {runtime.name: await _fault_of(runtime) for runtime in runtimes}
    if failing := [f"{name} {fault}" for name, fault in faults.items() if fault]:
        raise Problem("unavailable", f"Not ready: {'; '.join(failing)}.", headers={"Retry-After": "2"})
    if not await bus_answers(runtimes[0]):
        return {"status": "degraded", "detail": "The bus cannot be reached, so no interval can clear."}
    if jobs := sorted({f"{runtime.name} {each.job}" for runtime in runtimes for each in runtime.failing_jobs()}):
        return {"status": "degraded", "detail": f"These jobs are failing: {', '.join(jobs)}."}
    findings = [each for runtime in runtimes for each in health_of(runtime).findings]
    if causes := {each.name: each.cause for each in findings if each.name in _DEGRADING}:
        return {"status": "degraded", "detail": " ".join(causes.values())}
    return {"status": "ok"}


@router.get("/metrics", response_class=Response)
async def get_metrics() -> Response:
    """Counts and timings for Prometheus. They hold no market data."""
    return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)


async def _fault_of(runtime: Runtime) -> str | None:
    try:
        async with asyncio.timeout(_STORE_ANSWERS_WITHIN_S), runtime.read() as session:
            await session.rows(select(offsets).limit(1))
    except Exception:
        return "cannot read its store"
    found = (each.cause for each in health_of(runtime).findings if each.name == "store_unwritable")
    if cause := why_unwritable(runtime) or next(found, None):
        return f"cannot write to its store ({cause.lower().rstrip('.')})"
    return "has stopped" if runtime.stopping else None
