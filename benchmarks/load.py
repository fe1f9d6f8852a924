"""A closed-loop HTTP load on loopback. It sends prepared bytes, so that it takes little of the two cores itself."""

import asyncio
import itertools
import json
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import quantiles

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)
_SLACK_S = 120


@dataclass(frozen=True)
class Load:
    answered: int
    per_second: float
    p50_ms: float
    p99_ms: float


def request(path: str, headers: Mapping[str, str], document: object) -> bytes:
    body = json.dumps(document)
    fields = {"Host": "127.0.0.1", "Content-Type": "application/json", "Content-Length": len(body), **headers}
    return "\r\n".join(
        [f"POST {path} HTTP/1.1", *(f"{name}: {value}" for name, value in fields.items()), "", body]
    ).encode()


async def apply_load(port: int, requests: Sequence[bytes], connections: int, seconds: float) -> Load:
    """Raises unless every answer is a success."""
    upcoming = itertools.cycle(requests)
    waits_ms: list[float] = []
    began_s = time.perf_counter()

    async def send_until_done() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while (sent_s := time.perf_counter()) < began_s + seconds:
            writer.write(next(upcoming))
            head = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(_LENGTH.findall(head)[0]))
            if not head.startswith(b"HTTP/1.1 20"):
                raise RuntimeError(f"a request was refused: {body[:300]!r}")
            waits_ms.append((time.perf_counter() - sent_s) * 1000)
        writer.close()

    async with asyncio.timeout(seconds + _SLACK_S):
        await asyncio.gather(*(send_until_done() for _ in range(connections)))
    percentiles = quantiles(waits_ms, n=100, method="inclusive")
    return Load(len(waits_ms), len(waits_ms) / (time.perf_counter() - began_s), percentiles[49], percentiles[98])
