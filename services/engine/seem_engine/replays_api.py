"""Clearing a stored interval again. Nothing is stored."""

from typing import Annotated

from fastapi import Response

from seem_common.auth.tokens import OVERSEERS
from seem_common.http.idempotency import json_response
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.runtime import Runtime
from seem_engine.history import read_record
from seem_engine.study import queue
from seem_engine.study.models import Replay, Study, WhatIf, WhatIfChanges
from seem_market.intervals import IntervalStart
from seem_market.values import Value

router = api_router("engine")
RuntimeDep = Annotated[Runtime, runtime_of("engine")]


class NewReplay(Value):
    interval_start: IntervalStart


class NewWhatIf(WhatIfChanges):
    interval_start: IntervalStart


@router.post("/replays", dependencies=[allow(*OVERSEERS)], response_model=Replay)
async def replay_interval(runtime: RuntimeDep, new: NewReplay) -> Response:
    """Clear the stored case with its seed, and say whether the stored result holds."""
    record = await read_record(runtime, new.interval_start)
    return await _answer(runtime, Study(kind="replay", record=record, time_limit_s=queue.REQUEST_LIMIT_S))


@router.post("/replays/what-if", dependencies=[allow(*OVERSEERS)], response_model=WhatIf)
async def try_changes(runtime: RuntimeDep, new: NewWhatIf) -> Response:
    """Clear the stored case with other ATC, losses or orders, and show the difference."""
    record = await read_record(runtime, new.interval_start)
    return await _answer(runtime, Study(kind="what_if", record=record, time_limit_s=queue.REQUEST_LIMIT_S, changes=new))


async def _answer(runtime: Runtime, study: Study) -> Response:
    return json_response((await queue.StudyQueue.of(runtime).answer(study)).encode(), 200)
