from datetime import timedelta

from seem_transmission.store import read_limits
from tests.harness import MAP, accepted, at, refused, span

SEGMENT = "PTP1/BA1-BA2"
LOSSES = {"rate": "50.00", "factor_pct": "3.00"}


async def final_mw(market, *times):
    pages = [await market.admin.items("/atc", interval_start=at(time)) for time in times]
    return [each["final_mw"] for page in pages for each in page if each["id"] == SEGMENT]


async def rates(market, *times):
    async with market.runtimes["transmission"].read() as session:
        return [str(each.rate) for time in times for each in (await read_limits(session, at(time))).losses]


async def test_atc_holds_only_for_its_hours_and_an_override_beats_it(intake_market):
    provider = intake_market.provider("PTP1")
    await provider.post("/losses", LOSSES)
    await provider.post("/atc/overrides", {"items": [span(SEGMENT, at("14:30"), at("15:00"), mw=8)]})
    await provider.post("/atc", {"items": [span(SEGMENT, at("14:00"), at("15:00"), mw=101)]})
    assert await final_mw(intake_market, "14:15", "14:30", "14:45", "15:00") == [101, 8, 8, 0]

    accepted(await provider.send("DELETE", "/atc/overrides", **span(SEGMENT, at("14:45"), at("15:00"))))
    assert await final_mw(intake_market, "14:30", "14:45") == [8, 101]


async def test_nothing_reaches_back_past_a_gate(intake_market):
    provider = intake_market.provider("PTP1")
    await provider.post("/losses", LOSSES)
    await provider.post("/atc", {"items": [span(SEGMENT, at("14:00"), at("15:00"), mw=100)]})
    intake_market.clock.time = at("14:00")
    await provider.post("/atc", {"items": [span(SEGMENT, at("14:00"), at("15:00"), mw=60)]})
    assert await final_mw(intake_market, "14:15", "14:30") == [100, 60]

    late = {"items": [span(SEGMENT, at("14:15"), at("15:00"), mw=0)]}
    assert refused(await provider.send("POST", "/atc/overrides", late)) == ("gate_closed", "items[0].start")
    past = {"items": [span(SEGMENT, at("13:00"), at("14:00"), mw=0)]}
    assert refused(await provider.send("POST", "/atc", past)) == ("gate_closed", "items[0].end")


async def test_losses_are_due_15_minutes_before_their_hour_and_carry_forward(intake_market):
    provider = intake_market.provider("PTP1")
    first = await provider.post("/losses", LOSSES)
    assert first["effective_from"] == "2026-07-15T19:15:00Z"  # a first posting need not wait for the hour
    intake_market.clock.time = at("14:44:59")
    await provider.post("/losses", LOSSES | {"rate": "51"})
    intake_market.clock.time = at("14:45")
    await provider.post("/losses", LOSSES | {"rate": "52"})
    await provider.post("/losses", LOSSES | {"rate": "54", "effective_from": at("18:00").isoformat()})
    await provider.post("/losses", LOSSES | {"rate": "53", "effective_from": at("16:00").isoformat()})
    times = ("14:45", "15:00", "15:45", "16:00", "17:45", "23:00")
    assert await rates(intake_market, *times) == ["50.00", "51.00", "51.00", "53.00", "53.00", "54.00"]

    for time, code in (("15:00", "gate_closed"), ("16:15", "invalid_input")):
        answer = await provider.send("POST", "/losses", LOSSES | {"effective_from": at(time).isoformat()})
        assert refused(answer) == (code, "effective_from")


async def test_a_provider_touches_only_its_own_data_and_a_bad_posting_stores_nothing(intake_market):
    provider, hour = intake_market.provider("PTP1"), (at("15:00"), at("16:00"))
    good = span(SEGMENT, *hour, mw=50)
    for bad, expected in [
        (span("PTP3/BA2-BA3", *hour, mw=9), ("forbidden", "items[1].id")),
        (span("PTP2/to-BA3", *hour, mw=9), ("forbidden", "items[1].id")),
        (span("NOWHERE", *hour, mw=9), ("invalid_input", "items[1].id")),
        (good, ("invalid_input", "items[1].id")),
        (span(SEGMENT, at("16:15"), at("17:00"), mw=9), ("invalid_input", "items[1].start")),
        (span(SEGMENT, at("17:00"), at("17:00"), mw=9), ("invalid_input", "items[1].end")),
        (span(SEGMENT, at("17:00"), at("17:00") + timedelta(days=32), mw=9), ("invalid_input", "items[1].end")),
        (span(SEGMENT, at("17:00"), at("18:00"), mw=None), ("invalid_input", "items[1].mw")),
    ]:
        assert refused(await provider.send("POST", "/atc", {"items": [good, bad]})) == expected
    own = await provider.items("/atc", interval_start=hour[0])
    assert [(each["id"], each["posted_mw"]) for each in own] == [(SEGMENT, None), ("PTP1/BA1-BA3", None)]

    await intake_market.provider("PTP2").post("/losses", LOSSES)
    assert await provider.items("/losses") == []
    assert [each["factor_pct"] for each in await intake_market.admin.items("/losses")] == ["3.0000"]
    for answer, expected in [
        (await provider.send("GET", "/losses", provider="PTP2"), ("forbidden", "provider")),
        (await provider.send("POST", "/losses", LOSSES | {"provider": "PTP2"}), ("forbidden", "provider")),
        (await provider.send("POST", "/losses", LOSSES | {"factor_pct": 101}), ("invalid_input", "factor_pct")),
        (await intake_market.provider("PTP9").send("POST", "/losses", LOSSES), ("not_registered", "provider")),
    ]:
        assert refused(answer) == expected


async def test_a_value_lapses_when_its_segment_passes_to_another_provider(intake_market):
    for code in ("PTP1", "PTP2"):
        await intake_market.provider(code).post("/losses", LOSSES)
    await intake_market.provider("PTP1").post("/atc", {"items": [span(SEGMENT, at("14:00"), at("15:00"), mw=100)]})
    intake_market.clock.time = at("14:00")
    await intake_market.admin.post("/network", MAP | {"zones": [zone | {"provider": "PTP2"} for zone in MAP["zones"]]})
    await intake_market.settle()
    assert await final_mw(intake_market, "14:15", "14:30") == [100, 0]
