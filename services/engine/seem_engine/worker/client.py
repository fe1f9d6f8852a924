"""Runs the solver in a process of its own, which can be killed and started again."""

import asyncio
import os
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from pathlib import Path
from typing import Any

from seem_common.observability.telemetry import alert
from seem_engine.study.models import Study
from seem_engine.worker.protocol import AuctionClearing, Clearing, Hello, Job, Reply
from seem_market.case import Case
from seem_market.network import Network

# -P keeps the working directory off the import path.
WORKER_COMMAND = (sys.executable, "-P", "-m", "seem_engine.worker.main")
KILL_GRACE_S = 10.0
"""How long past the time limit the worker may take to stop by itself."""

_START_S = 60.0
_PREPARE_S = 100.0
_ATTEMPTS = 3
_LONGEST_LINE_BYTES = 2**29


class WorkerFailedError(Exception):
    pass


class WorkerOverranError(Exception):
    pass


class Worker:
    """Takes one job at a time. The process starts with the first."""

    def __init__(self, niceness: int = 0) -> None:
        self._niceness = niceness
        self.engine_version: str | None = None
        self._process: Process | None = None

    async def prepare(self, network: Network) -> None:
        await self._run(Job(prepare=network), _PREPARE_S)

    async def clear(self, case: Case, seed: int, time_limit_s: float, **options: Any) -> Reply:
        """`options` are the other fields of `Clearing`."""
        job = Job(clear=Clearing(case=case, seed=seed, time_limit_s=time_limit_s, **options))
        return await self._run(job, time_limit_s + KILL_GRACE_S)

    async def study(self, study: Study) -> Reply:
        return await self._run(Job(study=study), study.time_limit_s + KILL_GRACE_S)

    async def clear_auction(self, auction: AuctionClearing) -> Reply:
        return await self._run(Job(clear_auction=auction), auction.time_limit_s + KILL_GRACE_S)

    async def aclose(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            if process.stdin:
                process.stdin.close()
            await process.wait()

    async def _run(self, job: Job, kill_after_s: float) -> Reply:
        line = job.model_dump_json().encode() + b"\n"
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                process = self._process or await self._start()
                return Reply.model_validate_json(await _ask(process, line, kill_after_s))
            except BaseException as error:
                await self.aclose()  # whatever it was doing, its next line would answer the wrong job
                if not isinstance(error, OSError | EOFError):
                    raise
                alert("engine", "worker_died", attempt=attempt)
        raise WorkerFailedError(f"The worker died {_ATTEMPTS} times.")

    async def _start(self) -> Process:
        # In a session of its own, Ctrl-C reaches only the engine, which then ends the worker.
        self._process = await asyncio.create_subprocess_exec(
            *WORKER_COMMAND, stdin=PIPE, stdout=PIPE, limit=_LONGEST_LINE_BYTES, start_new_session=True
        )
        if self._niceness:
            _lower_priority(self._process.pid, self._niceness)
        self.engine_version = Hello.model_validate_json(await _ask(self._process, b"", _START_S)).engine_version
        return self._process


def _lower_priority(pid: int, niceness: int) -> None:
    os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + niceness)
    # Linux may share the processors equally among sessions, whatever their processes' priority. See sched(7).
    with suppress(OSError):
        Path(f"/proc/{pid}/autogroup").write_text(str(niceness))


async def _ask(process: Process, line: bytes, within_s: float) -> bytes:
    if process.stdin is None or process.stdout is None or process.returncode is not None:
        raise EOFError
    try:
        async with asyncio.timeout(within_s):
            process.stdin.write(line)
            await process.stdin.drain()
            return await process.stdout.readuntil(b"\n")
    except TimeoutError:
        raise WorkerOverranError("The worker ran past the time limit, and was killed.") from None
