"""Small faults, several at once. Each says whether it hit something, and only then does it count."""

import asyncio
import re
import signal
import time
from contextlib import closing, suppress
from urllib.parse import urlsplit

import httpx

from seem_market.intervals import INTERVAL
from tests.faults.proxy import Proxy

_PACE_S = 0.2
_WAIT_S = 2.5  # for something to hit
_LONGEST_S = 60
_WRITERS = ["intake", "transmission", "scheduler", "engine", "tagging", "reporting", "notifier"]
_OUTSIDE_CALLS = ["transrequest", "transcust", "RequestNewTag"]
# PostgreSQL's CommandComplete messages, and Kafka's numbers for its requests.
_ROWS_CHANGED = re.compile(rb"C\0\0\0.(INSERT 0|UPDATE|DELETE) [1-9]", re.DOTALL)
_COMMITTED, _ROLLED_BACK = b"C\0\0\0\x0bCOMMIT\0", b"C\0\0\0\x0dROLLBACK\0"
_PRODUCE, _FETCH, _OFFSET_COMMIT = 0, 1, 8

SMALL_FAULTS = {  # each with its method, and how often it is tried
    "a client's answer lost after its commit": ("lose_http_answer", 3),
    "PostgreSQL's answer to COMMIT lost": ("lose_commit_answer", 7),
    "database connection cut in a write": ("cut_in_write", 3),
    "all of a service's database connections cut": ("cut_database", 1),
    "Kafka's answer to a send lost": ("lose_send_answer", 2),
    "Kafka's answer to an offset commit lost": ("lose_offset_answer", 1),
    "broker connection cut in a delivery": ("cut_in_delivery", 1),
    "an OASIS node's or the tag authority's answer lost": ("lose_outside_answer", 3),
    "short freeze of a service": ("freeze_service", 2),
    "short freeze of a broker": ("freeze_broker", 0.5),
}


class Storm:
    def __init__(self, rounds, rng):
        self._rounds, self._market, self._servers, self._rng = rounds, rounds.market, rounds.servers, rng
        self._frozen = set()
        grid = self._market.simulation.grid
        self._unanswered = grid.authority.faults.drop_replies
        self._awaited_calls = set()
        for node in grid.nodes.values():
            node.faults.drop_replies = self._unanswered

    @staticmethod
    def before_the_gate_s(count):
        return count * _PACE_S / 4

    def missing_kinds(self):
        return [kind for kind in SMALL_FAULTS if not self._rounds.injected[kind]]

    async def blow(self, count):
        """Go on until that many have hit. Kinds that have yet to hit are tried first."""
        trying, hits, give_up_s = [], 0, time.monotonic() + _LONGEST_S

        async def attempt(kind):
            nonlocal hits
            if await getattr(self, SMALL_FAULTS[kind][0])():
                hits += 1
                self._rounds.injected[kind] += 1
            trying.remove(kind)

        first, weights = self.missing_kinds(), [weight for _, weight in SMALL_FAULTS.values()]
        async with asyncio.TaskGroup() as tasks:
            while hits < count and time.monotonic() < give_up_s:
                if hits + len(trying) < count:
                    trying.append(first.pop(0) if first else self._rng.choices(list(SMALL_FAULTS), weights)[0])
                    tasks.create_task(attempt(trying[-1]))
                await asyncio.sleep(_PACE_S)

    async def lose_http_answer(self):
        was_known = await self._rounds.traders.lose_answer(self._rounds.start + INTERVAL, self._send_and_lose)
        self._rounds.expect(was_known is not False, "the retry of a stored order was not known for one")
        return was_known is not None

    async def _send_and_lose(self, path, body, headers):
        port = urlsplit(self._rng.choice(self._market.cluster.urls["intake"])).port
        with closing(await Proxy().open(port)) as proxy, suppress(httpx.TransportError):
            lost = proxy.set_trap(lambda _link, data, is_answer: is_answer and data.startswith(b"HTTP/1.1 20"))
            async with httpx.AsyncClient(trust_env=False, verify=False, timeout=60) as http:
                await http.post(f"http://{proxy.address}/api/v1{path}", json=body, headers=headers)
        return lost.done()

    async def lose_commit_answer(self):
        """Only of a transaction that changed rows."""
        service, writing = self._rng.choice(_WRITERS), set()

        def springs(link, data, is_answer):
            if not is_answer or not _belongs(link, service):
                return False
            if _ROWS_CHANGED.search(data):
                writing.add(link)
            elif _ROLLED_BACK in data:
                writing.discard(link)
            return link in writing and _COMMITTED in data

        return await _trap(self._servers.database_proxies, springs)

    async def cut_in_write(self):
        service = self._rng.choice(_WRITERS)
        return await _trap(
            self._servers.database_proxies,
            lambda link, data, is_answer: is_answer and _belongs(link, service) and _ROWS_CHANGED.search(data),
        )

    async def cut_database(self):
        service = self._rng.choice(list(self._market.cluster.urls))
        links = [link for proxy in self._servers.database_proxies for link in proxy.links if _belongs(link, service)]
        for link in links:
            link.cut()
        return bool(links)

    async def lose_send_answer(self):
        return await self._lose_answer_to(_PRODUCE)

    async def lose_offset_answer(self):
        return await self._lose_answer_to(_OFFSET_COMMIT)

    async def cut_in_delivery(self):
        return await self._lose_answer_to(_FETCH, holding=b"cloudevents")

    async def _lose_answer_to(self, request, holding=b""):
        last_asked = {}

        def springs(link, data, is_answer):
            if not is_answer and data[14:22] == b"aiokafka":  # a request's header ends with the client's name
                last_asked[link] = int.from_bytes(data[4:6])
            return is_answer and last_asked.get(link) == request and holding in data

        return await _trap(self._servers.broker_proxies, springs)

    async def lose_outside_answer(self):
        if (call := self._rng.choice(_OUTSIDE_CALLS)) in self._awaited_calls:
            return False
        self._awaited_calls.add(call)
        self._unanswered[call] = 1
        await asyncio.sleep(_WAIT_S)
        self._awaited_calls.remove(call)
        return self._unanswered.pop(call) == 0

    async def freeze_service(self):
        return await self._freeze(self._rng.choice(self._market.cluster.every_process))

    async def freeze_broker(self):
        return await self._freeze(self._rng.choice(self._servers.brokers))

    async def _freeze(self, process):
        if process.pid is None or process in self._frozen:
            return False
        self._frozen.add(process)
        process.send(signal.SIGSTOP)
        try:
            await asyncio.sleep(self._rng.uniform(0.3, 2))
        finally:
            process.send(signal.SIGCONT)
            self._frozen.remove(process)
        return True


def _belongs(link, service):
    return f"application_name\0seem_{service}\0".encode() in link.opening


async def _trap(proxies, springs):
    """Set one trap on all the proxies. It springs at most once."""

    def once(*message):
        return not any(each.done() for each in traps) and springs(*message)

    traps = [proxy.set_trap(once) for proxy in proxies]
    await asyncio.wait(traps, timeout=_WAIT_S, return_when=asyncio.FIRST_COMPLETED)
    has_sprung = any(each.done() for each in traps)
    for each in traps:
        each.cancel()
    return has_sprung
