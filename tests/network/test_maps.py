from tests.harness import MAP, START, accepted, at, order, refused

DIRECT = ["PTP1/BA1-BA3", "PTP3/BA1-BA3"]
WHEELED = ["PTP1/BA1-BA2", "PTP2/BA1-BA3", "PTP3/BA2-BA3"]
WITHOUT_WHEEL = MAP | {"segments": [each for each in MAP["segments"] if each["id"] != WHEELED[-1]]}


async def load(market, network, **query):
    return await market.admin.send("POST", "/network", network, **query)


async def test_a_preview_shows_the_difference_and_the_faults_and_stores_nothing(intake_market):
    new = WITHOUT_WHEEL | {
        "zones": [*MAP["zones"], {"code": "BA4", "provider": "PTP4", "balancing_area": "BA4"}],
        "locations": [{"code": "BA1.GEN", "zone": "BA1"}, {"code": "BA3.LOAD", "zone": "BA3"}]
        + [{"code": code, "zone": "BA4"} for code in ("BA1.LOAD", "BA2.GEN", "BA2.LOAD")],
    }
    answer = await load(intake_market, new, dry_run=True)
    preview = answer.json()
    assert (answer.status_code, preview["path_count_before"], preview["path_count"]) == (200, 2, 1)
    assert preview["difference"]["segments"] == {"added": [], "removed": ["PTP3/BA2-BA3"], "changed": []}
    assert preview["difference"]["zones"]["added"] == ["BA4"]
    assert preview["difference"]["locations"]["changed"] == ["BA1.LOAD", "BA2.GEN", "BA2.LOAD"]
    assert preview["checks"] == {
        "dead_end_segments": WHEELED[:2],
        "unreachable_sources": ["BA3.LOAD", "BA1.LOAD", "BA2.GEN", "BA2.LOAD"],
        "unreachable_sinks": ["BA1.GEN", "BA1.LOAD", "BA2.GEN", "BA2.LOAD"],
        "zones_without_internal_path": ["BA1", "BA3", "BA4"],
    }
    assert preview["warnings"][:2] == [
        "On this map P1 is not admitted; its application lacks an NFEETS agreement with PTP4.",
        "P1 loses BA3.GEN, and its orders there will end in error.",
    ]
    assert [each["version"] for each in await intake_market.admin.items("/network/versions")] == [1]
    for start, code in (at("14:00"), "gate_closed"), (START.replace(year=2028), "invalid_input"):
        assert refused(await load(intake_market, MAP, effective_from=start)) == (code, "effective_from")


async def test_an_interval_clears_on_the_version_in_force_for_it(new_market):
    market = new_market()
    await market.start_open(only=("network", "intake", "transmission", "scheduler", "engine"))
    accepted(await load(market, WITHOUT_WHEEL, effective_from=at("14:30")))
    await market.settle()
    matched_mw = []
    for start, version in (START, 1), (at("14:30"), 2):
        assert (await market.admin.get("/network", interval_start=start))["version"] == version
        for code, side in ("P1", "offer"), ("P3", "bid"):
            await market.trader(code).post("/orders", order(side, interval_start=start.isoformat()))
        matched_mw.append([each["mw"] for each in (await market.clear(start))["result"]["exchanges"]])
    assert matched_mw == [[24], []]


async def test_a_provider_chooses_its_option_and_a_scheduled_map_keeps_its_time(intake_market):
    accepted(await load(intake_market, MAP | {"note": "later"}, effective_from=at("16:00")))
    choose = intake_market.provider("PTP1").send
    changes = accepted(await choose("PUT", "/network/providers/PTP1", {"atc_option": 2}))["items"]
    assert [(each["version"], each["replaces"]) for each in changes] == [(3, 1), (4, 2)]
    assert accepted(await choose("PUT", "/network/providers/PTP1", {"atc_option": 2})) == {"items": []}
    assert refused(await choose("PUT", "/network/providers/PTP1", {"atc_option": 3})) == ("invalid_input", "atc_option")
    for start, note in (START, None), (at("16:00"), "later"):
        assert (await intake_market.admin.get("/network", interval_start=start))["network"]["note"] == note
        providers = await intake_market.admin.items("/network/providers", interval_start=start)
        assert [each["atc_option"] for each in providers] == [2, 2, 1]
        assert providers[0]["interfaces"] == ["IF/BA1/to-BA2", "IF/BA1/to-BA3"]

    assert "Version 4" in accepted(await load(intake_market, MAP))["warnings"][0]
    assert (await intake_market.admin.get("/network", interval_start=at("16:00")))["version"] == 5


async def test_paths_come_cheapest_first_and_closed_ones_last(intake_market):
    async def paths(**query):
        found = await intake_market.trader("P1").items("/paths", source="BA1.GEN", sink="BA3.LOAD", **query)
        return [(each["segments"], each["seller_losses"], each["buyer_losses"]) for each in found]

    async def post(provider, rate, factor_pct):
        await intake_market.provider(provider).post("/losses", {"rate": rate, "factor_pct": factor_pct})

    await post("PTP1", "50.00", "3.00")
    await post("PTP3", "57.00", "2.20")
    assert await paths() == [(DIRECT, "1.500000", "1.254000"), (WHEELED, None, None)]
    await post("PTP2", "-10.00", "1.00")
    assert await paths(limit=1) == [(WHEELED, "1.400000", "1.254000")]
    unknown = await intake_market.admin.send("GET", "/paths", source="BA1.GEN", sink="MARS")
    assert refused(unknown) == ("invalid_input", "sink")
