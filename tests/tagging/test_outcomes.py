"""How an exchange ends, for each thing that a node or the authority can say."""

from datetime import timedelta

import pytest

from seem_cli.hosting.services import SERVICES
from seem_market.intervals import tag_deadline_at
from tests.harness import LOSSES, START, accepted, at
from tests.parts import on_both_databases
from tests.tagging.messages import QUICK, exchange

CONFIRMED = ["CONFIRMED"] * 3


@on_both_databases
async def test_the_manuals_example_is_reserved_and_tagged_on_atc_from_the_nodes(wires):
    market = await wires.open(services=[each.name for each in SERVICES])
    for code, others in {"P1": "234", "P2": "134", "P3": "124", "P4": "123"}.items():
        accepted(await market.trader(code).send("PUT", "/profile", {"counterparties": [f"P{n}" for n in others]}))
    for provider, (rate, factor) in LOSSES.items():
        await market.provider(provider).post("/losses", {"rate": rate, "factor_pct": factor})
    await wires.pulled(at("14:00"))
    await market.submit_example()
    await market.clear()

    tags = [await wires.tag(each["id"], status="executed") for each in await market.admin.items("/exchanges")]
    assert sorted((each["seller"], each["flowed_mwh"], each["tag_status"]) for each in tags) == [
        ("P1", "4", "IMPLEMENTED"),
        ("P2", "6", "IMPLEMENTED"),
    ]
    for tag in tags:
        refs = [leg["assignment_ref"] for leg in tag["legs"]]
        assert wires.grid.authority.tags[tag["tag_id"]].contracts == refs
        assert [wires.grid.ledger.requests[ref].customer for ref in refs] == [tag["seller"], tag["seller"], "P3"]
    assert len(wires.on_the_nodes()) == 6

    await market.settle()
    [row] = await market.trader("P2").items("/reports/match-results")
    assert row["tag_id"] == next(each["tag_id"] for each in tags if each["seller"] == "P2")
    assert [each["seller"] for each in await market.trader("P1").items("/tags")] == ["P1"]
    assert await market.trader("P4").items("/tags") == await market.trader("P4").items("/reservations") == []
    assert [each["customer"] for each in await market.provider("PTP3").items("/reservations")] == ["P3", "P3"]
    [progress] = await market.user("operator").items("/tags/progress")
    assert [progress[name] for name in ("exchanges", "reserved", "tagged", "executed", "pending")] == [2, 2, 2, 2, 0]


async def test_a_refused_leg_withdraws_the_others_and_everyone_is_told_once(wires):
    market = await wires.open()
    wires.grid.nodes["PTP2"].faults.verdict, wires.grid.nodes["PTP2"].faults.delay_s = "refuse", 0.2
    await wires.match()
    tag = await wires.tag(status="not_executed", legs=["WITHDRAWN", "REFUSED", "WITHDRAWN"])
    assert tag["cause"] == "The request to PTP2 for PTP2/BA1-BA3 is REFUSED: Insufficient ATC"
    assert (tag["tag_id"], tag["flowed_mwh"], wires.grid.authority.tags) == (None, "0", {})
    assert wires.on_the_nodes() == [("PTP1", "WITHDRAWN"), ("PTP2", "REFUSED"), ("PTP3", "WITHDRAWN")]
    for user in (*map(market.trader, ("P2", "P3")), *map(market.provider, LOSSES)):
        assert [each["type"] for each in await wires.notices(user)] == ["exchange.not_executed"]
    assert await wires.notices(market.trader("P4")) == []


async def test_the_sandbox_grants_only_what_its_ledger_has_and_a_short_counteroffer_is_declined(wires):
    await wires.open()
    for node in wires.grid.nodes.values():
        node.faults.counteroffers, node.faults.extra_columns, node.faults.zone = True, True, "ED"
    await wires.match()
    await wires.tag(status="executed")
    await wires.match(exchange("E2"))
    tag = await wires.tag("E2", status="not_executed", legs=["WITHDRAWN"] * 3)
    assert tag["cause"].endswith("was counter-offered 16 MW of 24")
    await wires.match(exchange("E3", mw=16))
    assert (await wires.tag("E3", status="executed"))["tag_id"] == "BA1_P24WVH002_BA3"  # 229,229 intervals since 2020


async def test_a_leg_that_is_not_confirmed_by_the_deadline_is_withdrawn(wires):
    market = await wires.open()
    wires.grid.nodes["PTP3"].faults.verdict = "study"
    await wires.match()
    await wires.tag(status="pending", legs=["ACCEPTED", "ACCEPTED", "STUDY"])
    market.clock.time = tag_deadline_at(START)
    tag = await wires.tag(status="not_executed", legs=["WITHDRAWN"] * 3)
    assert tag["cause"] == "PTP3 had not confirmed PTP3/BA2-BA3 by the deadline"


