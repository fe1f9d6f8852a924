"""Four participants and a provider at every limit, while the others trade and each cutoff comes at wall speed."""

import asyncio
import re
import statistics
import time
from contextlib import asynccontextmanager, closing
from datetime import timedelta
from pathlib import Path

from benchmarks.live import live_market
from seem_cli.local.cluster import Cluster, local_parts
from seem_intake.auction.placing import MOST_BLOCKS
from seem_intake.models import MOST_IN_A_BATCH
from seem_market.auction.schedule import Schedule
from seem_market.intervals import INTERVAL, gate_at, hour_containing
from seem_market.postings import HOUR
from seem_sandbox.client import until
from tests.auction.fixtures import application, bid
from tests.faults.flooder import Flooder

ANSWER_WITHIN_S = 2
FLOODERS = ("P01", "P02", "P03", "P04")
PROVIDER = "TVA"
# The short run shares its market with other faults, so these leave room for ordinary trading.
SHORT_LIMITS = {
    "max_orders_per_interval": "500",
    "max_open_orders": "2000",
    "max_order_changes_per_interval": "20",
    "max_profile_versions_per_day": "3",
    "max_auction_blocks": "100",
    "max_credit_changes_per_day": "25",
    "max_kept_answers_kib_per_day": "3",
    "max_atc_values_per_day": "500",
    "max_loss_postings_per_day": "12",
    "max_atc_option_changes_per_day": "2",
    "max_accounts": "6",
    "max_entity_changes_per_day": "12",
    "max_pings_per_day": "3",
    "max_order_deliveries_per_day": "500",
}
_BETWEEN_ORDERS_S = 0.2
_TRIES = 3
_CATCH_UP_S = 1800


