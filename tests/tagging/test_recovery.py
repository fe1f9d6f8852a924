"""Never two reservations or two tags for one exchange, whatever is lost."""

import asyncio

import pytest

from seem_common.events.engine import ExchangesMatched
from seem_market.intervals import INTERVAL, tag_deadline_at
from seem_sandbox.grid.node import SandboxNode
from seem_tagging.planning import plan
from tests.harness import START
from tests.parts import on_the_deployed_backend
from tests.tagging.fixtures import QUICK, exchange

ONE_EACH = [("PTP1", "CONFIRMED"), ("PTP2", "CONFIRMED"), ("PTP3", "CONFIRMED")]


@pytest.fixture(autouse=True)
def _poll_soon(monkeypatch):
    monkeypatch.setattr("seem_tagging.state_machines.FIRST_TAG_POLL_S", 0.1)


def assert_done_once(tagging):
    assert tagging.on_the_nodes() == ONE_EACH
    assert (len(tagging.grid.authority.tags), tagging.grid.authority.repeats) == (1, 0)


@pytest.mark.parametrize("lost", ["drop_replies", "drop_requests"])
async def test_a_lost_call_is_looked_up_before_it_is_sent_again(tagging, lost):
    await tagging.open(tagging.grid.connections(**QUICK))
    getattr(tagging.grid.nodes["PTP1"].faults, lost).update(["transrequest", "transstatus"])
    getattr(tagging.grid.nodes["PTP2"].faults, lost).update(["transcust"])
    getattr(tagging.grid.authority.faults, lost).update(["RequestNewTag"])
    tagging.grid.authority.faults.calls_back = False
    await tagging.match()
    await tagging.tag(status="executed")
    assert_done_once(tagging)
    resent = lost == "drop_requests"
    assert tagging.grid.calls["transrequest"] >= 3 + resent
    assert tagging.grid.calls["RequestNewTag"] == 1 + resent


@pytest.mark.parametrize("call", ["transrequest", "RequestNewTag"])
async def test_a_stop_between_a_request_and_its_reply_doubles_nothing(tagging, call, monkeypatch):
    monkeypatch.setattr("seem_tagging.driver._Driver.wind_down", lambda self: asyncio.sleep(0))
    await tagging.open(tagging.grid.connections(timeout_s=1))
    for faults in (tagging.grid.authority.faults, *(node.faults for node in tagging.grid.nodes.values())):
        faults.drop_replies[call] = 1
    tagging.grid.authority.faults.calls_back = False
    await tagging.match()
    await tagging.called(call)
    await tagging.restart()
    await tagging.match()  # and the engine's event comes again
    await tagging.tag(status="executed")
    assert_done_once(tagging)


async def test_a_request_that_surfaces_after_it_was_sent_again_is_withdrawn(tagging, monkeypatch):
    await tagging.open(tagging.grid.connections(**QUICK))
    held, answer = [], SandboxNode.answer

    def hold_the_first(node, template, *rest):
        if (node.provider, template) == ("PTP1", "transrequest"):
            held.append(rest)
            if len(held) == 1:
                return "<html>Gateway time-out</html>"
            answer(node, template, *held[0])
        return answer(node, template, *rest)

    monkeypatch.setattr(SandboxNode, "answer", hold_the_first)
    await tagging.match()
    await tagging.tag(status="executed")
    assert tagging.on_the_nodes() == sorted([*ONE_EACH, ("PTP1", "WITHDRAWN")])


@on_the_deployed_backend
async def test_two_replicas_share_the_work(tagging):
    await tagging.open()
    await tagging.replica().start(only=["tagging"])
    names = [f"E{n}" for n in range(10)]
    for name in names:
        await tagging.match(exchange(name, mw=4))
    tag_ids = {(await tagging.tag(name, status="executed"))["tag_id"] for name in names}
    assert tagging.on_the_nodes() == sorted(ONE_EACH * 10)
    assert (tagging.grid.authority.tags.keys(), tagging.grid.authority.repeats) == (tag_ids, 0)
    assert len(tag_ids) == 10


async def test_its_records_can_be_published_again_without_notifying_anyone_twice(tagging):
    market = await tagging.open()
    await tagging.match()
    await tagging.tag(status="executed")
    assert await market.admin.post("/services/tagging/republish") == {"events": 1}
    assert len(await tagging.notices(market.trader("P2"))) == 1


async def test_an_interval_that_cannot_be_moved_on_holds_up_no_other(tagging, monkeypatch):
    def plan_all_but_one(delivery, *others):
        if delivery.exchange == "E0":
            raise ValueError
        plan(delivery, *others)

    monkeypatch.setattr("seem_tagging.driver.plan", plan_all_but_one)
    market = await tagging.open()
    earlier = {"interval_start": START - INTERVAL, "tag_deadline": tag_deadline_at(START - INTERVAL)}
    async with market.runtimes["network"].write() as tx:
        tx.publish(ExchangesMatched(**earlier, network_version=1, exchanges=[exchange("E0")]))
    await tagging.match()
    await tagging.tag(status="executed")
    assert [each.job for each in market.runtimes["tagging"].failing_jobs()] == ["drive"]
