"""The engine's certificates, and the verifier, against brute force."""

import json
import shutil
import subprocess
import sys
from decimal import Decimal
from functools import cache
from random import Random

import pytest

from seem_engine.clearing import certificate as certificates
from seem_engine.clearing import certify, clear, find_faults
from seem_engine.clearing.engine import _listed
from seem_market.paths import find_paths
from seem_market.result import Result
from seem_sandbox.books import BookShape, load_map, make_case
from seem_verifier import verify as verifier
from tests.cases import bid, case_of, mesh, offer, path_through
from tests.engine.clearing.edge_cases import brute_force, edge_case, exact_total

HALF_A_CENT = Decimal("0.005")
WHOLE_OR_NOTHING = case_of([offer("O", "P", "X", 12, "20", in_full=True), bid("B", "Q", "Y", 8, "30")])


def tree_of(case, result):
    return json.loads(certify(case, result, 60).document)["tree"]


def verdict_on(case, result, tree):
    documents = case.model_dump_json(), result.model_dump_json(), json.dumps({"format": 1, "tree": tree})
    return verifier.verify(*(each.encode() for each in documents))


@cache
def tiny_books():
    cases = [edge_case(seed, orders=7, most_blocks=3, rules_version=1 + bool(seed % 5)) for seed in range(150)]
    return [(case, (result := clear(case, 0)), tree_of(case, result), brute_force(case)) for case in cases]


def nodes_of(tree):
    yield tree
    for branch in tree.get("branches", []):
        yield from nodes_of(branch)


def bound_if_accepted(case, tree):
    try:
        market = verifier.Market(json.loads(case.model_dump_json()))
        return Decimal(verifier.proven_bound(market, {"format": 1, "tree": tree})) / verifier.DOLLAR
    except (verifier.InvalidError, KeyError):
        return None


def test_each_tiny_book_is_proven_at_its_true_optimum():
    for seed, (case, result, tree, optimum) in enumerate(tiny_books()):
        assert verdict_on(case, result, tree).verdict == "optimal", f"seed {seed}"
        assert optimum <= bound_if_accepted(case, tree) < optimum + HALF_A_CENT, f"seed {seed}"
    assert {"in_full", "direction"} <= {
        name for *_, tree, _ in tiny_books() for node in nodes_of(tree) for name in node
    }


def test_each_larger_book_of_edge_cases_is_proven():
    cases = [edge_case(seed, orders=16, most_blocks=6, participants="PQRST") for seed in range(40)]
    for seed, case in enumerate(cases):
        result = clear(case, 0)
        assert verdict_on(case, result, tree_of(case, result)).verdict == "optimal", f"seed {seed}"


def triangle():
    """Three trades, each two of which share a limit of one block. Half of each would give 15."""
    network = mesh("X", "Y", "Z")
    x, y, z = (path_through(network, zone)[0].id for zone in "XYZ")
    return case_of(
        [
            each
            for zone in "XYZ"
            for each in (offer(f"O{zone}", "P", zone, 4, "20"), bid(f"B{zone}", "Q", zone, 4, "30"))
        ],
        network=mesh("X", "Y", "Z", interfaces={"XY": [x, y], "YZ": [y, z], "ZX": [z, x]}),
        atc=dict.fromkeys(network.limit_ids, 0) | dict.fromkeys([x, y, z]) | dict.fromkeys(["XY", "YZ", "ZX"], 4),
    )


def test_flows_that_are_not_whole_blocks_are_settled_by_a_sum_of_trades():
    tree = tree_of(case := triangle(), result := clear(case, 0))
    assert ("sum" in tree, *verdict_on(case, result, tree)[:2], result.total_benefit) == (True, "optimal", True, 10)


