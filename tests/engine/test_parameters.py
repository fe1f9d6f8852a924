import pytest

from seem_market.intervals import INTERVAL
from tests.harness import START, accepted, refused
from tests.parts import on_both_databases

NAMES = ("time_limit_s", "mip_gap", "at_time_limit")


@pytest.fixture
async def admin(new_market):
    market = new_market()
    await market.start(only=("engine",))
    return market.admin


async def change(admin, **terms):
    return accepted(await admin.send("PUT", "/parameters", terms))


async def in_force(admin, start=START):
    found = await admin.get("/parameters", interval_start=start)
    return [found[name] for name in NAMES]


async def test_by_default_the_gap_is_the_number_0_and_the_time_limit_leaves_no_matches(admin):
    assert '"mip_gap":0,"at_time_limit":"no_matches"' in (await admin.send("GET", "/parameters")).text


@on_both_databases
async def test_a_change_keeps_the_parameters_that_it_leaves_out(admin):
    await change(admin, mip_gap=0.001, at_time_limit="best_found")
    await change(admin, time_limit_s=30)
    assert await in_force(admin) == [30, 0.001, "best_found"]
    audit_log = await admin.items("/services/engine/audit-trail")
    assert [[each["details"][name] for name in NAMES] for each in audit_log] == [
        [100, 0.001, "best_found"],
        [30, 0.001, "best_found"],
    ]


async def test_a_change_keeps_what_is_scheduled_for_other_parameters(admin):
    later = START + 4 * INTERVAL
    await change(admin, time_limit_s=50, mip_gap="0.01", effective_from=later.isoformat())
    await change(admin, time_limit_s=30)
    assert await in_force(admin) == [30, 0, "no_matches"]
    assert await in_force(admin, later) == [30, 0.01, "no_matches"]


async def test_a_bad_parameter_is_refused_by_name(admin):
    gaps = [({"mip_gap": bad}, "mip_gap") for bad in (-0.1, 1, "NaN", "1%", True, "1e-13", "1e-999999999")]
    for terms, field in [*gaps, ({"at_time_limit": "wait"}, "at_time_limit"), ({}, "time_limit_s")]:
        assert refused(await admin.send("PUT", "/parameters", terms)) == ("invalid_input", field)