async def test_a_confirmed_leg_cannot_be_withdrawn_so_it_is_flagged(wires):
    connections = wires.grid.connections()
    connections["nodes"]["PTP1"]["preconfirmed"] = True
    market = await wires.open(connections)
    wires.grid.nodes["PTP3"].faults.verdict = "refuse"
    await wires.match()
    await wires.tag(status="not_executed", legs=["CONFIRMED", "WITHDRAWN", "REFUSED"])
    assert [each["provider"] for each in await market.admin.items("/reservations", stranded=True)] == ["PTP1"]
    [leg] = (await wires.notices(market.provider("PTP1")))[-1]["data"]["legs"]
    assert leg["stranded"]


@pytest.mark.parametrize(("verdict", "tag_status"), [("deny", "DENIED"), ("expire", "EXPIRED")])
async def test_a_tag_that_is_denied_or_expires_is_no_trade(wires, verdict, tag_status):
    await wires.open()
    wires.grid.authority.faults.verdict = verdict
    await wires.match()
    tag = await wires.tag(status="not_executed", tag_status=tag_status, legs=CONFIRMED)
    assert [leg["stranded"] for leg in tag["legs"]] == [True] * 3


async def test_the_authoritys_silence_is_never_approval(wires, monkeypatch):
    monkeypatch.setattr("seem_tagging.state_machines.FIRST_TAG_POLL_S", 0.05)
    market = await wires.open()
    wires.grid.authority.faults.verdict = "silent"
    await wires.match()
    await wires.called("QueryStatus", 2)
    await wires.tag(status="pending", tag_status="PENDING")
    market.clock.time = START
    tag = await wires.tag(status="not_executed", tag_status="WITHDRAWN")
    assert tag["cause"] == "The tag was not implemented in time"


async def test_passive_approval_counts_once_the_authority_says_so(wires):
    await wires.open()
    wires.grid.authority.faults.verdict, wires.grid.authority.faults.passive_after_s = "passive", 0.2
    await wires.match()
    assert (await wires.tag(status="executed"))["tag_status"] == "IMPLEMENTED"


async def test_a_curtailment_changes_the_energy_that_flowed_even_if_its_message_is_lost(wires):
    market, authority = await wires.open(), wires.grid.authority
    await wires.match()
    tag_id = (await wires.tag(status="executed", flowed_mwh="6"))["tag_id"]
    await authority.curtail(tag_id, 12, after=timedelta(minutes=5))
    await wires.tag(status="executed", flowed_mwh="4")
    authority.faults.calls_back = False
    await authority.curtail(tag_id, 1, after=timedelta(minutes=10))
    market.clock.time = at("14:30")
    await wires.tag(status="executed", flowed_mwh="3.083")
    told = [(each["type"], each["data"]["flowed_mwh"]) for each in await wires.notices(market.trader("P3"))]
    assert told == [("exchange.executed", "6"), ("exchange.curtailed", "4"), ("exchange.curtailed", "3.083")]

    authority.faults.calls_back = True
    await authority.resolve(tag_id, "CANCELLED")
    await wires.tag(status="not_executed", flowed_mwh="0")


@pytest.mark.parametrize(
    ("lacking", "cause"),
    [("authority", "No tag authority is configured"), ("nodes", "No OASIS node is configured for PTP1, PTP2, PTP3")],
)
async def test_without_a_node_or_an_authority_nothing_is_submitted(wires, lacking, cause):
    await wires.open({name: part for name, part in wires.grid.connections().items() if name != lacking})
    await wires.match()
    assert (await wires.tag(status="not_submitted"))["cause"] == cause
    assert not wires.grid.calls


async def test_a_result_that_comes_after_the_deadline_is_not_submitted(wires):
    await wires.open()
    await wires.match(at=tag_deadline_at(START))
    assert "after the deadline" in (await wires.tag(status="not_executed"))["cause"]
    assert not wires.grid.calls


async def test_an_exchange_waits_for_its_map(wires):
    market = await wires.open()
    await wires.match(network_version=2)
    await wires.tag(status="pending", legs=[])
    await market.admin.post("/network", wires.grid.ledger.network.model_dump(mode="json"))
    assert (await wires.tag(status="executed"))["cause"] is None


async def test_a_node_that_hangs_holds_up_only_the_exchanges_that_cross_it(wires):
    market = await wires.open(wires.grid.connections(**QUICK))
    wires.grid.nodes["PTP3"].faults.delay_s = 60
    await wires.match(exchange("far"), exchange("near", path=["PTP1/BA1-BA2"], sink="BA1.LOAD"))
    near = await wires.tag("near", status="executed")
    assert [leg["customer"] for leg in near["legs"]] == ["P3"]  # inside one area, the sale is at the source
    await wires.tag("far", status="pending")

    wires.grid.nodes["PTP3"].faults.delay_s, wires.grid.nodes["PTP3"].faults.is_down = 0, True
    market.clock.time = at("14:30")
    await wires.tag("far", status="not_executed", legs=["WITHDRAWN", "WITHDRAWN", None])
    [given_up] = await wires.until_listed("/reservations", stranded=True)
    assert (given_up["provider"], given_up["comment"]) == ("PTP3", "the node answered HTTP 503")
