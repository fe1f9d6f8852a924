"""What the screens save is what `seem verify` checks."""

import asyncio
from contextlib import chdir

import pytest
from typer.testing import CliRunner

from seem_cli.main import app
from seem_engine.study import queue
from seem_sandbox.client import until
from tests.harness import START, at


@pytest.fixture
async def market(market, monkeypatch):
    monkeypatch.setattr(queue, "NICENESS", 0)  # a busy test machine would starve the certificate
    await market.submit_example()
    await market.clear()
    return market


def verify(*arguments):
    finished = CliRunner().invoke(app, ["verify", *map(str, arguments)])
    assert finished.exit_code == 0, finished.output
    return finished.output


async def test_a_visitor_checks_the_chain_with_the_command_on_its_page(market, portal, browse, tmp_path):
    await market.clear(at("14:30"))
    visitor = await browse(portal)
    await visitor.page.goto("/")
    await visitor.open("Signed chain")
    await visitor.sees_row("Links", "2026-07-15 14:30 CDT", "Cleared")
    for label in ("Save the keys", "Save the commitments", "Save these links"):
        await visitor.save(label, tmp_path)
    _, arguments = (await visitor.page.get_by_text("seem verify").inner_text()).split("seem verify")
    with chdir(tmp_path):
        assert "Links 1 to 2 follow each other, and 2 are signed." in verify(*arguments.split())


async def test_a_provider_and_a_trader_save_receipts_of_their_own_inputs(market, visit, tmp_path):
    provider, trader = await asyncio.gather(visit("transmission", "PTP1"), visit("trader", "P2"))
    await provider.press("Get a receipt")
    assert "PTP1/BA1-BA2" in verify("--receipt", await provider.save("Download", tmp_path))
    await trader.open("Orders")
    assert "35.00" in verify("--receipt", await trader.save("Receipt", tmp_path))


async def test_the_auditor_saves_what_proves_an_interval_optimal(market, visit, tmp_path):
    async def is_certified():
        return (await market.user("auditor").send("GET", f"/outcomes/{START.isoformat()}/certificate")).is_success

    auditor = await visit("auditor")
    await until(is_certified, "the certificate", within_s=60)
    files = [await auditor.save(label, tmp_path) for label in ("Download the case", "Result", "Certificate")]
    assert "optimal" in verify(*files)