class Flood:
    def __init__(self, market, rng, is_short, hour):
        self.market, self.rng, self.is_short = market, rng, is_short
        self.admin = market.simulation.admin
        batch_size = 250 if is_short else MOST_IN_A_BATCH
        self.flooders = [Flooder(market, code, batch_size) for code in FLOODERS]
        self.provider = Flooder(market, PROVIDER, batch_size)
        self.faults, self.waits_s = [], []
        self.starts = [hour + n * INTERVAL for n in range(3)]
        self.auction = Schedule().find(f"non_firm-{hour + HOUR:%Y-%m-%dT%H}Z")  # it closes between the first two gates
        self.next_start = hour
        self.began_s = time.monotonic()

    async def play(self, listener_url):
        await self._open_the_auction()
        async with _meanwhile(self._trade()):
            await self._fill(listener_url)
            first, second, *rest = self.flooders
            far_off = self.starts[0] + timedelta(days=1)
            async with _meanwhile(*(each.keep_flooding(far_off) for each in self.flooders)):
                await self._clear(self.starts[0])
                await self._clear_the_auction()
                await self._clear(self.starts[1])
            # The last gate comes amid a cancellation of everything and a suspension.
            async with asyncio.TaskGroup() as tasks, _meanwhile(*(each.keep_flooding(far_off) for each in rest)):
                tasks.create_task(first.cancel(all=True))
                await self.admin.call("POST", f"/participants/{second.code}/suspend", {"reason": "Flooding"})
                await self._clear(self.starts[2])
            await until(self._has_caught_up, "the drafts to end, and the cancellations", _CATCH_UP_S)
            self._report("The drafts have ended, and two participants' orders are cancelled")
        for name in self.market.cluster.urls:
            letters = await self.admin.list_all(f"/services/{name}/dead-letters")
            self.faults += [f"{name} set aside {each}" for each in letters if each["key"] != "garbage"]

    async def _open_the_auction(self):
        registered = {each["code"] for each in await self.admin.list_all("/public/auction-participants")}
        for code in sorted({each.code for each in self.market.simulation.participants} - registered):
            registration = {"code": code, **application(code)}
            await self._call("auction_admin", None, "POST", "/auction-participants", registration)
        await self.market.clock.run_to(self.auction.opens_at, 0)
        await self.market.simulation.provide(self.starts[0])
        await self.market.settle()
        await self._call("trader", "P05", "POST", "/auction-orders", bid(self.auction.id, (50, "40.00")))

    async def _fill(self, listener_url):
        if not self.is_short:  # these are not settings, so they cannot be scaled down
            await asyncio.gather(*(each.fill_fixed_limits() for each in self.flooders))
        await asyncio.gather(*(each.add_webhooks(listener_url) for each in self.flooders))
        network = self.market.simulation.network
        own_zones = {zone.code for zone in network.zones if zone.provider == PROVIDER}
        await asyncio.gather(
            self.provider.fill_as_provider(
                self.starts[0], [s.id for s in network.segments if s.zone in own_zones][:10]
            ),
            *(each.fill_orders(self.starts[0]) for each in self.flooders),
            *(each.fill_the_rest(self.auction.id, 50 if self.is_short else MOST_BLOCKS) for each in self.flooders),
        )
        expected = SHORT_LIMITS.keys() - {"max_order_deliveries_per_day"}  # which refuses no request
        if self.is_short:
            await asyncio.gather(*(each.fill_kept_answers() for each in self.flooders))
        else:
            expected.remove("max_kept_answers_kib_per_day")  # at its default this alone would take hours
        reached = {sentence for each in (*self.flooders, self.provider) for sentence in each.reached}
        self.faults += [f"{name} was not reached" for name in expected if name.upper() not in str(reached)]
        self._report(f"{len(reached)} limits are reached")

    async def _clear(self, start):
        for code, orders in self._book(start, 120).items():
            await self._timed("trader", code, "POST", "/orders/batches", {"items": orders, "all_or_none": True})
        self.next_start = start + INTERVAL
        gate_s = time.monotonic()
        async with _meanwhile(self._run_at_wall_speed(gate_at(start))):
            outcome = await self.market.outcome(start, within_s=600)
            decided_s = time.monotonic() - gate_s
            executed, count = await self.market.tagged(start)
        order_count = (await self.admin.call("GET", f"/intervals/{start:%Y-%m-%dT%H:%MZ}"))["order_count"]
        self._report(
            f"{order_count} orders: {outcome} {decided_s:.1f} s after the gate, "
            f"and {executed} of {count} exchanges tagged after {time.monotonic() - gate_s:.1f} s"
        )
        if outcome != "cleared" or not count or executed != count:
            self.faults.append(f"{start} was {outcome}, with {executed} of its {count} exchanges executed")

    async def _clear_the_auction(self):
        async def look():
            signed = self.market.signed("auction_monitor")
            answer = await self.market.http.get(f"/auction-outcomes/{self.auction.id}", headers=signed)
            return answer.json().get("outcome")

        async with _meanwhile(self._run_at_wall_speed(self.auction.closes_at)):
            outcome = await until(look, "the auction's outcome", 600)
        self._report(f"The auction: {outcome}")
        if outcome != "cleared":
            self.faults.append(f"the auction was {outcome}")

    async def _run_at_wall_speed(self, beginning):
        """A second at a time, since the services follow a leg of the clock to its end before they look for another."""
        await self.market.clock.run_to(beginning, 0)
        began_s = time.monotonic()
        while True:
            await self.market.clock.run_to(beginning + timedelta(seconds=time.monotonic() - began_s + 1), 1)
            await asyncio.sleep(1)

    async def _trade(self):
        """The other participants, one order after another."""
        while True:
            for code, orders in self._book(self.next_start, 8).items():
                order = orders[0] | {"interval_start": (self.next_start + INTERVAL).isoformat()}
                await self._timed("trader", code, "POST", "/orders", order)
                await asyncio.sleep(_BETWEEN_ORDERS_S)

    def _book(self, start, count):
        return {code: own for code, own in self.market.book(start, count, self.rng).items() if code not in FLOODERS}

    async def _timed(self, *request):
        sent_s = time.monotonic()
        await self._call(*request)
        self.waits_s.append(time.monotonic() - sent_s)

    async def _call(self, role, entity, method, path, body):
        """Like a client, it tries again when it is told to. The wait counts against an order's time."""
        for _ in range(_TRIES):
            answer = await self.market.http.request(method, path, json=body, headers=self.market.signed(role, entity))
            if answer.status_code != 503:
                break
            await asyncio.sleep(float(answer.headers["Retry-After"]))
        if answer.is_error:
            self.faults.append(f"{entity or role}: {method} {path} answered {answer.text[:300]}")

    async def _has_caught_up(self):
        await asyncio.sleep(0.5)
        remaining = [{"status": "draft", "interval_start": start.isoformat()} for start in self.starts]
        remaining += [{"status": "draft", "participant": code} for code in FLOODERS[:2]]
        for query in remaining:
            if (await self.admin.call("GET", "/orders", limit=1, **query))["items"]:
                return False
        return True

    def _report(self, what):
        waits_s, self.waits_s = self.waits_s or [0], []
        print(
            f"Flood, {time.monotonic() - self.began_s:4.0f} s: {what}. The others' {len(waits_s)} requests took "
            f"{statistics.median(waits_s):.2f} s at the median, and {max(waits_s):.2f} s at most.",
            flush=True,
        )
        if late := sum(each > ANSWER_WITHIN_S for each in waits_s):
            self.faults.append(f"{late} of the others' orders took over {ANSWER_WITHIN_S} s, up to: {what}")


@asynccontextmanager
async def _meanwhile(*work):
    """Run the work until the block ends. A failure in it ends the block."""
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(each) for each in work]
        yield
        for task in tasks:
            task.cancel()


def _peak_mb(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) // 1024


async def _never_answer(reader, writer):
    await reader.read()
    writer.close()


async def flood(market, rng, is_short):
    """Flood a running market, from its next hour on. Returns what went wrong, each as a kind and a sentence."""
    run = Flood(market, rng, is_short, hour_containing(await market.clock.now() + HOUR / 2) + HOUR)
    listener = await asyncio.start_server(_never_answer, "127.0.0.1", 0)
    with closing(listener):
        await run.play(f"http://127.0.0.1:{listener.sockets[0].getsockname()[1]}/")
    peaks = (f"{name} {_peak_mb(replicas[0].pid)}" for name, replicas in market.cluster.processes.items())
    print("Flood: peak memory in MB:", ", ".join(peaks), flush=True)
    return [("behaviour", f"in the flood, {sentence}") for sentence in run.faults]


async def flood_alone(folder, rng, is_short):
    with local_parts(folder) as (postgres, kafka):
        cluster = Cluster(folder, postgres.url, kafka.address, **(SHORT_LIMITS if is_short else {}))
        async with live_market(cluster) as market:
            return await flood(market, rng, is_short)
