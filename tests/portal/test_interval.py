import pytest

from seem_engine.study import queue
from tests.engine.planted import STOPS_WITHIN_GAP, plant
from tests.harness import accepted


@pytest.fixture
def settings(settings, monkeypatch, tmp_path):
    """Every solve is slow, and ends within a gap if one is allowed."""
    plant(monkeypatch, tmp_path / "solving", STOPS_WITHIN_GAP)
    monkeypatch.setattr(queue, "_HEAD_START_S", 0)
    monkeypatch.setattr(queue, "NICENESS", 0)  # a busy test machine would starve it
    return settings.model_copy(update={"time_limit_s": 1e-9})


async def test_the_auditor_sees_an_intervals_bound_and_why_its_solve_was_slow(market, visit):
    accepted(await market.admin.send("PUT", "/parameters", {"mip_gap": 0.1}))
    await market.submit_example()
    await market.clear()
    auditor = await visit("auditor")
    await auditor.open("An interval")
    await auditor.sees("This result is within a gap: a better one may exist, with a total benefit of at most $200.00.")
    await auditor.sees("No single participant")
    await auditor.sees_row("Why the solve was slow", "P1", "Still slow")
