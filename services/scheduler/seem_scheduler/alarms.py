"""A halt is an alarm, so that it is not forgotten."""

from collections.abc import AsyncIterator

from sqlalchemy import select

from seem_common.observability.findings import Finding, found
from seem_common.runtime import Runtime
from seem_scheduler.tables import halts


async def check_halt(runtime: Runtime) -> AsyncIterator[Finding]:
    async with runtime.read() as session:
        halt = await session.row(select(halts).where(halts.c.resumed_at.is_(None)))
    if halt:
        yield found("market_halted", f"{halt['halted_by']} halted the market: {halt['reason']}", str(halt["id"]))
