"""Sends a file while it is made, so that a proxy never sees a long silence, and a failure never looks like the end."""

import asyncio
import time
from collections.abc import AsyncGenerator

QUIET_S = 40.0
"""The longest silence. Our nginx gives up after 120 s, and many proxies after 60 s."""

_RESERVE_BYTES = 256


async def steadily(chunks: AsyncGenerator[bytes, None], if_it_fails: bytes = b"") -> AsyncGenerator[bytes, None]:
    """The same bytes. The last few are kept in reserve, and sent one at a time while a sort or a filter gives none.

    A failure is raised again, so that the server drops the connection in place of ending the response.
    """
    reserve, due_s = b"", time.monotonic() + QUIET_S
    making = asyncio.ensure_future(anext(chunks, None))
    try:
        while True:
            await asyncio.wait([making], timeout=due_s - time.monotonic())
            if making.done():
                if (chunk := making.result()) is None:
                    break
                reserve += chunk
                making = asyncio.ensure_future(anext(chunks, None))
            count = max(len(reserve) - _RESERVE_BYTES, 1 if time.monotonic() >= due_s else 0)
            if count:
                yield reserve[:count]
                reserve, due_s = reserve[count:], time.monotonic() + QUIET_S
    except Exception:
        yield reserve + if_it_fails
        raise
    finally:
        making.cancel()
    yield reserve
