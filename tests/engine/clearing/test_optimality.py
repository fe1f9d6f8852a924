from decimal import Decimal

import pytest

from benchmarks.timed_side import time_side
from seem_engine.clearing import branching, clear, relaxation, rounds, sat, search, subproblem, subsets, widening
from seem_market.money import CENT
from seem_sandbox.books import BookShape, load_map, make_case
from tests.engine.clearing.edge_cases import brute_force, edge_case, exact_total

# Tuning must never change an answer. These settings send small books down the routes that large ones take.
TUNINGS = {
    "as shipped": [],
    "as a large book": [
        (widening, "_MANY_POOLS", 0),
        (subproblem, "_SMALL_MODEL", 0),
        (relaxation, "_LARGE_POOL", 1),
        (search, "_WORTH_BRANCHING", 0),
    ],
    "with no head start": [
        (widening, "_FIRST_GAP", 10_000),
        (widening, "_ORDER_LEEWAY", 1),
        (subproblem, "_WATCHED_SPARE_BLOCKS", 0),
        (subproblem, "_RELAXED_ROUNDS", 0),
        (branching, "_MAX_BRANCHINGS", 0),
    ],
    "with poor shadow prices": [(relaxation, "_MAX_ROUNDS", 1)],
    "as a hard book": [
        (search, "_MOST_ORDINARY_CHOICES", -1),
        (search, "_WORTH_BRANCHING", 0),
        (subsets, "_MANY_WHOLE_ORDERS", 2),
        (relaxation, "_LARGE_POOL", 1),
    ],
    "as a hard book that takes many rounds": [
        (search, "_MOST_ORDINARY_CHOICES", -1),
        (search, "_HARD_BOOK_SPARE_BLOCKS", 0),
        (subproblem, "_RELAXED_ROUNDS", 0),
        (branching, "_MAX_BRANCHINGS", 0),
        (rounds, "_FIRST_WORK", 0.00001),
        (rounds, "_FIRST_VARIABLES", 3),
        (rounds, "_FIRST_NEIGHBOURHOODS", 1),
    ],
}


@pytest.fixture(params=TUNINGS)
def tuning(request, monkeypatch):
    for module, name, value in TUNINGS[request.param]:
        monkeypatch.setattr(module, name, value)


@pytest.fixture(scope="module")
def tiny_books():
    cases = [edge_case(seed, orders=7, most_blocks=3) for seed in range(200)]
    cases += [edge_case(seed, orders=7, most_blocks=3, rules_version=1) for seed in range(40)]
    return [(case, brute_force(case)) for case in cases]


@pytest.fixture(scope="module")
def small_books(tmp_path_factory):
    cases = [edge_case(seed, orders=22, most_blocks=9, participants="PQRST") for seed in range(30)]
    cases += [make_case(load_map(), seed, 36, shape=BookShape(0.4, 0.5, 1.0), congested=True) for seed in range(5)]
    files = [tmp_path_factory.mktemp("case") / "case.json" for _ in cases]
    for case, file in zip(cases, files, strict=True):
        file.write_text(case.model_dump_json())
    by_manual, by_peer = ([timing.total_benefit for timing in time_side(side, files)] for side in ("baseline", "peer"))
    return list(zip(cases, by_manual, by_peer, strict=True))


def test_most_of_the_drawn_books_trade(tiny_books, small_books):
    for books in tiny_books, small_books:
        assert sum(optimum > 0 for _, optimum, *_ in books) > 0.7 * len(books)


def test_the_engine_equals_brute_force(tiny_books, tuning):
    for seed, (case, optimum) in enumerate(tiny_books):
        assert exact_total(case, clear(case, seed)) == optimum, f"seed {seed}"


def test_the_engine_equals_the_manuals_model_on_highs(small_books, tuning):
    for seed, (case, optimum, _) in enumerate(small_books):
        assert clear(case, seed).total_benefit == optimum, f"book {seed}"


def test_the_strong_peer_equals_the_manuals_model(small_books):
    assert [by_peer for _, _, by_peer in small_books] == [by_manual for _, by_manual, _ in small_books]


@pytest.mark.parametrize("tuning", ["as shipped", "as a hard book"], indirect=True)
def test_with_a_gap_allowed_the_optimum_lies_between_the_total_and_its_bound(tiny_books, tuning):
    gap, statuses = Decimal("0.5"), set()
    for seed, (case, optimum) in enumerate(tiny_books[:120]):
        result = clear(case, seed, mip_gap=gap)
        total = exact_total(case, result)
        assert total <= optimum <= (result.upper_bound or total) <= total * (1 + gap) + CENT, f"seed {seed}"
        statuses.add(result.status)
    assert statuses == {"optimal", "within_gap"}


def test_a_cost_past_64_bits_is_minimised_exactly():
    program = sat.IntegerProgram()
    costs = [10**19 + 3, 10**19 + 1, 10**19 + 2]
    program.row([(program.variable(1000, cost), 1) for cost in costs], 1500, 1500)
    least, deadline = 1000 * costs[1] + 500 * costs[2], search.Deadline(60)
    effort = sat.Effort(conflicts=10_000)

    assert program.cheapest(0, 10**30, effort, deadline).solutions[0][:3] == [0, 1000, 500]
    assert program.cheapest(0, least - 1, effort, deadline) == sat.Answer([], least, is_proven=True)
    program.fix_cost(least + 1)
    assert program.cost_of(program.least_penalised([], effort, deadline)) == least + 1


def test_every_seed_reaches_the_same_total_on_a_full_size_book():
    case = make_case(load_map(), seed=3, orders=400, shape=BookShape(half_spread=1.5, price_noise=3.6))
    [total] = {exact_total(case, clear(case, seed)) for seed in range(4)}
    assert total > Decimal(1000)
