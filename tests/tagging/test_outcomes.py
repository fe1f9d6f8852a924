"""How an exchange ends, for each thing that a node or the authority can say."""

from datetime import timedelta

import pytest

from seem_cli.hosting.services import SERVICES
from seem_market.intervals import tag_deadline_at
from tests.harness import LOSSES, START, accepted, at
from tests.parts import on_both_databases
from tests.tagging.fixtures import QUICK, exchange

CONFIRMED = ["CONFIRMED"] * 3


@on_both_databases
async def test_the_manuals_example_is_reserved_and_tagged_on_atc_from_the_nodes(tagging):
    market = await tagging.open(services=[each.name for each in SERVICES])
    for code, others in {"P1": "234", "P2": "134", "P3": "124", "P4": "123"}.items():
        accepted(await market.trader(code).send("PUT", "/profile", {"counterparties": [f"P{n}" for n in others]}))
    for provider, (rate, factor) in LOSSES.items():
        await market.provider(provider).post("/losses", {"rate": rate, "factor_pct": factor})
    await tagging.pulled(at("14:00"))
    await market.submit_example()
    await market.clear()

    tags = [await tagging.tag(each["id"], status="executed") for each in await market.admin.items("/exchanges")]
    assert sorted((each["seller"], each["flowed_mwh"], each["tag_status"]) for each in tags) == [
        ("P1", "4", "IMPLEMENTED"),
        ("P2", "6", "IMPLEMENTED"),
    ]
    for tag in tags:
        refs = [leg["assignment_ref"] for leg in tag["legs"]]
        assert tagging.grid.authority.tags[tag["tag_id"]].contracts == refs
        assert [tagging.grid.ledger.requests[ref].customer for ref in refs] == [tag["seller"], tag["seller"], "P3"]
    assert len(tagging.on_the_nodes()) == 6

    await market.settle()
    [row] = await market.trader("P2").items("/reports/match-results")
    assert row["tag_id"] == next(each["tag_id"] for each in tags if each["seller"] == "P2")
    assert [each["seller"] for each in await market.trader("P1").items("/tags")] == ["P1"]
    assert await market.trader("P4").items("/tags") == await market.trader("P4").items("/reservations") == []
    assert [each["customer"] for each in await market.provider("PTP3").items("/reservations")] == ["P3", "P3"]
    [progress] = await market.user("operator").items("/tags/progress")
    assert [progress[name] for name in ("exchanges", "reserved", "tagged", "executed", "pending")] == [2, 2, 2, 2, 0]


async def test_a_refused_leg_withdraws_the_others_and_everyone_is_notified_once(tagging):
    market = await tagging.open()
    tagging.grid.nodes["PTP2"].faults.verdict, tagging.grid.nodes["PTP2"].faults.delay_s = "refuse", 0.2
    await tagging.match()
    tag = await tagging.tag(status="not_executed", legs=["WITHDRAWN", "REFUSED", "WITHDRAWN"])
    assert tag["cause"] == "The request to PTP2 for PTP2/BA1-BA3 is REFUSED: Insufficient ATC"
    assert (tag["tag_id"], tag["flowed_mwh"], tagging.grid.authority.tags) == (None, "0", {})
    assert tagging.on_the_nodes() == [("PTP1", "WITHDRAWN"), ("PTP2", "REFUSED"), ("PTP3", "WITHDRAWN")]
    for user in (*map(market.trader, ("P2", "P3")), *map(market.provider, LOSSES)):
        assert [each["type"] for each in await tagging.notices(user)] == ["exchange.not_executed"]
    assert await tagging.notices(market.trader("P4")) == []


async def test_the_sandbox_grants_only_what_its_ledger_has_and_a_short_counteroffer_is_declined(tagging):
    await tagging.open()
    for node in tagging.grid.nodes.values():
        node.faults.counteroffers, node.faults.extra_columns, node.faults.zone = True, True, "ED"
    await tagging.match()
    await tagging.tag(status="executed")
    await tagging.match(exchange("E2"))
    tag = await tagging.tag("E2", status="not_executed", legs=["WITHDRAWN"] * 3)
    assert tag["cause"].endswith("was counter-offered 16 MW of 24")
    await tagging.match(exchange("E3", mw=16))
    assert (await tagging.tag("E3", status="executed"))["tag_id"] == "BA1_P24WVH002_BA3"  # 229,229 intervals since 2020


async def test_a_leg_that_is_not_confirmed_by_the_deadline_is_withdrawn(tagging):
    market = await tagging.open()
    tagging.grid.nodes["PTP3"].faults.verdict = "study"
    await tagging.match()
    await tagging.tag(status="pending", legs=["ACCEPTED", "ACCEPTED", "STUDY"])
    market.clock.time = tag_deadline_at(START)
    tag = await tagging.tag(status="not_executed", legs=["WITHDRAWN"] * 3)
    assert tag["cause"] == "PTP3 had not confirmed PTP3/BA2-BA3 by the deadline"


async def test_a_confirmed_leg_cannot_be_withdrawn_so_it_is_flagged(tagging):
    connections = tagging.grid.connections()
    connections["nodes"]["PTP1"]["preconfirmed"] = True
    market = await tagging.open(connections)
    tagging.grid.nodes["PTP3"].faults.verdict = "refuse"
    await tagging.match()
    await tagging.tag(status="not_executed", legs=["CONFIRMED", "WITHDRAWN", "REFUSED"])
    assert [each["provider"] for each in await market.admin.items("/reservations", stranded=True)] == ["PTP1"]
    [leg] = (await tagging.notices(market.provider("PTP1")))[-1]["data"]["legs"]
    assert leg["stranded"]


