"""The worker process. It alone imports the solvers, for both markets."""

import os
import sys
import threading
import time
import traceback
from queue import Queue

from pydantic import BaseModel

from seem_common.http.server import tune_gc
from seem_engine import clearing
from seem_engine.auction import clearing as auction_clearing
from seem_engine.auction.outcomes import Verdict
from seem_engine.clearing.deadline import OutOfTimeError
from seem_engine.stored_case import read_stored_case
from seem_engine.study.analysis import analyse
from seem_engine.study.models import Study
from seem_engine.study.replay import replay
from seem_engine.study.slow_solve import study_slow_solve
from seem_engine.study.what_if import what_if
from seem_engine.worker.protocol import AuctionClearing, Clearing, Hello, Job, Reply
from seem_market.result import Result
from seem_market.values import FieldError


def main() -> None:
    # Keep the real standard output for replies. Anything that a library prints goes to standard error.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    tune_gc()
    jobs: Queue[bytes] = Queue(maxsize=1)
    threading.Thread(target=_read_until_orphaned, args=(jobs,), daemon=True).start()
    answer: Hello | Reply = Hello(engine_version=clearing.ENGINE_VERSION)
    while True:
        try:
            print(answer.model_dump_json(), file=replies, flush=True)
        except BrokenPipeError:
            os._exit(0)
        answer = _run(Job.model_validate_json(jobs.get()))


def _read_until_orphaned(jobs: Queue[bytes]) -> None:
    """The pipe closes however the engine ends, even by kill -9. Then stop at once, also in mid-solve."""
    for line in sys.stdin.buffer:
        if line.endswith(b"\n"):
            jobs.put(line)
    os._exit(0)


def _run(job: Job) -> Reply:
    try:
        if job.prepare:
            clearing.prepare(job.prepare)
        if job.clear:
            return Reply(result=_cleared(job.clear))
        if job.study:
            return _studied(job.study)
        if job.clear_auction:
            return Reply(auction=_auction_verdict(job.clear_auction))
    except clearing.ResultWithheldError as error:
        return Reply(refusal=f"The result failed its check: {'; '.join(map(str, error.faults))}")
    except Exception:
        return Reply(refusal=_describe_failure())
    return Reply()


def _describe_failure() -> str:
    """It can quote orders, so it goes with the outcome, which operators cannot read, and not to the log."""
    return f"The solver failed: {traceback.format_exc()}"


def _cleared(job: Clearing) -> Result:
    limit_s = job.time_limit_s
    if job.stop_by_s is not None:
        limit_s = min(limit_s, max(job.stop_by_s - time.monotonic(), 0))
    return clearing.clear(job.case, job.seed, limit_s, mip_gap=job.mip_gap, at_time_limit=job.at_time_limit)


def _auction_verdict(job: AuctionClearing) -> Verdict:
    version = job.version or auction_clearing.VERSION
    try:
        result = auction_clearing.clear_auction(job.case, job.time_limit_s, version)
    except TimeoutError:
        cause = f"The awards were not proven within {job.time_limit_s:g} s."
        return Verdict(outcome="time_limit", cause=cause, engine_version=version)
    except auction_clearing.AuctionWithheldError as error:
        return Verdict(outcome="withheld", cause=str(error), engine_version=version)
    except Exception:
        return Verdict(outcome="withheld", cause=_describe_failure(), engine_version=version)
    return Verdict(outcome="cleared", result=result, engine_version=version)


def _studied(study: Study) -> Reply:
    answer: BaseModel
    record, limit_s = study.record, study.time_limit_s
    try:
        if study.kind == "replay":
            answer = replay(record, limit_s)
        elif study.kind == "what_if":
            answer = what_if(record, study.changes, limit_s)
        elif study.kind == "slow_solve":
            answer = study_slow_solve(record, limit_s)
        else:
            case, result = read_stored_case(record.case), Result.model_validate_json(record.result or "")
            if study.kind == "certificate":
                return Reply(answer=clearing.certify(case, result, limit_s).document)
            answer = analyse(case, result, limit_s)
    except FieldError as error:
        return Reply(bad_input=(error.field, error.cause))
    except OutOfTimeError:
        return Reply(is_late=True)
    return Reply(answer=answer.model_dump_json())


if __name__ == "__main__":
    main()
