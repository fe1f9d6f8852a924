from itertools import product

import numpy as np
import pytest

from seem_engine.clearing.subsets import Subsets, knapsack

GAP = 12
EVERY_SUBSET = np.array(list(product([False, True], repeat=9)))


@pytest.fixture(scope="module")
def pools():
    rng = np.random.default_rng(0)
    return [(rng.choice([-3, -2, 2, 3, 5], 9), rng.integers(0, 9, 9)) for _ in range(30)]


def cheapest_by_volume(subsets, sizes, costs):
    by_falling_cost = sorted(zip(subsets @ costs, subsets @ sizes, strict=True), reverse=True)
    return {volume: cost for cost, volume in by_falling_cost if cost <= GAP}


def allowed_subsets(sizes, costs):
    table = Subsets(np.arange(9), knapsack(sizes, costs, GAP))
    is_allowed = ~EVERY_SUBSET[:, table.unused].any(axis=1)
    for (first, is_first_in), (second, is_second_in) in table.exclusions():
        is_allowed &= (EVERY_SUBSET[:, first] != is_first_in) | (EVERY_SUBSET[:, second] != is_second_in)
    return EVERY_SUBSET[is_allowed]


def test_the_cheapest_way_to_move_each_volume_stays_allowed(pools):
    for sizes, costs in pools:
        allowed = allowed_subsets(sizes, costs)
        assert cheapest_by_volume(allowed, sizes, costs) == cheapest_by_volume(EVERY_SUBSET, sizes, costs)


def test_most_other_subsets_are_ruled_out(pools):
    assert sum(len(allowed_subsets(*pool)) for pool in pools) < 0.1 * len(pools) * len(EVERY_SUBSET)
