"""Counts the time-outs of messages, to tell one that will never go through from one that met a bad moment."""

import json
import time
from collections import Counter
from hashlib import sha256

from seem_common.bus.envelope import Envelope
from seem_common.db.database import is_lock_timeout

SLOW_TRIES = 2
LOCK_TRIES = 7
"""A lock is most often another's passing work, so it is waited for about as long as an interval has to clear."""

_REMEMBERED_S = 300.0


class Timeouts:
    """Events that say the same share one count, or each of the engine's repeated requests would be waited for anew."""

    def __init__(self) -> None:
        self._counts: dict[bytes, tuple[Counter[str], float]] = {}  # with the time to forget each

    def add(self, envelope: Envelope, error: Exception) -> None:
        counts = self._counts_of(envelope)
        counts["lock" if is_lock_timeout(error) else "slow"] += 1
        self._counts[_contents(envelope)] = counts, time.monotonic() + _REMEMBERED_S

    def has_timed_out(self, envelope: Envelope) -> bool:
        return bool(self._counts_of(envelope))

    def has_used_its_tries(self, envelope: Envelope) -> bool:
        counts = self._counts_of(envelope)
        return counts["slow"] >= SLOW_TRIES or counts["lock"] >= LOCK_TRIES

    def _counts_of(self, envelope: Envelope) -> Counter[str]:
        self._counts = {key: kept for key, kept in self._counts.items() if kept[1] > time.monotonic()}
        if self._counts and (kept := self._counts.get(_contents(envelope))):
            return kept[0]
        return Counter()


def _contents(envelope: Envelope) -> bytes:
    return sha256(json.dumps([envelope.type, envelope.data]).encode()).digest()
