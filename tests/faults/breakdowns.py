"""Faults that could leave the market broken while it looks healthy. Each is played alone, between two intervals."""

import asyncio
import errno
import os
import re
import sys
import time
from datetime import timedelta

import httpx
from aiokafka.admin import RecordsToDelete

from seem_cli.local.processes import run_to_end
from seem_common.events.intake import OrdersChanged
from seem_market.intervals import INTERVAL, gate_at
from seem_sandbox.client import SimulationError, until
from tests.faults.records import read_list, read_published
from tests.faults.rounds import Rounds
from tests.faults.traders import NOT_ON_THE_BOOK

BREAKDOWNS = (
    "kill_with_long_session",
    "lose_kafka_data",
    "pass_stopped_consumer",
    "fill_disk",
    "use_wrong_key",
    "restore",
    "stop_for_a_day",
)
_NOTICED_S = 60
_REJOINED_S = 5  # beyond the session's time-out
_LIVE_GATE_S = 15


class Breakdowns(Rounds):
    def __init__(self, market, servers, rng):
        super().__init__(market, servers, rng)
        self.cluster, self.trader = market.cluster, market.simulation.participants[0].code
        self.published = []  # what Kafka held before it lost it

    async def kill_with_long_session(self):
        timeout_s, service = self.rng.choice([30, 45]), self.rng.choice(["engine", "notifier"])
        [victim] = self.cluster.processes[service]
        await self._restart(service, SEEM_KAFKA_SESSION_TIMEOUT_S=str(timeout_s))
        await self._submit(2)
        await until(lambda: self._has_handled(service), f"{service} to join its group", within_s=120)
        await self._kill(victim)
        killed_s = time.monotonic()
        self.injected["consumer killed with a long session time-out"] += 1
        await self._submit(2)
        await asyncio.to_thread(victim.start)
        await until(lambda: self._has_handled(service), f"{service} to join again", within_s=4 * timeout_s)
        back_s = time.monotonic() - killed_s
        self.expect(back_s <= timeout_s + _REJOINED_S, f"with {timeout_s} s, {service} was back after {back_s:.0f} s")
        await self._restart(service)
        return f"with a time-out of {timeout_s} s, {service} read again after {back_s:.1f} s"

    async def lose_kafka_data(self):
        orders = await self._strand_orders()
        self.published += await read_published(self.market)
        await asyncio.to_thread(self.servers.kafka.lose_data)
        self.injected["Kafka's data lost"] += 1
        return await self._heals(orders)

    async def pass_stopped_consumer(self):
        """Deleting records moves a partition's start, just as retention does."""
        orders = await self._strand_orders()
        async with self.market.listening(OrdersChanged.topic) as reader, self.servers.kafka_admin() as admin:
            ends = await reader.end_offsets(list(reader.assignment()))
            await admin.delete_records({place: RecordsToDelete(end) for place, end in ends.items()})
        self.injected["retention passed a stopped consumer"] += 1
        return await self._heals(orders)

    async def fill_disk(self):
        if self.servers.disk is None:
            return "SKIPPED, since only root can mount the small disk"
        filler = self.servers.disk / "filler"
        await asyncio.to_thread(_fill, filler)
        try:

            async def is_refused():
                [answer] = await self._submit(1)
                return answer is not None and answer.status_code == 503

            await until(is_refused, "the full disk to refuse an order", within_s=60)
            self.injected["full disk"] += 1
            began_s = time.monotonic()
            await self._soon(lambda: self._is("intake", 503), "on a full disk, intake's /readyz did not fail")
            not_ready_s = time.monotonic() - began_s
            await self._alarm("store_unwritable")
        finally:
            filler.unlink()
        await self._recovered()
        return f"not ready {not_ready_s:.0f} s after the first refusal"

    async def use_wrong_key(self):
        await self._restart("tagging", SEEM_ENCRYPTION_KEY=self.rng.randbytes(32).hex())
        self.injected["wrong encryption key"] += 1
        await self._soon(lambda: self._is("tagging", "degraded"), "with a wrong key, tagging was not degraded", 5)
        await self._alarm("secrets_unreadable")
        await self._restart("tagging")
        return "the right key is back"

    async def restore(self):
        """What came after the back-up is lost by design. A reader with a later cursor must miss nothing new."""
        url, dump = self.cluster.settings.database_url.get_secret_value(), self.cluster.folder / "market.dump"
        programs = self.servers.postgres.programs
        await self._submit(5)
        await asyncio.to_thread(run_to_end, "pg_dump", [programs / "pg_dump", "-Fc", "-f", dump, url])
        later = await self._submit_and_read(9)
        cursor = (await self._feed())[-1]["sequence"]
        await asyncio.to_thread(self.cluster.stop)
        self.published += await read_published(self.market)
        await self.servers.empty_database()
        for what, command in [
            ("pg_restore", [programs / "pg_restore", "--single-transaction", "--no-owner", "-d", url, dump]),
            ("seem restored", [sys.executable, "-P", "-m", "seem_cli", "restored"]),
        ]:
            await asyncio.to_thread(run_to_end, what, command, env=self.cluster.environment)
        self.injected["restore from a back-up"] += 1
        for order in later:
            self.traders.log[order["client_order_id"]].possible_mw = {NOT_ON_THE_BOOK}
        await asyncio.to_thread(self.cluster.start)
        new = await self._submit_and_read(15, cursor)
        types = [each["type"] for each in await self._feed(cursor)]
        self.expect(types.count("feed.restored") == 1, f"after the restore, a saved cursor gave {types}")
        await self._alarm("restored")
        return f"a saved cursor gave {types.count('order.accepted')} of the {len(new)} new orders"

    async def stop_for_a_day(self):
        """The market comes back a minute before a gate."""
        live = self.start + timedelta(days=1)
        for code, orders in self.market.book(live, 60, self.rng).items():
            await self.traders.submit_batch(code, orders)
        await self._submit(5)
        await asyncio.to_thread(self.cluster.stop)
        await self._run_clock(gate_at(live) - timedelta(minutes=1), 0)
        await asyncio.to_thread(self.cluster.start)
        self.injected["a day's outage"] += 1
        await self._run_clock(gate_at(live), 0)
        gate_s = time.monotonic()
        outcome = await self.market.outcome(live, within_s=300)
        waited_s = time.monotonic() - gate_s
        self.expect(outcome == "cleared", f"after a day's outage, the live interval was {outcome}")
        self.expect(waited_s <= _LIVE_GATE_S, f"after a day's outage, the live gate waited {waited_s:.0f} s")
        await self.market.tagged(live)
        while self.start < live:
            self.expect(await self.market.outcome(self.start) == "missed", f"{self.start} was not missed")
            self.start += INTERVAL
        self.start += INTERVAL
        return f"the live gate had its result after {waited_s:.1f} s"

    async def _strand_orders(self):
        """Leave some orders on Kafka that the notifier has not read."""
        await self.market.settle()
        await asyncio.to_thread(self.cluster.processes["notifier"][0].stop)
        orders = _accepted(await self._submit(10))

        async def is_sent():
            return not (await self.market.simulation.admin.call("GET", "/services/intake/status"))["unsent_events"]

        await until(is_sent, "the orders to reach Kafka", within_s=60)
        return orders

    async def _heals(self, orders):
        began_s = time.monotonic()
        await asyncio.to_thread(self.cluster.processes["notifier"][0].start)
        await self._reach_feed(orders)
        healed_s = time.monotonic() - began_s
        await self._alarm("events_resent")
        return f"{len(orders)} stranded orders were in the feed after {healed_s:.0f} s"

    async def _submit(self, count):
        book = {}
        while self.trader not in book:
            book = self.market.book(self.start, 60, self.rng)
        return [await self.traders.submit(self.trader, book[self.trader][0] | {"mw": 4}) for _ in range(count)]

    async def _submit_and_read(self, count, cursor=0):
        orders = _accepted(await self._submit(count))
        await self._reach_feed(orders, cursor)
        return orders

    async def _reach_feed(self, orders, cursor=0):
        async def are_there():
            return {each["id"] for each in orders} <= {each["data"].get("id") for each in await self._feed(cursor)}

        self.expect(orders, "no order was accepted")
        await self._soon(are_there, f"{len(orders)} orders did not all reach their feed after number {cursor}")

    async def _feed(self, cursor=0):
        return await read_list(self.market, "/events", "trader", self.trader, cursor=cursor)

    async def _alarm(self, name):
        async def is_raised():
            answer = await self.market.http.get("/alarms", headers=self.market.signed("operator"))
            return any(e["name"] == name and e["cause"] and e["remedy"] for e in answer.json().get("items", []))

        await self._soon(is_raised, f"GET /alarms did not show {name}")

    async def _soon(self, holds, otherwise, within_s=_NOTICED_S):
        async def look():
            return await holds() or await asyncio.sleep(0.5)

        try:
            await until(look, otherwise, within_s)
        except SimulationError:
            self.expect(False, f"{otherwise} within {within_s} s")

    async def _is(self, service, status):
        return await self._readiness(service) == {status}

    async def _has_handled(self, service):
        """Whether it has handled an event since it started."""
        await asyncio.sleep(0.2)
        async with httpx.AsyncClient(trust_env=False, verify=False, timeout=30) as http:
            metrics = await http.get(f"{self.cluster.urls[service][0]}/metrics")
        return re.search(r"^seem_events_handled_total\S* [1-9]", metrics.text, re.MULTILINE)

    async def _restart(self, service, **variables):
        """With these variables of its own, and no others."""
        self.cluster.own_variables[service].clear()
        self.cluster.own_variables[service].update(variables)
        for process in self.cluster.processes[service]:
            await asyncio.to_thread(process.stop)
            await asyncio.to_thread(process.start)


def _accepted(answers):
    return [each.json() for each in answers if each and each.is_success]


def _fill(path):
    disk = os.statvfs(path.parent)
    with path.open("wb", buffering=0) as file:
        try:
            for _ in range(disk.f_blocks * disk.f_frsize // 2**20 + 1):
                file.write(bytes(2**20))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
