import json
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from seem_cli.simulation.runner import cases_of
from seem_market.case import Case
from seem_market.values import FieldError
from seem_sandbox.synthetic.market import todays_market
from seem_sandbox.synthetic.scenario import Scenario

HOUR = datetime(2024, 7, 10, 20, tzinfo=UTC)
NEWCOMER = {"code": "NEW", "zone": "TVA", "activity": 100}


def case_with(seed=0, **changes):
    market = Scenario(**changes).applied_to(todays_market()) if changes else todays_market()
    case, _ = next(cases_of(market, HOUR, {}, seed))
    return Case.model_validate(dict(case))


def test_a_change_of_members_leaves_everyone_elses_orders():
    changed = case_with(add_members=[NEWCOMER], remove_members=["P12"]).orders
    assert {each.participant for each in set(changed) ^ set(case_with().orders)} == {"NEW", "P12"}


def test_another_seed_draws_other_orders():
    assert case_with(seed=1).orders != case_with().orders


def test_a_new_member_and_the_others_enable_each_other():
    *others, new = case_with(add_members=[NEWCOMER]).participants
    assert {each.code for each in others if "NEW" in each.counterparties} == set(new.counterparties) != set()


def test_a_pair_is_enabled_and_disabled_both_ways():
    changed = case_with(counterparties={"enable": [["*", "*"]], "disable": [["P01", "P03"]]}).participants
    assert {each.code: len(each.counterparties) for each in changed if len(each.counterparties) != 23} == {
        "P01": 22,
        "P03": 22,
    }


def test_an_interface_follows_the_segment_that_it_is_posted_as_and_nothing_else_changes():
    before, after = case_with().atc_mw, case_with(atc_mw={"SS/GTC/FPC-GTC//": 12_345}).atc_mw
    assert dict(after.items() - before.items()) == {"SS/GTC/FPC-GTC//": 12_345, "IF/GTC/from-FPC": 12_345}


def test_a_providers_own_factor_comes_before_everyones():
    before, after = case_with().atc_mw, case_with(atc_factor={"TVA": 1, "*": 0}).atc_mw
    assert {id_ for id_, mw in after.items() if mw} == {
        id_ for id_, mw in before.items() if mw and id_.split("/")[1] == "TVA"
    }


def test_losses_can_be_set_for_everyone():
    assert {each.per_mwh for each in case_with(losses={"*": {"rate": 0, "factor_pct": 0}}).losses.values()} == {0}


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"note": "only a note"}, ""),
        ({"atc_mw": {"nowhere": 0}}, "atc_mw"),
        ({"atc_factor": {"PJM": 2}}, "atc_factor"),
        ({"add_members": [NEWCOMER | {"code": "P01"}]}, "add_members[0].code"),
        ({"add_members": [NEWCOMER | {"zone": "PJM"}]}, "add_members[0].zone"),
        ({"remove_members": ["P01"], "counterparties": {"enable": [["P01", "P02"]]}}, "counterparties.enable"),
    ],
)
def test_a_change_that_would_do_nothing_is_refused(changes, field):
    with pytest.raises(FieldError) as raised:
        case_with(**changes)
    assert raised.value.field == field


def test_the_manuals_scenario_applies():
    page = (Path(__file__).parents[2] / "docs/simulation.md").read_text()
    assert case_with(**json.loads(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1])) != case_with()
