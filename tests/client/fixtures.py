import asyncio
from contextlib import asynccontextmanager, closing

import httpx

from seem_client import AsyncClient, Client
from tests.faults.proxy import Proxy
from tests.harness import START

OFFER = {"side": "offer", "location": "BA1.GEN", "interval_start": START, "mw": 24, "price": "35.00"}
UNUSED = ("engine", "reporting", "tagging")


async def account(market, entity="P1", role="trader"):
    made = await market.admin.post("/clients", {"roles": [role], "entity": entity})
    await market.settle()
    return made["client_id"], made["client_secret"]


@asynccontextmanager
async def proxy_to(url):
    with closing(await Proxy().open(httpx.URL(url).port)) as proxy:
        proxy.url = f"http://{proxy.address}"
        yield proxy


def answer_of(request_line):
    """For a trap: the answer to the next request that begins so."""
    asked = set()

    def springs(link, data, is_answer):
        if not is_answer and data.startswith(request_line):
            asked.add(link)
        return is_answer and link in asked

    return springs


class InThread:
    """Gives `Client` the manner of `AsyncClient`, so that one test holds for both. The server is on this loop."""

    def __init__(self, target):
        self._target = target

    def __getattr__(self, name):
        return InThread(getattr(self._target, name))

    def __call__(self, *arguments, **named):
        return _Pending(lambda: self._target(*arguments, **named))


class _Pending:
    def __init__(self, start):
        self._start, self._started = start, None

    def __await__(self):
        return asyncio.to_thread(self._start).__await__()

    def __aiter__(self):
        return self

    async def __anext__(self):
        self._started = self._started or self._start()
        if (item := await asyncio.to_thread(next, self._started, None)) is None:
            raise StopAsyncIteration
        return item

    async def aclose(self):
        self._started.close()

    async def __aenter__(self):
        self._started = self._start()
        return await asyncio.to_thread(self._started.__enter__)

    async def __aexit__(self, *failure):
        return await asyncio.to_thread(self._started.__exit__, *failure)


CLIENTS = {"Client": lambda *given, **named: InThread(Client(*given, **named)), "AsyncClient": AsyncClient}
