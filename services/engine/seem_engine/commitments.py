"""Commits to each interval's secret well before its gate, so that the seed cannot be chosen once the orders are in."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, Self

from pydantic import BaseModel, Field
from sqlalchemy import func, select

from seem_client.signatures import hash_of
from seem_common.runtime import Runtime
from seem_engine.chain import stamp
from seem_engine.signing import Signer, signer_of
from seem_engine.tables import commitments
from seem_market.intervals import INTERVAL, first_open_interval

LEAST_NOTICE = timedelta(hours=1)  # before the gate
USUAL_NOTICE = timedelta(hours=24)

_POLL_S = 1.0


class Commitment(BaseModel):
    interval_start: str
    commitment: str = Field(description="The SHA-256 of the secret from which the interval's seed will come.")
    committed_at: str
    public_key: str
    signature: str

    @classmethod
    def from_row(cls, row: Mapping[Any, Any]) -> Self:
        return cls.model_validate({**row, **{name: stamp(row[name]) for name in ("interval_start", "committed_at")}})


def _new_row(signer: Signer, start: datetime, now: datetime) -> dict[str, Any]:
    secret = hash_of(signer.salt_key(start))
    row = {"interval_start": start, "commitment": hash_of(secret), "committed_at": now, "public_key": signer.public_key}
    unsigned = Commitment.from_row({**row, "signature": ""})
    return {**row, "signature": signer.signature("commitment", unsigned.model_dump())}


async def commit_to_seeds(runtime: Runtime) -> None:
    committed_through: datetime | None = None  # saves a transaction on most steps

    async def step() -> None:
        nonlocal committed_through
        last = first_open_interval(await runtime.clock.now() + USUAL_NOTICE)
        if last == committed_through:
            return
        signer = await signer_of(runtime)
        async with runtime.write() as tx:
            await tx.lock("commitments")
            first = first_open_interval(tx.now + LEAST_NOTICE)
            if latest := await tx.value(select(func.max(commitments.c.interval_start))):
                first = max(first, latest + INTERVAL)
            starts = [first + INTERVAL * n for n in range((last - first) // INTERVAL + 1)]
            if starts:
                await tx.insert_new(commitments, *(_new_row(signer, start, tx.now) for start in starts))
                await signer.publish_key(tx)
        committed_through = last

    await runtime.repeat(step, idle_s=_POLL_S)
