"""When a request is sent again, and after how long."""

import logging
import random
import time
from typing import Any

import httpx

from seem_client.calls import Call
from seem_client.errors import OutcomeUnknownError, SeemError, UnavailableError

log = logging.getLogger("seem_client")

_FIRST_WAIT_S = 0.1
_LONGEST_WAIT_S = 5.0
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_MAY_PASS = (408, 429, 502, 503, 504)
_BEFORE_THE_KEY_IS_READ = (401, 403, 408, 429)


class Backoff:
    """Waits that double, for at most `limit_s` from the first failure."""

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self.reset()

    def reset(self) -> None:
        self._step_s = _FIRST_WAIT_S
        self._deadline_s: float | None = None

    def next_wait_s(self, at_least_s: float | None = None) -> float | None:
        """None when the time is up."""
        self._deadline_s = self._deadline_s or time.monotonic() + self._limit_s
        wait_s = max(self._step_s * random.uniform(0.5, 1), at_least_s or 0)
        self._step_s = min(2 * self._step_s, _LONGEST_WAIT_S)
        return wait_s if time.monotonic() + wait_s <= self._deadline_s else None


class Attempts:
    """The tries of one call. Each method gives the wait before the next try, or raises."""

    def __init__(self, call: Call[Any], limit_s: float) -> None:
        self._call = call
        self._backoff = Backoff(limit_s)
        self._may_be_stored = False
        self._has_renewed = False

    def after(self, error: httpx.RequestError | SeemError) -> float:
        if isinstance(error, SeemError):
            return self._after_refusal(error)
        self._note(may_have_arrived=not isinstance(error, _NEVER_SENT))
        return self._wait_or_raise(UnavailableError("no_answer", f"{self._name} got no answer: {error!r}"))

    def after_failed_sign_in(self, error: httpx.RequestError | SeemError | ValueError) -> float:
        if isinstance(error, httpx.RequestError):
            return self._wait_or_raise(UnavailableError("no_answer", f"POST /token got no answer: {error!r}"))
        if isinstance(error, ValueError):
            raise self._final(UnavailableError("unreadable_answer", "The answer to POST /token is not a token."))
        if error.status in _MAY_PASS:
            return self._wait_or_raise(error)
        raise self._final(error)

    def after_unreadable(self, error: ValueError) -> SeemError:
        self._note(may_have_arrived=True)
        return self._final(
            UnavailableError("unreadable_answer", f"The answer to {self._name} is not as expected: {error}")
        )

    def _after_refusal(self, error: SeemError) -> float:
        status = error.status or 0
        self._note(may_have_arrived=status >= 500 and error.code != "unavailable")
        if error.code == "unauthenticated" and not self._has_renewed:
            self._has_renewed = True
            return 0
        if status in _MAY_PASS:
            return self._wait_or_raise(error)
        if 400 <= status < 500 and status not in _BEFORE_THE_KEY_IS_READ:
            raise error  # an earlier try that had been stored would have been replayed
        raise self._final(error)

    @property
    def _name(self) -> str:
        return f"{self._call.method} {self._call.path}"

    def _note(self, *, may_have_arrived: bool) -> None:
        self._may_be_stored |= may_have_arrived and self._call.method != "GET"

    def _wait_or_raise(self, error: SeemError) -> float:
        is_safe = self._call.is_repeatable or not self._may_be_stored
        if not is_safe or (wait_s := self._backoff.next_wait_s(error.retry_after_s)) is None:
            raise self._final(error)
        log.info("Trying %s again in %.1f s, after %s", self._name, wait_s, error)
        return wait_s

    def _final(self, error: SeemError) -> SeemError:
        if not self._may_be_stored:
            return error
        unknown = OutcomeUnknownError(
            "outcome_unknown", f"{self._name} may have been stored. Last, {error}", error.status
        )
        unknown.idempotency_key = self._call.idempotency_key
        return unknown