def changed_tree(tree, case, rng):
    tree = json.loads(json.dumps(tree))
    node, step = rng.choice(list(nodes_of(tree))), Decimal(rng.choice(["0.00000001", "0.01", "0.5", "7", "2000"]))
    one, other = rng.choice(case.orders), rng.choice(case.orders)
    if rng.random() < 0.3:  # a new branch, one or both halves of which are given lower prices below
        sink = case.network.zone_of_location[other.location].code
        direction = {"seller": one.participant, "buyer": other.participant, "sink": sink}
        split = rng.choice(
            [
                {"in_full": one.id},
                {"direction": direction},
                {"direction": direction | {"source": case.network.zone_of_location[one.location].code}},
                {"sum": {f"{one.side}s": [one.id]}, "at_most": rng.randint(-1, 2)},
                {"sum": {"segments": [rng.choice(case.network.segments).id]}, "at_most": rng.randint(-1, 2)},
            ]
        )
        halves = [json.loads(json.dumps(node)) for _ in range(2)]
        for leaf in (each for half in halves for each in nodes_of(half) if "sums" in each and "sum" in split):
            leaf["sums"].append(str(rng.choice([0, step])))
        node.clear()
        node.update(split, branches=halves)
    elif "branches" in node:
        rng.choice([node["branches"].reverse, lambda: node.update(branches=[node["branches"][0]] * 2)])()
    for leaf in (each for each in nodes_of(node) if "orders" in each):
        kind, name = rng.choice([("orders", one.id), ("limits", rng.choice(case.network.limit_ids))])
        leaf[kind][name] = f"{Decimal(leaf[kind].get(name, 0)) + rng.choice([-step, step]):f}"
        if leaf["orders"] and rng.random() < 0.6:
            name = rng.choice(sorted(leaf["orders"]))
            leaf["orders"][name] = f"{rng.choice([0, Decimal(leaf['orders'][name]) - step]):f}"
    return tree


def test_no_changed_certificate_proves_a_bound_under_the_optimum():
    rng, accepted = Random(0), []
    with_a_sum = (triangle(), None, tree_of(triangle(), clear(triangle(), 0)), 10)
    for case, _, tree, optimum in [*tiny_books(), *[with_a_sum] * 20]:
        for _ in range(20):
            bound = bound_if_accepted(case, changed := changed_tree(tree, case, rng))
            assert bound is None or bound >= optimum, changed
            accepted.append(bound is not None)
    assert 0.1 < sum(accepted) / len(accepted) < 0.9


def changed_case(case, rng):
    if rng.random() < 0.4:
        return case.model_copy(
            update={"atc_mw": {**case.atc_mw, **dict.fromkeys(rng.sample(sorted(case.atc_mw), 6), 12)}}
        )
    order, step = rng.choice(case.orders), Decimal(rng.choice(["0.01", "0.03", "1"]))
    better = {"price": order.price + (step if order.side == "bid" else -step)}
    change = rng.choice([better, {"mw": order.mw + 4}, {"in_full": False}, {"max_price": None}])
    orders = tuple(each.model_copy(update=change) if each is order else each for each in case.orders)
    return case.model_copy(update={"orders": orders})


def test_a_certificate_proves_no_false_bound_once_the_orders_or_the_atc_have_changed():
    rng, accepted = Random(0), []
    for case, _, tree, _ in tiny_books():
        for changed in (changed_case(case, rng) for _ in range(2)):
            bound = bound_if_accepted(changed, tree)
            assert bound is None or bound >= brute_force(changed)
            accepted.append(bound is not None)
    assert 0.1 < sum(accepted) / len(accepted) < 0.95


def cleared_without(case, left_out):
    result = clear(case.model_copy(update={"orders": tuple(e for e in case.orders if e is not left_out)}), 0)
    return result.model_copy(update={"unmatched": result.unmatched + _listed([(left_out, left_out.mw, "price")])})


