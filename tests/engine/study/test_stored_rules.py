import json

import pytest

from seem_cli.commands.outcome_check import Replayer
from seem_engine.clearing import clear
from seem_engine.outcomes import StoredOutcome, announce
from seem_engine.study.models import Study, WhatIfChanges
from seem_engine.study.replay import replay
from seem_engine.study.what_if import what_if
from seem_engine.worker.main import _studied
from tests.cases import bid, case_of, offer
from tests.cli.test_clear import seem
from tests.engine.study.records import naming_no_rules, record_from, row_of

# P and Q each sell to the other from X to Y, which only version 1 allows.
WASH = [offer(f"O{code}", code, "X", 8, "20") for code in "PQ"] + [bid(f"B{code}", code, "Y", 8, "30") for code in "PQ"]
OLD_CASE = case_of(WASH, atc={"X/X-Y": 12}, rules_version=1)
WASHED = clear(OLD_CASE, 7)
OLD_ROW = naming_no_rules(row_of(OLD_CASE, WASHED))
NEW_ROW = row_of(case_of(WASH, atc={"X/X-Y": 12}), WASHED)


@pytest.mark.parametrize(("row", "verdict"), [(OLD_ROW, "identical"), (NEW_ROW, "invalid")], ids=["old", "new"])
def test_a_wash_trade_replays_under_the_rules_that_cleared_it(row, verdict):
    assert replay(record_from(row), 60).verdict == verdict


@pytest.mark.parametrize(("row", "version"), [(OLD_ROW, 1), (NEW_ROW, 2)], ids=["old", "new"])
def test_an_outcome_is_announced_with_the_rules_that_cleared_it(row, version):
    *_, decided = announce(StoredOutcome.from_row(row))
    assert decided.rules_version == version


def test_a_what_if_on_an_old_interval_keeps_its_rules():
    assert what_if(record_from(OLD_ROW), WhatIfChanges(atc_mw={"X/X-Y": 16}), 60).after.matched_mw == 16


def test_the_analysis_of_an_old_interval_keeps_its_rules():
    answer = _studied(Study(kind="analysis", record=record_from(OLD_ROW), time_limit_s=60)).answer
    assert [each["dollars_per_mwh"] for each in json.loads(answer)["limits"] if each["binds"]] == ["10.00"]


def test_an_old_export_names_the_flag_that_clears_it_under_its_own_rules(tmp_path, capsys):
    Replayer(tmp_path / "export", None, False, 60).holds(record_from(OLD_ROW))
    assert "Clear or verify it with --rules-version 1." in capsys.readouterr().err
    done = seem("clear", tmp_path / "export" / "case.json", "--rules-version", 1, "--seed", 7, "--json")
    assert json.loads(done.stdout) == json.loads(OLD_ROW["result_document"])
