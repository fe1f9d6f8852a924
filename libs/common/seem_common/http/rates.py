"""A limit on each client's rate of requests, in one process."""

import math
import time
from collections import OrderedDict

from seem_common.http.problems import Problem

BURST_S = 10
_MOST_CLIENTS = 20_000


def too_many(detail: str, wait_s: float, **members: str) -> Problem:
    return Problem("too_many_requests", detail, headers={"Retry-After": str(math.ceil(wait_s))}, members=members)


class RateLimit:
    """Each request takes its share of time, and a client may be `BURST_S` ahead of the clock."""

    def __init__(self, per_s: float) -> None:
        self._per_s = per_s
        self._paid_until_s: OrderedDict[str, float] = OrderedDict()

    def admit(self, client: str) -> None:
        now_s = time.monotonic()
        paid_until_s = max(self._paid_until_s.get(client, now_s), now_s)
        if (wait_s := paid_until_s - now_s - BURST_S) > 0:
            raise too_many(f"You are over the limit of {self._per_s:g} requests a second.", wait_s)
        self._paid_until_s[client] = paid_until_s + 1 / self._per_s
        self._paid_until_s.move_to_end(client)
        if len(self._paid_until_s) > _MOST_CLIENTS:
            self._paid_until_s.popitem(last=False)
