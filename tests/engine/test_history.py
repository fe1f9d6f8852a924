"""A running market's stored intervals: their reasons, chain, analysis, replay and parameters."""

import asyncio
import json
import sys
from hashlib import sha256

import pytest
from sqlalchemy import delete, select, update

from seem_common.bus.tables import outbox
from seem_engine import history
from seem_engine.study import queue
from seem_engine.tables import outcomes
from seem_engine.worker import client
from seem_market.intervals import INTERVAL, cutoff_at, gate_at
from seem_sandbox.client import until
from tests.harness import START, accepted, at, order, refused
from tests.parts import on_both_databases

OUTCOME = f"/outcomes/{START.isoformat()}"
WHEN = {"interval_start": START.isoformat()}
UNNEEDED = ("identity", "reporting", "tagging")
HANGS = """
import os, time
from seem_engine.worker import main
real_replay = main.replay
def replay(*arguments):
    while os.path.exists({marker!r}):
        time.sleep(0.01)
    return real_replay(*arguments)
main.replay = replay
main.main()
"""


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start_registered(without=UNNEEDED)
    return market


async def published(market, topic):
    async with market.runtimes["engine"].read() as session:
        envelopes = await session.values(select(outbox.c.envelope).filter_by(topic=topic).order_by(outbox.c.id))
    return [json.loads(each)["data"] for each in envelopes]


class TestAClearedInterval:
    @pytest.fixture(scope="class")
    @classmethod
    async def market(cls, new_class_market, class_monkeypatch):
        class_monkeypatch.setattr(queue, "_HEAD_START_S", 0)
        market = new_class_market()
        await market.start_open(without=UNNEEDED)
        return market

    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    async def stored(cls, market):
        """The manual's example, in which P4 also bids against a price cap, and below every offer."""
        await market.submit_example()
        capped = {"counterparties": ["P2", "P3", "P4"], "price_cap_areas": ["BA1"]}
        accepted(await market.trader("P1").send("PUT", "/profile", capped))
        await market.trader("P1").post("/orders", order(price="20.00", max_price="20.00"))
        await market.trader("P4").post("/orders", order("bid", location="BA1.LOAD", price="30.00"))
        await market.trader("P4").post("/orders", order("bid", price="1.00"))
        local = {"id": "PTP1/BA1", "zone": "BA1", "por": "BA1", "pod": "BA1", "from": ["BA1"], "to": ["BA1"]}
        network = (await market.admin.get("/network"))["network"]
        await market.admin.post("/network", network | {"segments": [*network["segments"], local | {"unlimited": True}]})
        await market.settle()
        return await market.clear()

    async def test_an_uncleared_order_shows_its_reason_but_not_anothers_price_cap(self, market, stored):
        own = {each["price"]: each for each in await market.trader("P4").items("/orders")}
        in_file = {each["order"]: each["reason"] for each in stored["result"]["unmatched"]}
        assert [(in_file[own[price]["id"]], own[price]["reason"]) for price in ("55.00", "30.00", "1.00")] == [
            ("congestion", "congestion"),
            ("price_cap", "price"),
            ("price", "price"),
        ]
        assert own["30.00"]["explanation"] == own["1.00"]["explanation"]

    async def test_a_notice_gives_the_same_reason_as_the_order(self, market):
        own = {each["price"]: each for each in await market.trader("P4").items("/orders")}
        notices = [
            each["data"] for each in await market.trader("P4").items("/events") if each["type"] == "order.uncleared"
        ]
        assert {(each["reason"], each["explanation"]) for each in notices} == {
            (each["reason"], each["explanation"]) for each in own.values()
        }

    async def test_each_limit_that_binds_is_valued(self, market):
        auditor = market.user("auditor")

        async def analysis():
            found = await auditor.get(f"{OUTCOME}/analysis")
            return found["status"] != "pending" and found

        limits = {each["id"]: each for each in (await until(analysis, "the analysis", within_s=60))["limits"]}
        assert [limits["PTP2/to-BA3"][name] for name in ("atc_mw", "used_mw", "binds")] == [40, 40, True]
        [valued] = await published(market, "seem.engine.atc-values")
        assert {each["id"] for each in valued["limits"]} == {id_ for id_, each in limits.items() if each["binds"]}

    async def test_the_exported_case_and_result_match_their_digests(self, market):
        auditor = market.user("auditor")
        link = await auditor.get(f"{OUTCOME}/link")
        for name in ("case", "result"):
            assert (
                sha256((await auditor.send("GET", f"{OUTCOME}/{name}")).content).hexdigest() == link[f"{name}_digest"]
            )

    async def test_a_replay_is_identical(self, market):
        assert (await market.user("auditor").post("/replays", WHEN))["verdict"] == "identical"

    async def test_a_what_if_shows_the_gain_and_changes_nothing(self, market, stored):
        auditor = market.user("auditor")
        tried = await auditor.post("/replays/what-if", WHEN | {"atc_mw": {"PTP2/to-BA3": 44, "PTP3/BA2-BA3": 44}})
        assert (tried["after"]["matched_mw"] - tried["before"]["matched_mw"], tried["benefit_change"]) == (4, "21.3685")
        assert await auditor.get(OUTCOME) == stored

    async def test_an_unknown_limit_or_interval_is_refused(self, market):
        auditor = market.user("auditor")
        assert refused(await auditor.send("POST", "/replays/what-if", WHEN | {"atc_mw": {"Q": 4}})) == (
            "invalid_input",
            "atc_mw",
        )
        assert (
            refused(await auditor.send("POST", "/replays", {"interval_start": at("20:00").isoformat()}))[0]
            == "not_found"
        )


