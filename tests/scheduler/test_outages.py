"""After an outage, a gate that can still clear goes first, and every missed interval is still recorded."""

from datetime import timedelta

import pytest
from sqlalchemy import func, select

from seem_common.bus.tables import outbox
from seem_common.events.scheduler import IntervalClosed
from seem_common.events.transmission import TransmissionSealed
from seem_common.market_state import catching_up
from seem_engine.chain import row_faults
from seem_engine.tables import outcomes
from seem_market.intervals import INTERVAL, cutoff_at, gate_at
from seem_sandbox.client import until
from tests.harness import START

UNNEEDED = ("identity", "notifier", "reporting", "tagging")


@pytest.fixture
def stopped_before(new_market):
    async def stop(live):
        market = new_market()
        await market.start_open(without=UNNEEDED)
        for start in (START, live - INTERVAL, live):
            await market.submit_example(start)
        await market.settle()
        await market.stop()
        return market

    return stop


async def published(market, service, event):
    """The intervals of a service's events of one type, in the order in which it sent them."""
    of_type = select(outbox.c.key).where(outbox.c.envelope.contains(f'"{event.type}"')).order_by(outbox.c.id)
    async with market.runtimes[service].read() as session:
        return list(await session.values(of_type))


async def chain_of_at_least(market, count):
    async def look():
        async with market.runtimes["engine"].read() as session:
            is_long = await session.value(select(func.count()).select_from(outcomes)) >= count
            return is_long and await session.rows(select(outcomes).order_by(outcomes.c.sequence))

    return await until(look, f"{count} outcomes", within_s=300)


async def assert_all_recorded(market, monkeypatch, live):
    """Each once, in a whole chain, sealed, and with its orders ended."""
    monkeypatch.setattr(catching_up, "_PAUSE_S", 0)
    starts = [START + INTERVAL * n for n in range((live - START) // INTERVAL + 1)]
    chain = await chain_of_at_least(market, len(starts))
    decided = sorted((row["interval_start"], row["outcome"]) for row in chain)
    assert decided == [(start, "cleared" if start == live else "missed") for start in starts]
    digests = [None, *(row["digest"] for row in chain)]
    assert [fault for row, before in zip(chain, digests, strict=False) for fault in row_faults(row, before)] == []

    async def is_sealed():
        return len(set(await published(market, "transmission", TransmissionSealed))) == len(starts)

    await until(is_sealed, "the late seals", within_s=300)
    await market.settle()
    assert sorted(await published(market, "scheduler", IntervalClosed)) == [key(start) for start in starts]
    for start in (START, live - INTERVAL):
        ended = await market.admin.items("/orders", interval_start=start)
        assert [(each["status"], each["reason"]) for each in ended] == [("uncleared", "missed")] * 4


def key(start):
    return IntervalClosed(interval_start=start).key


async def test_a_gate_that_is_due_at_the_restart_goes_before_a_day_of_missed_ones(stopped_before, monkeypatch):
    market = await stopped_before(live := START + timedelta(days=1))
    market.clock.time = gate_at(live)
    await market.start(without=UNNEEDED)
    assert (await chain_of_at_least(market, 1))[0]["interval_start"] == live
    assert (await published(market, "scheduler", IntervalClosed))[0] == key(live)
    await assert_all_recorded(market, monkeypatch, live)


@pytest.mark.parametrize("backend", ["embedded+postgresql"])
async def test_a_gate_that_comes_during_the_catching_up_overtakes_it(stopped_before, monkeypatch):
    market = await stopped_before(live := START + timedelta(hours=8))
    market.clock.time = gate_at(live) - timedelta(seconds=5)
    await market.start(without=UNNEEDED)
    await chain_of_at_least(market, 1)
    market.clock.time = gate_at(live)
    closed_before = len(await published(market, "scheduler", IntervalClosed))
    decided_before = len(await chain_of_at_least(market, 1))

    await assert_all_recorded(market, monkeypatch, live)
    closings = await published(market, "scheduler", IntervalClosed)
    decisions = [row["interval_start"] for row in await chain_of_at_least(market, 1)]
    # One missed interval may have been under way at the gate.
    assert closings.index(key(live)) <= closed_before + 1 < len(closings) - 1
    assert decisions.index(live) <= decided_before + 1 < len(decisions) - 1


async def test_a_gate_overtakes_the_missed_ones_that_are_ahead_of_it_on_the_bus(stopped_before, monkeypatch):
    market = await stopped_before(live := START + timedelta(hours=4))
    with monkeypatch.context() as quickly:
        quickly.setattr(catching_up, "_PAUSE_S", 0)
        await market.start(only=["scheduler"])
        for market.clock.time, last in ((cutoff_at(live - INTERVAL), live - INTERVAL), (gate_at(live), live)):

            async def is_closed(last=last):
                return key(last) in await published(market, "scheduler", IntervalClosed)

            await until(is_closed, "the gates to close", within_s=60)
    await market.settle()

    await market.start(without=UNNEEDED)
    assert (await chain_of_at_least(market, 1))[0]["interval_start"] == live
    assert (await published(market, "transmission", TransmissionSealed))[0] == key(live)
    await assert_all_recorded(market, monkeypatch, live)