def test_a_valid_matching_that_is_not_the_best_is_never_called_optimal():
    rng, tried = Random(0), 0
    for case, _, best_tree, optimum in tiny_books()[:80]:
        worse = cleared_without(case, rng.choice(case.orders))
        if exact_total(case, worse) <= optimum - HALF_A_CENT:
            tried, own_tree = tried + 1, tree_of(case, worse)
            assert {verdict_on(case, worse, each)[:2] for each in (best_tree, own_tree)} == {("within_gap", False)}
            assert not any(verdict_on(case, worse, changed_tree(own_tree, case, rng)).holds for _ in range(10))
    assert tried > 20


def changed_result(case, result, rng):
    data = result.model_dump(mode="json")
    exchange, field = rng.choice(data["exchanges"]), rng.choice(["price", "amount", "seller_benefit", "buyer_benefit"])
    side, path = rng.choice(["offer", "bid"]), find_paths(case.network)[rng.randrange(len(find_paths(case.network)))]
    changes = [
        lambda: exchange.update({field: str(Decimal(exchange[field]) + Decimal("0.01"))}),
        lambda: exchange.update(mw=exchange["mw"] + rng.choice([-4, 2, 4])),
        lambda: exchange.update({side: rng.choice(case.orders).id}),
        lambda: exchange.update(path=[each.id for each in path]),
        lambda: exchange["loss_charges"].pop(),
        lambda: data["exchanges"].append(exchange),
        lambda: data.update(total_benefit=str(Decimal(data["total_benefit"]) + Decimal("0.01"))),
    ]
    rng.choice(changes)()
    return Result.model_validate(data)


def test_the_verifier_and_the_engines_own_check_refuse_the_same_results():
    rng, refusals = Random(0), set()
    for case, result, tree, _ in (each for each in tiny_books()[:100] if each[1].exchanges):
        freed = case.model_copy(update={"atc_mw": dict.fromkeys(case.atc_mw), "min_counterparties": 0})
        divisible = case.model_copy(
            update={"orders": tuple(e.model_copy(update={"in_full": False}) for e in case.orders)}
        )
        looser = [freed, divisible, case.model_copy(update={"rules_version": 1})]
        for other in [*(changed_result(case, result, rng) for _ in range(6)), *(clear(each, 0) for each in looser)]:
            report = verdict_on(case, other, tree)
            assert (report.verdict == "invalid") == bool(find_faults(case, other)), report
            refusals.add(report.detail)
    for rule in ("its ATC", "only in part", "offsetting", "lacks counterparties", "no price", "more than its MW"):
        assert any(rule in each for each in refusals), rule


def test_the_verifier_finds_the_same_paths_as_the_engine():
    case = make_case(load_map(), seed=0, orders=400)
    market = verifier.Market(
        json.loads(case.model_copy(update={"atc_mw": dict.fromkeys(case.atc_mw)}).model_dump_json())
    )
    zones = {side: {e.party.zone for e in market.eligible.values() if e.side == side} for side in ("offer", "bid")}
    paths = [
        each for each in find_paths(case.network) if each[0].zone in zones["offer"] and each[-1].zone in zones["bid"]
    ]
    found = sorted(path.segments for lane in market.paths.values() for path in lane)
    assert (found, len(found) > 20_000) == (sorted(tuple(each.id for each in path) for path in paths), True)


@cache
def full_size():
    case = make_case(load_map(), seed=3, orders=400, shape=BookShape(half_spread=1.5, price_noise=3.6))
    return case, clear(case, 0)


def test_a_full_size_book_is_proven():
    assert verdict_on(*full_size(), tree_of(*full_size())).verdict == "optimal"


@pytest.mark.parametrize(("most_leaves", "time_limit_s"), [(1, 60), (2000, 0)])
def test_a_tree_that_is_cut_short_proves_the_gap_that_it_reached(monkeypatch, most_leaves, time_limit_s):
    monkeypatch.setattr(certificates, "MOST_LEAVES", most_leaves)
    made = certify(*full_size(), time_limit_s)
    report = verdict_on(*full_size(), json.loads(made.document)["tree"])
    assert (made.is_complete, report.verdict, report.holds) == (False, "within_gap", False)
    assert 0 <= Decimal(report.upper_bound) - made.upper_bound < Decimal("0.01")