async def test_replays_that_hang_delay_no_gate_and_only_a_few_may_wait(new_market, monkeypatch, tmp_path):
    market = new_market()
    await market.start_open(without=UNNEEDED)
    await market.submit_example()
    await market.clear()
    (marker := tmp_path / "hang").touch()
    hangs = HANGS.format(marker=str(marker))
    monkeypatch.setattr(client, "WORKER_COMMAND", (sys.executable, "-c", hangs))
    asked = [asyncio.create_task(market.admin.send("POST", "/replays", WHEN)) for _ in range(5)]
    assert refused(await next(asyncio.as_completed(asked)))[0] == "too_many_requests"

    await market.submit_example(START + INTERVAL)
    assert (await market.clear(START + INTERVAL))["outcome"] == "cleared"
    assert sum(each.done() for each in asked) == 1
    marker.unlink()
    assert sorted(each.status_code for each in await asyncio.gather(*asked)) == [200, 200, 200, 200, 429]


async def test_a_replay_that_takes_too_long_is_ended(market, monkeypatch):
    await market.clear()
    monkeypatch.setattr(queue, "REQUEST_LIMIT_S", 1e-6)
    assert refused(await market.admin.send("POST", "/replays/what-if", WHEN))[0] == "unavailable"


@on_both_databases
async def test_any_edit_to_a_stored_outcome_is_detected(market, monkeypatch):
    await market.clear()
    market.clock.time = cutoff_at(START + 2 * INTERVAL)
    await market.outcome(START + 2 * INTERVAL)
    engine = market.runtimes["engine"]

    async def faults():
        links = await market.admin.items("/outcomes/chain")
        return {each["sequence"]: each["faults"] for each in links if each["faults"]}

    links = await market.admin.items("/outcomes/chain")
    assert [each["previous_digest"] for each in links] == [None, *(each["digest"] for each in links[:2])]
    assert [each["digest"] for each in await published(market, "seem.engine.outcomes")] == [e["digest"] for e in links]
    assert await faults() == {}

    first = update(outcomes).filter_by(sequence=1)
    async with engine.read() as session:
        original = await session.row(select(outcomes).filter_by(sequence=1))
    for column, value, *expected in [
        ("case_document", original["case_document"].replace("P4", "P5"), "the case does not match its digest"),
        ("result_document", None, "the result does not match its digest"),
        ("left_out", "[ ]", "the details do not match their digest"),
        ("seed", original["seed"] + 1, "the link does not match its digest", "the link does not match its signature"),
        ("outcome", "missed", "the link does not match its digest", "the link does not match its signature"),
    ]:
        async with engine.write() as tx:
            await tx.execute(first.values({**original, column: value}))
        assert await faults() == {1: expected}

    async with engine.write() as tx:
        await tx.execute(first.values({**original, "digest": "0" * 64}))
    assert (await faults())[2] == ["the outcome before it is not the one that it followed"]
    async with engine.write() as tx:
        await tx.execute(first.values({**original}))
        await tx.execute(delete(outcomes).filter_by(sequence=2))
    assert await faults() == {3: ["the outcome before it is missing"]}

    monkeypatch.setattr(history, "_SWEEP_EVERY_S", 0.05)
    await market.start(without=UNNEEDED)
    [event] = await until(lambda: published(market, "seem.engine.history"), "the sweep", within_s=60)
    assert event["faults"] == ["the outcome before it is missing"]


@on_both_databases
async def test_the_administrator_sets_the_time_limit_for_open_intervals_and_each_outcome_records_it(market):
    async def put(**terms):
        return await market.admin.send("PUT", "/parameters", terms)

    later = START + INTERVAL
    assert accepted(await put(time_limit_s=30, effective_from=later.isoformat(), reason="A test"))["version"] == 1
    assert (await market.trader("P1").get("/parameters"))["time_limit_s"] == 100
    assert refused(await put(time_limit_s=171)) == ("invalid_input", "time_limit_s")
    assert refused(await put(time_limit_s=30, mip_gap=1)) == ("invalid_input", "mip_gap")

    stored = [await market.clear(start) for start in (START, later)]
    assert [(each["parameters_version"], each["time_limit_s"]) for each in stored] == [(0, 100), (1, 30)]
    assert refused(await put(time_limit_s=5, effective_from=later.isoformat())) == ("gate_closed", "effective_from")
    accepted(await put(time_limit_s=5))
    assert (await market.admin.get("/parameters", interval_start=later))["version"] == 1
    assert [each["time_limit_s"] for each in await market.admin.items("/parameters/versions")] == [30, 5]
    audit_log = await market.user("auditor").items("/services/engine/audit-trail")
    assert [(each["changed_by"], each["details"]["time_limit_s"]) for each in audit_log] == [
        ("client:admin", 30),
        ("client:admin", 5),
    ]


async def test_an_operator_follows_an_interval_from_its_gate(new_market):
    market, operator = (market := new_market()), market.user("operator")
    await market.start(without=(*UNNEEDED, "transmission"))
    await market.register()
    market.clock.time = gate_at(START)

    async def orders_sealed():
        return [each for each in await operator.items("/outcomes") if each["orders_sealed_at"] and each["closed_at"]]

    [waiting] = await until(orders_sealed, "intake's seal", within_s=60)
    assert (waiting["stage"], waiting["limits_sealed_at"], waiting["outcome"]) == ("sealing", None, None)
    await market.start(without=UNNEEDED)
    await market.outcome()
    [decided] = await operator.items("/outcomes", day="2026-07-15")
    assert (decided["stage"], decided["outcome"]) == ("decided", "cleared")
    assert decided["solve_s"] > 0
    assert decided["limits_sealed_at"] == decided["decided_at"]
    assert await operator.items("/outcomes", day="2026-07-16") == []