@pytest.mark.parametrize(("verdict", "tag_status"), [("deny", "DENIED"), ("expire", "EXPIRED")])
async def test_a_tag_that_is_denied_or_expires_is_no_trade(tagging, verdict, tag_status):
    await tagging.open()
    tagging.grid.authority.faults.verdict = verdict
    await tagging.match()
    tag = await tagging.tag(status="not_executed", tag_status=tag_status, legs=CONFIRMED)
    assert [leg["stranded"] for leg in tag["legs"]] == [True] * 3


async def test_the_authoritys_silence_is_never_approval(tagging, monkeypatch):
    monkeypatch.setattr("seem_tagging.state_machines.FIRST_TAG_POLL_S", 0.05)
    market = await tagging.open()
    tagging.grid.authority.faults.verdict = "silent"
    await tagging.match()
    await tagging.called("QueryStatus", 2)
    await tagging.tag(status="pending", tag_status="PENDING")
    market.clock.time = START
    tag = await tagging.tag(status="not_executed", tag_status="WITHDRAWN")
    assert tag["cause"] == "The tag was not implemented in time"


async def test_passive_approval_counts_once_the_authority_says_so(tagging):
    await tagging.open()
    tagging.grid.authority.faults.verdict, tagging.grid.authority.faults.passive_after_s = "passive", 0.2
    await tagging.match()
    assert (await tagging.tag(status="executed"))["tag_status"] == "IMPLEMENTED"


async def test_a_curtailment_changes_the_energy_that_flowed_even_if_its_message_is_lost(tagging):
    market, authority = await tagging.open(), tagging.grid.authority
    await tagging.match()
    tag_id = (await tagging.tag(status="executed", flowed_mwh="6"))["tag_id"]
    await authority.curtail(tag_id, 12, after=timedelta(minutes=5))
    await tagging.tag(status="executed", flowed_mwh="4")
    authority.faults.calls_back = False
    await authority.curtail(tag_id, 1, after=timedelta(minutes=10))
    market.clock.time = at("14:30")
    await tagging.tag(status="executed", flowed_mwh="3.083")
    notices = [(each["type"], each["data"]["flowed_mwh"]) for each in await tagging.notices(market.trader("P3"))]
    assert notices == [("exchange.executed", "6"), ("exchange.curtailed", "4"), ("exchange.curtailed", "3.083")]

    authority.faults.calls_back = True
    await authority.resolve(tag_id, "CANCELLED")
    await tagging.tag(status="not_executed", flowed_mwh="0")


@pytest.mark.parametrize(
    ("lacking", "cause"),
    [("authority", "No tag authority is configured"), ("nodes", "No OASIS node is configured for PTP1, PTP2, PTP3")],
)
async def test_without_a_node_or_an_authority_nothing_is_submitted(tagging, lacking, cause):
    await tagging.open({name: part for name, part in tagging.grid.connections().items() if name != lacking})
    await tagging.match()
    assert (await tagging.tag(status="not_submitted"))["cause"] == cause
    assert not tagging.grid.calls


async def test_a_result_that_comes_after_the_deadline_is_not_submitted(tagging):
    await tagging.open()
    await tagging.match(at=tag_deadline_at(START))
    assert "after the deadline" in (await tagging.tag(status="not_executed"))["cause"]
    assert not tagging.grid.calls


async def test_an_exchange_waits_for_its_map(tagging):
    market = await tagging.open()
    await tagging.match(network_version=2)
    await tagging.tag(status="pending", legs=[])
    await market.admin.post("/network", tagging.grid.ledger.network.model_dump(mode="json"))
    assert (await tagging.tag(status="executed"))["cause"] is None


async def test_a_node_that_hangs_holds_up_only_the_exchanges_that_cross_it(tagging):
    market = await tagging.open(tagging.grid.connections(**QUICK))
    tagging.grid.nodes["PTP3"].faults.delay_s = 60
    await tagging.match(exchange("far"), exchange("near", path=["PTP1/BA1-BA2"], sink="BA1.LOAD"))
    near = await tagging.tag("near", status="executed")
    assert [leg["customer"] for leg in near["legs"]] == ["P3"]  # inside one area, the sale is at the source
    await tagging.tag("far", status="pending")

    tagging.grid.nodes["PTP3"].faults.delay_s, tagging.grid.nodes["PTP3"].faults.is_down = 0, True
    market.clock.time = at("14:30")
    await tagging.tag("far", status="not_executed", legs=["WITHDRAWN", "WITHDRAWN", None])
    [given_up] = await tagging.until_listed("/reservations", stranded=True)
    assert (given_up["provider"], given_up["comment"]) == ("PTP3", "the node answered HTTP 503")


async def test_a_termination_that_gives_no_time_stops_the_flow_when_it_is_heard(tagging):
    market = await tagging.open()
    await tagging.match()
    tag_id = (await tagging.tag(status="executed", flowed_mwh="6"))["tag_id"]
    market.clock.time = at("14:20")
    await tagging.grid.authority.resolve(tag_id, "TERMINATED")
    assert (await tagging.tag(tag_status="TERMINATED"))["flowed_mwh"] == "2"
