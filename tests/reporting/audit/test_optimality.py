"""The screen checks the engine's certificate on the orders and ATC that the other services recorded."""

from dataclasses import replace
from decimal import Decimal

import pytest

from seem_common.events.engine import IntervalCertified
from seem_engine.clearing import certify, clear
from seem_sandbox.books import load_map, make_case
from tests.cases import bid, case_of, offer
from tests.harness import START
from tests.reporting.audit.evidence import evidence_of, screened

ORDERS = [offer("O", "P", "X", 8, "20.00"), bid("B", "Q", "Y", 8, "30.00")]


def certified(case):
    evidence = evidence_of(case)
    renamed = (each.model_copy(update={"id": id_}) for each, id_ in zip(case.orders, evidence.orders, strict=True))
    on_record = case.model_copy(update={"atc_mw": evidence.atc_mw, "orders": tuple(renamed)})
    certificate = certify(on_record, clear(on_record, 0), 60).document
    outcome = evidence.outcome.model_copy(update={"inputs_root": "0" * 64, "seed_commitment": "0" * 64})
    return replace(
        evidence, outcome=outcome, certified=IntervalCertified(interval_start=START, certificate=certificate)
    )


def judged(evidence):
    screening = screened(evidence)
    return screening.total.checks["optimality"], [e.detail for e in screening.findings if e.screen == "optimality"]


@pytest.fixture(scope="module")
def sound():
    return certified(case_of(ORDERS, atc={"X/X-Y": 4}))


def test_a_full_size_interval_passes():
    assert judged(certified(make_case(load_map(), seed=1))) == (1, [])


def test_a_result_that_leaves_a_trade_out_fails(sound):
    assert "up to $10.00 more" in judged(replace(sound, exchanges=[]))[1][0]


def test_a_gap_that_the_outcome_declared_passes(sound):
    outcome = sound.outcome.model_copy(update={"upper_bound": Decimal("10.00")})
    assert judged(replace(sound, exchanges=[], outcome=outcome)) == (1, [])


def test_a_result_that_was_cleared_on_less_atc_than_was_posted_fails(sound):
    atc = [each.model_copy(update={"posted_mw": 8}) for each in sound.limits.atc]
    assert "up to $10.00 more" in judged(replace(sound, limits=sound.limits.model_copy(update={"atc": atc})))[1][0]


def test_a_result_that_was_cleared_without_a_better_order_fails(sound):
    better = next(each for each in sound.orders.values() if each.side == "bid")
    better = better.model_copy(update={"id": "left out", "price": Decimal("50.00")})
    assert "has a gain left" in judged(replace(sound, orders={**sound.orders, better.id: better}))[1][0]


def test_a_missing_certificate_is_not_counted_at_first_and_fails_once_the_interval_has_ended(sound):
    assert judged(replace(sound, certified=None, has_ended=False)) == (0, [])
    assert "has no certificate" in judged(replace(sound, certified=None))[1][0]


def test_a_seed_with_no_commitment_is_listed_for_review(sound):
    evidence = replace(sound, outcome=sound.outcome.model_copy(update={"seed_commitment": None}))
    assert [(each.screen, each.is_failure) for each in screened(evidence).findings] == [("history", False)]
