"""After five failed sign-ins in a row, each further try must wait twice as long as the last."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import delete, select

from seem_common.db.database import Session
from seem_common.http.rates import too_many
from seem_common.runtime import Runtime
from seem_identity.tables import failures

FREE_TRIES = 5
_FIRST_WAIT_S = 10
_LONGEST_WAIT_S = 300
_REMEMBERED = timedelta(minutes=30)


async def count_try(runtime: Runtime, subject: str) -> None:
    """Count a try as a failure, or refuse it if it is too soon. A refused one does not lengthen the wait."""
    async with runtime.write() as tx:
        await tx.lock(f"sign-in/{subject}")
        now = datetime.now(UTC)
        earlier = await tx.row(select(failures).where(failures.c.subject == subject))
        count = earlier["count"] if earlier else 0
        if earlier and count >= FREE_TRIES:
            wait_s = min(_FIRST_WAIT_S * 2 ** (count - FREE_TRIES), _LONGEST_WAIT_S)
            if (left_s := wait_s - (now - earlier["last_at"]).total_seconds()) > 0:
                raise too_many("Too many sign-ins have failed. Wait, then try again.", left_s, error="slow_down")
        await tx.upsert(failures, [{"subject": subject, "count": count + 1, "last_at": now}])


async def reset_failures(session: Session, subject: str) -> None:
    await session.execute(delete(failures).where(failures.c.subject == subject))


async def forget_old_failures(runtime: Runtime) -> None:
    async def forget() -> None:
        async with runtime.write() as tx:
            await tx.execute(delete(failures).where(failures.c.last_at < datetime.now(UTC) - _REMEMBERED))

    await runtime.repeat(forget, idle_s=60)
