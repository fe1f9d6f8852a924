"""One interval under order load, with one large fault in it and a storm of small ones."""

import asyncio
import signal
from collections import Counter
from datetime import timedelta
from random import Random

import httpx
import stamina
from aiokafka import AIOKafkaProducer

from benchmarks.live import FIRST_INTERVAL
from seem_cli.hosting.services import SERVICES
from seem_common.db.database import is_outage
from seem_market.intervals import INTERVAL, cutoff_at, gate_at
from seem_sandbox.client import until
from tests.faults.auction import AuctionTraders
from tests.faults.portal import Portal
from tests.faults.records import read_topics
from tests.faults.storm import Storm
from tests.faults.traders import Traders

_TRADING_S = 1.5
_TRADERS = 4
_LONG_SOLVE_ORDERS = 2400
CALLS = {"mid-request": "transrequest", "mid-confirmation": "transcust", "mid-tag": "RequestNewTag"}
_LATENCY_S = 0.2  # so that a kill falls between a call and its answer
GARBAGE = "unreadable messages on every topic"
TOPICS = sorted({event.topic for service in SERVICES for event in service.all_handlers})


class Rounds:
    def __init__(self, market, servers, rng):
        self.market, self.servers, self.rng = market, servers, rng
        self.traders, self.auction_traders = Traders(market, rng), AuctionTraders(market, rng)
        self.storm = Storm(self, Random(rng.random()))
        self.start = FIRST_INTERVAL  # of the interval in play, or else the next
        self.injected = Counter()
        self.faults = []
        grid = market.simulation.grid
        for faults in (grid.authority.faults, *(node.faults for node in grid.nodes.values())):
            faults.delay_s = _LATENCY_S

    async def play(self, fault, *arguments, small_faults=0):
        start, self.outcomes = self.start, {"cleared"}
        self.gate_may_close, self.decided, done = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.traders.pause_s = 0.15 if small_faults else 0.03  # a storm is longer, and the book need not grow with it
        await self.market.simulation.provide(start)
        auction = await self.auction_traders.closing_before(gate_at(start))
        async with asyncio.TaskGroup() as tasks:
            for _ in range(_TRADERS):
                tasks.create_task(self.traders.trade(start, done))
            if auction:
                tasks.create_task(self.auction_traders.trade(auction, self.decided))
            storm = tasks.create_task(self.storm.blow(small_faults))
            await asyncio.sleep(self.storm.before_the_gate_s(small_faults))
            tasks.create_task(getattr(self, fault)(*arguments))
            await self.gate_may_close.wait()
            if auction:  # the clock waits at its close, or its result would be late
                await self._run_clock(auction.closes_at, _TRADING_S)
                outcome = await self.auction_traders.outcome(auction)
                self.expect(outcome in {"cleared", *self.outcomes}, f"{auction.id} was {outcome}")
            await self._run_clock(gate_at(start), _TRADING_S)
            outcome = await self.market.outcome(start)
            self.decided.set()
            await storm
            done.set()
        self.expect(outcome in self.outcomes, f"{start} was {outcome}")
        await self._recovered()
        executed, count = await self.market.tagged(start)
        self.expect(executed == count, f"only {executed} of the {count} exchanges of {start} were executed")
        self.start += INTERVAL
        return outcome

    async def nothing(self):
        self.gate_may_close.set()

    async def kill(self, service, moment):
        """With a second replica, the dead one stays down until the other has finished the interval."""
        replicas = self.market.cluster.processes[service]
        victim = self.rng.choice(replicas)
        await self._wait_for(moment, victim)
        await self._kill(victim)
        is_solving = moment == "mid-solve" and not self._has_logged(victim, "interval_decided")
        self.injected[f"kill -9 of {service}{' in mid-solve' * is_solving}"] += 1
        await (self.decided.wait() if len(replicas) > 1 else asyncio.sleep(self.rng.random()))
        await asyncio.to_thread(victim.start)

    async def kill_portal(self):
        async with Portal(self.market) as portal:
            await portal.start()
            self.expect(await portal.works(), "the portal did not work before it was killed")
            await self._wait_for("at random")
            await self._kill(portal.process)
            self.injected["kill -9 of the portal"] += 1
            await asyncio.to_thread(portal.process.start)
            self.expect(await portal.works(), "the portal did not work after it was killed")

    async def lose_broker(self, moment):
        """The market must clear and tag the interval without it."""
        victim = self.rng.choice(await self.servers.leading_brokers())
        await self._wait_for(moment)
        await self._kill(victim)
        self.injected["one of three brokers lost"] += 1
        await self.decided.wait()
        await self.market.tagged(self.start)
        await asyncio.to_thread(victim.start)
        await until(self.servers.brokers_are_in_sync, "the broker to catch up", within_s=120)

    async def fail_over(self, moment):
        await self._wait_for(moment)
        await self.servers.fail_over()
        self.injected["failover to the standby"] += 1

    async def terminate(self, service, moment):
        victim = self.rng.choice(self.market.cluster.processes[service])
        await self._wait_for(moment, victim)
        self.expect(await asyncio.to_thread(victim.stop) == 0, f"{victim.name} did not exit 0 on SIGTERM")
        self.injected["SIGTERM"] += 1
        await asyncio.to_thread(victim.start)

    async def restart_broker(self, how, moment):
        await self._wait_for(moment)
        await asyncio.to_thread(self.servers.kafka.stop, how)
        answer = await self._probe()
        self.expect(answer and answer.status_code == 201, f"without Kafka, intake answered {answer}")
        self.expect(await self._readiness("intake") == {"degraded"}, "without Kafka, /readyz was not degraded")
        await asyncio.sleep(self.rng.choice([0, 0, 12]))  # sometimes past every time-out
        await asyncio.to_thread(self.servers.kafka.start)
        self.injected["broker restart"] += 1

    async def restart_database(self, how, moment):
        await self._wait_for(moment)
        await asyncio.to_thread(self.servers.postgres.stop, how)
        answer = await self._probe()
        is_told = answer and answer.status_code == 503 and "retry-after" in answer.headers
        self.expect(is_told, f"without PostgreSQL, intake answered {answer}")
        self.expect(await self._readiness("intake") == {503}, "without PostgreSQL, /readyz did not fail")
        await asyncio.sleep(2 * self.rng.random())
        await asyncio.to_thread(self.servers.postgres.start)
        self.injected["database restart"] += 1

    async def repeat_and_garble(self):
        """Old messages again, and on every topic some that can never be read."""
        old = [each for each in await read_topics(self.market, *TOPICS) if each.key != b"garbage"]
        await self._wait_for("at random")
        async with AIOKafkaProducer(bootstrap_servers=self.servers.kafka.address) as producer:
            for each in self.rng.sample(old, min(len(old), 200)):
                await producer.send(each.topic, each.value, each.key, each.partition)
            self.injected["old messages sent again"] += bool(old)
            for topic in TOPICS:
                for partition, body in enumerate([b"\xff" + self.rng.randbytes(40), None, b'{"type": 7}']):
                    await producer.send(
                        topic, body, b"garbage", partition % self.market.cluster.settings.kafka_partitions
                    )
        self.injected[GARBAGE] += 1

    async def stall(self, service, moment):
        """Freeze a service until the cutoff has passed."""
        replicas = self.market.cluster.processes[service]
        self.outcomes = {"missed", "cleared"} if moment == "mid-solve" else {"missed"}
        if moment == "mid-solve":
            await self._wait_for(moment, replicas[0])
        try:
            for process in replicas:
                process.send(signal.SIGSTOP)
            self.gate_may_close.set()
            await asyncio.sleep(_TRADING_S + 1)
            await self._run_clock(cutoff_at(self.start) + timedelta(seconds=1), 0)
            await asyncio.sleep(1)
        finally:
            for process in replicas:
                process.send(signal.SIGCONT)
        self.injected["stall past the cutoff"] += 1
        if service == "engine" and moment != "mid-solve":
            schedulers = self.market.cluster.processes["scheduler"]
            await self._until(
                lambda: any(self._has_logged(each, "interval_overdue") for each in schedulers), "the alert"
            )

    async def _kill(self, process):
        code = await asyncio.to_thread(process.stop, signal.SIGKILL)
        self.expect(code == -signal.SIGKILL, f"{process.name} had already exited {code}")

    async def _wait_for(self, moment, victim=None):
        if moment == "mid-solve":
            for code, orders in self.market.book(self.start, _LONG_SOLVE_ORDERS, self.rng).items():
                await self.traders.submit_batch(code, orders)
        self.gate_may_close.set()
        if moment == "mid-solve":
            await self._until(lambda: self._has_logged(victim, "solve_started") or self.decided.is_set(), "the solve")
        elif moment in CALLS:
            calls = self.market.simulation.grid.calls
            before = calls[CALLS[moment]]
            await self._until(lambda: calls[CALLS[moment]] > before, moment)
        else:
            span = (0, _TRADING_S + 0.5) if moment == "at random" else (_TRADING_S - 0.1, _TRADING_S + 0.3)
            await asyncio.sleep(self.rng.uniform(*span))

    @staticmethod
    async def _until(condition, what):
        await until(lambda: asyncio.to_thread(condition), what, within_s=120)

    def _has_logged(self, process, event):
        lines = process.log.read_text().splitlines()
        return any(f'"{event}"' in line and self.start.isoformat() in line for line in lines)

    async def _probe(self):
        [(code, [order])] = self.market.book(self.start + timedelta(days=3), 1, self.rng).items()
        return await self.traders.submit(code, order)

    async def _readiness(self, service):
        async with httpx.AsyncClient(trust_env=False, timeout=30, verify=False) as http:
            answers = [await http.get(f"{url}/readyz") for url in self.market.cluster.urls[service]]
        return {answer.json()["status"] for answer in answers}

    async def _recovered(self):
        async def all_are_ready():
            return all([await self._readiness(service) == {"ok"} for service in self.market.cluster.urls])

        await until(all_are_ready, "every service to be ready again", within_s=120)

    @stamina.retry(on=is_outage, attempts=None, timeout=120, wait_max=0.5)
    async def _run_clock(self, target, wall_s):
        await self.market.clock.run_to(target, wall_s)

    def expect(self, holds, otherwise):
        if not holds:
            self.faults.append(("behaviour", otherwise))
