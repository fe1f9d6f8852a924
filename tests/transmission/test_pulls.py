from contextlib import aclosing
from datetime import UTC, datetime

import structlog

from seem_common.integrations.connections import NodeEndpoint
from seem_common.integrations.oasis import Node
from seem_sandbox.client import until
from seem_transmission.offerings import fetch_offerings, values_for
from tests.common.canned import canned
from tests.harness import ATC_MW, LOSSES, MAP, at, span
from tests.parts import on_both_databases

OWN = ("network", "transmission")


async def final_mw(market, time):
    return {each["id"]: each["final_mw"] for each in await market.admin.items("/atc", interval_start=at(time))}


async def post_losses(market):
    for provider, (rate, factor) in LOSSES.items():
        await market.provider(provider).post("/losses", {"rate": rate, "factor_pct": factor})


async def failing(market, count):
    async def look():
        errors = {each["provider"]: each["error"] for each in await market.admin.items("/atc/nodes") if each["error"]}
        return len(errors) == count and errors

    return await until(look, "the failures", within_s=30)


@on_both_databases
async def test_each_hour_is_pulled_once_from_15_minutes_before_its_first_gate(tagging):
    tagging.grid.nodes["PTP1"].faults.zone, tagging.grid.nodes["PTP2"].faults.extra_columns = "ES", True
    market = await tagging.open(services=OWN, logins=())
    await post_losses(market)
    await tagging.pulled(at("14:00"))
    assert (await final_mw(market, "14:45")).items() >= {**ATC_MW, "PTP2/BA1-BA3": None}.items()
    assert (await final_mw(market, "15:00"))["PTP1/BA1-BA2"] == 0

    await market.provider("PTP1").post(
        "/atc/overrides", {"items": [span("PTP1/BA1-BA2", at("15:15"), at("15:30"), mw=8)]}
    )
    market.clock.time = at("14:30")
    await tagging.pulled(at("15:00"))
    rows = await market.provider("PTP1").items("/atc", interval_start=at("15:00"), intervals=5, id="PTP1/BA1-BA2")
    assert [each["final_mw"] for each in rows] == [100, 8, 100, 100, 0]
    stamps = [rows[1][name] for name in ("posted_mw", "posted_by", "posted_at", "override_by", "override_at")]
    assert stamps == [100, "oasis", "2026-07-15T19:30:00Z", "client:PTP1", "2026-07-15T18:50:00Z"]
    assert tagging.grid.calls == {"transoffering": 6}


async def test_a_slow_or_broken_node_zeroes_only_its_own_segments_and_alerts(tagging, monkeypatch):
    monkeypatch.setattr("seem_transmission.pulls.RETRY_AFTER_S", (0.1,))
    nodes, connections = tagging.grid.nodes, tagging.grid.connections()
    connections["nodes"]["PTP2"]["timeout_s"] = 0.3
    nodes["PTP2"].faults.delay_s, nodes["PTP3"].faults.is_down = 60, True
    with structlog.testing.capture_logs() as logged:
        market = await tagging.open(connections, services=OWN, logins=())
        await post_losses(market)
        await tagging.pulled(at("14:00"), ["PTP1"])
        errors = await failing(market, 2)
        assert errors == {"PTP2": "the node gave no answer within 0.3 s", "PTP3": "the node answered HTTP 503"}
        assert [(await final_mw(market, "14:15"))[id_] for id_ in ATC_MW] == [100, 0, 0, 0]
        assert [each["provider"] for each in await market.provider("PTP3").items("/atc/nodes")] == ["PTP3"]

        market.clock.time = at("14:00")
        await tagging.called("transoffering", tagging.grid.calls["transoffering"] + 3)
        nodes["PTP2"].faults.delay_s, nodes["PTP3"].faults.is_down = 0, False
        await tagging.pulled(at("14:00"))
    assert sorted(each["provider"] for each in logged if each["event"] == "oasis_pull_failed") == ["PTP2", "PTP3"]
    assert [(await final_mw(market, time))["PTP3/BA2-BA3"] for time in ("14:15", "14:30")] == [0, 40]


async def test_a_new_map_is_pulled_for_at_once_and_a_segment_without_a_value_is_named(tagging):
    market = await tagging.open(services=OWN, logins=())
    await tagging.pulled(at("14:00"))
    new = {"id": "PTP2/BA1-BA2", "zone": "BA2", "por": "BA1", "pod": "BA2", "from": ["BA1"], "to": ["BA2"]}
    await market.admin.post("/network", MAP | {"segments": [*MAP["segments"], new]})
    assert await failing(market, 1) == {"PTP2": "the node has no value for 1 of its limits: PTP2/BA1-BA2"}


async def test_offerings_are_read_by_name_and_in_their_own_zones():
    reply = (
        "\ufeffREQUEST_STATUS=200\nERROR_MESSAGE=\nTIME_STAMP=20261101003000CD\nDATA_ROWS=9\n"
        "COLUMN_HEADERS=CAPACITY, NOTE,path_name,START_TIME,STOP_TIME,TS_SUBCLASS,TIME_OF_LAST_UPDATE\n"
        '101.9,"x, ""y""",A,20261101010000CS,20261101020000CS,NFEETS,\n'
        "7,,A,20261101010000CD,20261101010000CS,NFEETS,\n"  # the first of the two hours from 01:00
        "999,,A,20261101070000UT,20261101080000UT,OTHER,20261101060000UT\n"
        '-20,,"B,1",20261101020000ES,20261101023000ES,NFEETS,\n'
        "50,,C,20261101000000UT,20261102000000UT,NFEETS,20261101050000UT\n"
        "60,,C,20261101074500UT,20261101080000UT,NFEETS,20261101060000UT\n"
        "N/A,,D,20261101070000UT,20261101080000UT,NFEETS,\n"
        "5,,E,20261101070000XX,20261101080000XX,NFEETS,\n"
        "5,,not ours,20261101070000UT,20261101080000UT,NFEETS,\n\n"
    )
    starts = [datetime(2026, 11, 1, 7, minute, tzinfo=UTC) for minute in (0, 15, 30, 45)]
    async with canned(reply) as server, aclosing(Node("TVA", NodeEndpoint(url=server.url, duns="123"))) as node:
        values = values_for(await fetch_offerings(node, starts[0]), {"A", "B,1", "C", "D", "E"}, starts)
    assert [f"{each.id} {each.start:%H:%M} {each.end:%H:%M} {each.mw}" for each in values] == [
        "A 07:00 08:00 101",
        "B,1 07:00 07:30 -20",
        "C 07:00 07:45 50",
        "C 07:45 08:00 60",
    ]
    assert server.requests[0].line == (
        "GET /OASIS/TVA/data/transoffering?VERSION=1.4&TEMPLATE=transoffering&OUTPUT_FORMAT=DATA"
        "&PRIMARY_PROVIDER_CODE=TVA&PRIMARY_PROVIDER_DUNS=123&RETURN_TZ=UT&START_TIME=20261101070000UT"
        "&STOP_TIME=20261101080000UT&SERVICE_INCREMENT=HOURLY&TS_CLASS=NON-FIRM&TS_TYPE=POINT_TO_POINT"
        "&TS_PERIOD=FULL_PERIOD&TS_WINDOW=FIXED&TS_SUBCLASS=NFEETS"
    )
