"""Clears an auction in a process of its own, at a low priority, so that no 15-minute gate waits for it."""

import asyncio
import sys
from asyncio.subprocess import PIPE
from contextlib import suppress

from seem_common.observability.telemetry import alert
from seem_engine.auction.outcomes import Verdict
from seem_market.auction.case import AuctionCase

# -P keeps the working directory off the import path.
WORKER_COMMAND = (sys.executable, "-P", "-m", "seem_engine.auction.worker_main")
_GRACE_S = 20.0
_ATTEMPTS = 3


async def solve(case: AuctionCase, time_limit_s: float, version: str | None = None) -> Verdict:
    """By today's rules, or by those of the engine version that is named."""
    line = await asyncio.to_thread(lambda: case.model_dump_json().encode() + b"\n")
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            async with asyncio.timeout(time_limit_s + _GRACE_S):
                reply = await _ask(line, time_limit_s, version)
        except TimeoutError:
            return Verdict(outcome="time_limit", cause="The worker ran past the time limit, and was killed.")
        except OSError:
            reply = b""
        if reply.endswith(b"\n"):
            return await asyncio.to_thread(Verdict.model_validate_json, reply)
        alert("engine", "worker_died", attempt=attempt)
    return Verdict(outcome="withheld", cause=f"The worker died {_ATTEMPTS} times.")


async def _ask(line: bytes, time_limit_s: float, version: str | None) -> bytes:
    command = [*WORKER_COMMAND, str(time_limit_s)]
    if version:
        command.append(version)
    process = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, start_new_session=True)
    if process.stdin is None or process.stdout is None:
        raise OSError("the worker has no pipes")
    try:
        process.stdin.write(line)
        return await process.stdout.read()
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        process.stdin.close()
        await process.wait()