@pytest.mark.parametrize(("declared", "holds"), [("20.00", True), ("19.99", False)])
def test_a_gap_holds_only_if_the_result_declares_all_of_it(declared, holds):
    result = clear(WHOLE_OR_NOTHING, 0).model_copy(update={"status": "within_gap", "upper_bound": Decimal(declared)})
    report = verdict_on(WHOLE_OR_NOTHING, result, {"orders": {"B": "10"}, "limits": {}, "sums": []})
    assert (report.verdict, report.upper_bound, report.holds) == ("within_gap", "20.00", holds)


LEAF = '{"orders": {"B": "10"}, "limits": {}, "sums": []}'


def nested(depth, sibling=lambda _inner: LEAF):
    tree = LEAF
    for _ in range(depth):
        tree = f'{{"in_full": "O", "branches": [{tree}, {sibling(tree)}]}}'
    return tree


BAD_TREES = {
    "a gain left": ('{"orders": {}, "limits": {}, "sums": []}', "has a gain left"),
    "a negative price": (LEAF.replace('"10"', '"20", "O": "-7"'), "negative price"),
    "a price on no limit": (LEAF.replace("{}", '{"X/X-Y": "1"}'), "missing or unknown"),
    "an unknown order": (LEAF.replace('"10"', '"10", "C": "1"'), "missing or unknown"),
    "a repeated field": (LEAF.replace('"10"', '"10", "B": "10"'), "twice"),
    "not a number": (LEAF.replace('"10"', "NaN"), "not a number"),
    "a vast number": (LEAF.replace('"10"', "1e999999999"), "not a number"),
    "too fine a price": (LEAF.replace('"10"', '"10.000000001"'), "not a multiple"),
    "one branch": (f'{{"in_full": "O", "branches": [{LEAF}]}}', "malformed"),
    "no branch": ('{"in_full": "O", "branches": []}', "malformed"),
    "a divisible order": (nested(1).replace('"O"', '"B"'), "can be filled in part"),
    "half a block": (f'{{"sum": {{}}, "at_most": 0.5, "branches": [{LEAF}, {LEAF}]}}', "not a multiple"),
    "an unpriced sum": (f'{{"sum": {{}}, "at_most": 0, "branches": [{LEAF}, {LEAF}]}}', "price each sum"),
    "too deep": (nested(201), "deeper than"),
    "too deep to read": ("[" * 100_000, "malformed"),
    "too many leaves": (nested(11, sibling=lambda inner: inner), "2,000 leaves"),
    "too large": (LEAF + " " * verifier.MOST_FILE_BYTES, "larger than"),
    "a list": ("[]", "malformed"),
}


@pytest.mark.parametrize("name", BAD_TREES)
def test_a_bad_certificate_is_refused_with_its_cause(name):
    tree, cause = BAD_TREES[name]
    documents = WHOLE_OR_NOTHING.model_dump_json(), clear(WHOLE_OR_NOTHING, 0).model_dump_json()
    report = verifier.verify(*(each.encode() for each in (*documents, f'{{"format": 1, "tree": {tree}}}')))
    assert (report.verdict, report.holds, "certificate" in report.detail) == ("invalid", False, True)
    assert cause in report.detail


def test_the_verifier_runs_by_itself_with_nothing_but_the_standard_library(tmp_path):
    result = clear(WHOLE_OR_NOTHING, 0)
    (tmp_path / "case").write_text(WHOLE_OR_NOTHING.model_dump_json())
    (tmp_path / "result").write_text(result.model_dump_json())
    (tmp_path / "certificate").write_text(certify(WHOLE_OR_NOTHING, result, 60).document)
    command = [sys.executable, "-I", "-S", shutil.copy(verifier.__file__, tmp_path), "case", "result", "certificate"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, "verdict: optimal"), done.stderr
