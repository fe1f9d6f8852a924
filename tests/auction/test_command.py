import json
import re
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from seem_cli.main import app
from seem_engine.auction import worker
from seem_engine.worker import client
from seem_market.auction.case import AuctionCase

GREETS_AND_HANGS = """import time; print('{"engine_version": "test"}', flush=True); time.sleep(60)"""
DOCS = (Path(__file__).parents[2] / "docs" / "traders" / "energy-auction.md").read_text()
CASE, RESULT = re.findall(r"```json\n(.*?)```", DOCS, re.DOTALL)[:2]


def seem_auction(text, *options):
    return CliRunner().invoke(app, ["auction", "-", *options], input=text, catch_exceptions=False)


def test_the_manuals_case_gives_the_manuals_result():
    assert json.loads(seem_auction(CASE.encode("utf-16"), "--json").stdout) == json.loads(RESULT)
    assert "Clearing price: $20.00/MWh. Awarded: 6 MWh.\nKept out by credit: X1." in seem_auction(CASE).stdout
    assert seem_auction(CASE, "--time-limit", "0").exit_code == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"units": 30', '"units": 2.5', "offers[0].blocks[0].units: 2.5 is not a positive whole number"),
        ('"participant": "Y"', '"participant": "X"', "bids[1].participant: a bidder has one bid"),
        ('"id": "Y1"', '"id": "S1"', "bids[1].blocks[0].id: duplicate: 'S1' is also at offers[0].blocks[0].id"),
        ('"hour_ahead"', '"hour_ahead", "product": "firm_ld"', "product: 'firm_ld' is not sold"),
        ('"participant": "Y"', '"participant": "Y", "dependent": true', "bids[1].dependent: only an offer"),
        ('"130.00"', '"-1"', "credit[0].limit: -1 is outside"),
        ('12:36:00Z"', '12:36:00"', "submitted_at: 2026-07-15T12:36:00 has no UTC offset"),
        ('"credit"', '"credits"', "credits: is not a known field"),
        ("{", "", "not valid JSON"),
    ],
)
def test_bad_input_exits_2_with_the_place_and_the_cause(old, new, message):
    finished = seem_auction(CASE.replace(old, new, 1))
    assert (finished.exit_code, finished.stdout) == (2, "")
    assert message in finished.stderr
    assert "offers[0].blocks:" not in finished.stderr  # a bad block does not make its list empty


@pytest.mark.parametrize(
    ("program", "outcome", "cause"),
    [("pass", "withheld", "died 3 times"), (GREETS_AND_HANGS, "time_limit", "was killed")],
)
async def test_a_worker_that_dies_or_hangs_gives_an_outcome_without_awards(monkeypatch, program, outcome, cause):
    monkeypatch.setattr(client, "WORKER_COMMAND", (sys.executable, "-c", program))
    monkeypatch.setattr(client, "KILL_GRACE_S", 0.2 if outcome == "time_limit" else 60)
    verdict = await worker.solve(AuctionCase.model_validate_json(CASE), time_limit_s=0)
    assert (verdict.outcome, verdict.result) == (outcome, None)
    assert cause in verdict.cause
