from tests.harness import MAP, accepted, at, details, order, refused


async def test_an_empty_market_says_what_is_missing(new_market):
    market = new_market()
    await market.start(without=("engine",))
    assert refused(await market.admin.send("GET", "/network")) == ("not_found", None)
    assert refused(await market.admin.send("POST", "/participants", {"code": "P1"})) == ("no_network", None)
    assert refused(await market.trader("P1").send("POST", "/orders", order())) == ("no_network", None)
    await market.admin.post("/network", MAP)
    await market.settle()
    assert refused(await market.trader("P1").send("POST", "/orders", order())) == ("not_registered", "participant")


async def test_each_map_is_a_version_that_applies_from_the_first_open_interval(intake_market):
    intake_market.clock.time = at("14:00")
    second = await intake_market.admin.post("/network", {**MAP, "note": "second"})
    assert (second["version"], second["effective_from"], second["path_count"]) == (2, "2026-07-15T19:30:00Z", 2)
    trader = intake_market.trader("P1")
    assert (await trader.get("/network"))["network"]["note"] == "second"
    assert (await trader.get("/network", version=1))["network"]["segments"] == MAP["segments"]
    assert refused(await trader.send("GET", "/network", version=2**70)) == ("invalid_input", "version")


async def test_a_bad_map_or_participant_is_refused_and_changes_nothing(intake_market):
    admin = intake_market.admin
    codes = [f"Z{n}" for n in range(12)]
    mesh = {
        "zones": [{"code": code, "provider": code, "balancing_area": code} for code in codes],
        "segments": [{"id": code, "zone": code, "por": "x", "pod": "y", "from": codes, "to": codes} for code in codes],
        "locations": [],
    }
    for body, field in [
        (mesh, "segments"),
        (MAP | {"segments": MAP["segments"] * 2}, "segments[5].id"),
        (MAP | {"locations": [{"code": "X", "zone": "NOWHERE"}]}, "locations[0].zone"),
        (MAP | {"zone": []}, "zone"),
    ]:
        assert refused(await admin.send("POST", "/network", body)) == ("invalid_input", field)
    for body, expected in [
        ({"code": "P1"}, ("duplicate", "code")),
        ({"code": "P9", "sinks": ["NOWHERE"]}, ("invalid_location", "sinks")),
        ({"code": "P9", "sources": ["BA1.GEN"] * 2}, ("invalid_input", "sources[1]")),
    ]:
        assert refused(await admin.send("POST", "/participants", body)) == expected
    assert refused(await admin.send("PUT", "/participants/P9", {})) == ("not_found", None)
    assert (await admin.get("/network"))["version"] == 1
    assert [each["version"] for each in await admin.items("/participants")] == [1, 2, 3, 4]


async def test_an_amended_participant_can_use_only_its_new_locations(intake_market):
    accepted(
        await intake_market.admin.send("PUT", "/participants/P1", details("P1", name="First", sources=["BA2.GEN"]))
    )
    await intake_market.settle()
    listed = await intake_market.admin.items("/participants")
    assert [each["name"] for each in listed] == ["First", "Participant P2", "Participant P3", "Participant P4"]
    assert await intake_market.admin.get("/participants/P1") == listed[0]
    assert refused(await intake_market.trader("P1").send("POST", "/orders", order())) == (
        "invalid_location",
        "location",
    )
    await intake_market.trader("P1").post("/orders", order(location="BA2.GEN"))
