"""Argon2id, on threads of its own so that a burst of sign-ins delays nothing else."""

import asyncio
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from seem_common.http.problems import Problem
from seem_identity.models import Kind

_Answer = TypeVar("_Answer")

_HASHERS: dict[Kind, PasswordHasher] = {
    "user": PasswordHasher(time_cost=2, memory_cost=19_456, parallelism=1),
    # A client's secret is 256 random bits, which no cost would make harder to guess.
    "client": PasswordHasher(time_cost=1, memory_cost=1024, parallelism=1),
}
_MOST_WAITING = 500
_threads = ThreadPoolExecutor(2, thread_name_prefix="argon2")
_waiting: set[object] = set()


async def hash_secret(kind: Kind, secret: str) -> str:
    return await _off_the_loop(lambda: _HASHERS[kind].hash(_as_bytes(secret)))


async def verify_secret(kind: Kind, secret: str, stored_hash: str | None) -> bool:
    """With no stored hash it takes as long, so that the time does not tell which names exist."""

    def verify() -> bool:
        try:
            return _HASHERS[kind].verify(stored_hash or _decoy(kind), _as_bytes(secret))
        except VerificationError:
            return False

    return await _off_the_loop(verify)


@cache
def _decoy(kind: Kind) -> str:
    return _HASHERS[kind].hash(secrets.token_bytes())


def _as_bytes(secret: str) -> bytes:
    return secret.encode(errors="surrogatepass")


async def _off_the_loop(work: Callable[[], _Answer]) -> _Answer:
    if len(_waiting) >= _MOST_WAITING:
        raise Problem("unavailable", "Too many sign-ins are waiting. Try again.", headers={"Retry-After": "2"})
    future = asyncio.get_running_loop().run_in_executor(_threads, work)
    _waiting.add(future)
    future.add_done_callback(_waiting.discard)
    return await future
