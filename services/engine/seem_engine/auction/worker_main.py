"""The worker process: one line with a case in, one line with a verdict out."""

import json
import os
import sys
import threading
import traceback

from seem_engine.auction.clearing import VERSION, AuctionWithheldError, clear_auction
from seem_market.auction.case import AuctionCase

_NICENESS = 5


def _verdict(line: bytes, time_limit_s: float, version: str) -> dict[str, object]:
    try:
        result = clear_auction(AuctionCase.model_validate_json(line), time_limit_s, version)
    except TimeoutError:
        return {"outcome": "time_limit", "cause": f"The awards were not proven within {time_limit_s:g} s."}
    except AuctionWithheldError as error:
        return {"outcome": "withheld", "cause": str(error)}
    except Exception:
        # It can quote orders, so it goes with the outcome and not to the log.
        return {"outcome": "withheld", "cause": f"The solver failed: {traceback.format_exc()}"}
    return {"outcome": "cleared", "result": result.model_dump(mode="json")}


def _exit_when_orphaned() -> None:
    """The pipe closes however the engine ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    os.nice(_NICENESS)
    case = sys.stdin.buffer.readline()
    threading.Thread(target=_exit_when_orphaned, daemon=True).start()
    version = sys.argv[2] if len(sys.argv) > 2 else VERSION
    print(json.dumps(_verdict(case, float(sys.argv[1]), version) | {"engine_version": version}), flush=True)
    os._exit(0)
