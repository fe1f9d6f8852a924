"""`GET /alarms` is empty only when every service has checked itself and found nothing."""

import json
from typing import get_args

import pytest
from pydantic import SecretStr
from sqlalchemy import text

from seem_cli.hosting.services import SERVICES
from seem_common.observability.findings import Condition
from seem_common.observability.telemetry import Alert, alert
from seem_notifier.alarms import remedies, reports
from seem_sandbox.client import until
from tests.harness import at, order, refused
from tests.parts import on_both_databases

LOGIN = {"system": "etag", "code": "P1", "username": "u", "password": "p"}


@pytest.fixture(autouse=True)
def _quick_checks(monkeypatch):
    monkeypatch.setattr("seem_common.background.health.EVERY_S", 0.5)
    monkeypatch.setattr("seem_notifier.alarms.service._RECEIVE_EVERY_S", 0.1)
    monkeypatch.setattr("seem_notifier.alarms.service._RECORD_EVERY_S", 0.2)
    monkeypatch.setattr("seem_notifier.alarms.store.CLEARED_AFTER_S", 0)


async def alarms_when(market, holds, name=None):
    async def look():
        found = [each for each in await market.user("operator").items("/alarms") if name in (None, each["name"])]
        return [found] if holds(found) else None

    return (await until(look, f"the alarms {name or ''}", within_s=30))[0]


async def raised(market, name):
    return await alarms_when(market, bool, name)


async def all_reported(market):
    return await alarms_when(market, lambda found: all(each["name"] != "service_silent" for each in found))


async def readiness(market):
    return await market.http.get(f"{market.url}/readyz")


def test_every_service_is_expected_to_report_and_every_alarm_has_a_remedy():
    assert list(reports.SERVICES) == [each.name for each in SERVICES]
    also_conditions = {"dead_letter", "job_restarted", "oasis_pull_failed", "provider_without_losses"}
    assert remedies.REMEDIES.keys() == {*get_args(Condition), *get_args(Alert)} - also_conditions


@pytest.mark.parametrize("backend", ["embedded+sqlite", "kafka+postgresql"])
async def test_a_new_market_is_told_all_that_it_lacks(new_market):
    market = new_market()
    await market.start()
    assert [each["name"] for each in await all_reported(market)] == ["no_map", "no_oasis_node", "no_tag_authority"]


async def test_a_market_that_lacks_nothing_has_no_alarm(tagging):
    market = await tagging.open(services=reports.SERVICES)
    for provider in ("PTP1", "PTP2", "PTP3"):
        await market.provider(provider).post("/losses", {"rate": "50", "factor_pct": "3"})
    assert await alarms_when(market, lambda found: not found) == []


async def test_a_service_that_stops_reporting_is_an_alarm(new_market, monkeypatch):
    monkeypatch.setattr(reports, "SILENT_AFTER_S", 3)
    market = new_market()
    await market.start()
    await all_reported(market)
    market.runtimes["engine"].stop()
    await alarms_when(market, lambda found: [each["service"] for each in found] == ["engine"], "service_silent")


async def test_a_provider_is_named_until_it_has_posted_for_the_coming_gate(new_market):
    market = new_market()
    await market.start_registered(only=("transmission", "notifier"))
    for name in ("provider_lacks_atc", "provider_lacks_losses"):
        assert [each["subject"] for each in await raised(market, name)] == ["PTP1", "PTP2", "PTP3"]
    await market.provider("PTP2").post("/losses", {"rate": "50", "factor_pct": "3"})
    left = await alarms_when(market, lambda found: len(found) == 2, "provider_lacks_losses")
    assert [each["subject"] for each in left] == ["PTP1", "PTP3"]


async def test_atc_that_runs_out_is_an_alarm_before_its_gate(new_market):
    market = new_market()
    await market.start_open(only=("transmission", "notifier"))
    market.clock.time = at("15:31")
    assert "2026-07-15 16:00 CDT" in (await raised(market, "provider_lacks_atc"))[0]["cause"]


@on_both_databases
async def test_an_operators_webhook_hears_an_alarm_raised_and_cleared_once(new_market, listeners, monkeypatch):
    monkeypatch.setattr("seem_notifier.alarms.service._FIRST_REPORTS_S", 0)
    market = new_market()
    await market.start(only=("scheduler", "notifier"))
    operator = market.user("operator")

    async def told():
        return [each["type"] for each in await operator.items("/events") if each["data"]["name"] == "market_halted"]

    await operator.post("/webhooks", {"url": "https://pager.example/"})
    halt = await operator.post("/halts", {"reason": "A drill."})
    await until(told, "the alarm")
    await operator.post(f"/halts/{halt['id']}/resume")

    async def heard_both():
        heard = [json.loads(each.content) for each in listeners.requests["pager.example"]]
        return len(of_halt := [each for each in heard if each["data"]["name"] == "market_halted"]) == 2 and of_halt

    first, _ = await until(heard_both, "two requests")
    assert await told() == ["alarm.raised", "alarm.cleared"]
    assert ("A drill." in first["data"]["cause"], "Resume" in first["data"]["remedy"]) == (True, True)


async def test_an_acknowledged_condition_stays_in_the_list_and_says_who_has_it(new_market):
    market = new_market()
    await market.start(only=("transmission", "notifier"))
    [alarm] = await raised(market, "no_map")
    await market.user("operator").post(f"/alarms/{alarm['id']}/acknowledgement")
    await market.start(only=("transmission", "notifier"))
    assert (await raised(market, "no_map"))[0]["acknowledged_by"] == "client:operator"
    assert refused(await market.admin.send("POST", "/alarms/unknown/acknowledgement"))[0] == "not_found"


async def test_an_alert_stays_until_it_is_acknowledged_and_returns_if_it_happens_again(market):
    for attempt in (1, 2):
        alert("intake", "worker_died", attempt=attempt)
        [alarm] = await raised(market, "worker_died")
        assert (alarm["cause"], alarm["acknowledged_at"]) == (f"attempt: {attempt}", None)
        await market.admin.post(f"/alarms/{alarm['id']}/acknowledgement")
        assert "worker_died" not in [each["name"] for each in await market.admin.items("/alarms")]


async def test_a_store_that_is_full_is_not_ready(market):
    async with market.runtimes["intake"].write() as tx:
        await tx.execute(text("PRAGMA max_page_count = 1"))  # no more than it has
    answer = await market.trader("P1").send("POST", "/orders/batches", {"items": [order(mw=4)] * 500})
    assert (answer.status_code, (await readiness(market)).status_code) == (503, 503)
    [alarm] = await raised(market, "store_unwritable")
    assert (alarm["service"], alarm["cause"]) == ("intake", "The disk is full.")


@on_both_databases
async def test_there_is_an_alarm_before_the_disk_is_full(new_market):
    market = new_market(min_free_disk_mib=2**40, database_capacity_gib=0.001)
    await market.start(only=("notifier",))
    await raised(market, "disk_nearly_full")
    assert (await readiness(market)).json()["status"] == "degraded"


async def test_a_wrong_encryption_key_is_said_at_start_up(new_market):
    market = new_market()
    await market.start_registered(only=("tagging",))
    await market.user("security_admin", "P1").send("PUT", "/credentials", LOGIN)
    await market.stop()
    market = new_market(encryption_key=SecretStr("another key, which is long enough"))
    await market.start(only=("tagging", "notifier"))
    detail = "The encryption key cannot read 1 of the 1 secrets in credentials."
    assert (await readiness(market)).json() == {"status": "degraded", "detail": detail}
    await raised(market, "secrets_unreadable")
