import subprocess
import sys

import pytest

from seem_engine.clearing import clear
from seem_sandbox.books import load_map, make_case
from tests.cases import bid, case_of, mesh, offer

SEEDS = range(400)
FAIR = range(165, 236)  # 200, within 3.5 standard deviations
BID = bid("B", "R", "Y", 40, "30")

# In each, the first offer should sell to the last order half the time.
TIES = {
    "two sellers": [offer("O1", "P", "X", 40, "20"), offer("O2", "Q", "X", 40, "20"), BID | {"in_full": True}],
    "ids and arrival swapped": [offer("O2", "Q", "X", 40, "20"), offer("O1", "P", "X", 40, "20"), BID],
    "one participant's equal orders": [offer("O1", "P", "X", 40, "20"), offer("O2", "P", "X", 40, "20"), BID],
    "a large and a small order": [offer("O1", "P", "X", 400, "20"), offer("O2", "Q", "X", 40, "20"), BID],
    "in full or not": [offer("O1", "P", "X", 40, "20", in_full=True), offer("O2", "Q", "X", 40, "20"), BID],
    "two zones": [offer("O1", "P", "X", 40, "19.50"), offer("O2", "Q", "Y", 40, "20"), BID],
    "unlike whole orders": [
        offer("O1", "P", "Y", 40, "22", in_full=True),
        offer("O2", "Q", "Y", 32, "20", in_full=True),
        BID,
    ],
    "pairing": [
        *(offer("O1", "P", "X", 4, "20"), offer("O2", "Q", "X", 4, "24")),
        *(bid("B1", "R", "Y", 4, "30"), bid("B2", "S", "Y", 4, "40")),
    ],
    "pairing within two participants": [
        *(offer("O1", "P", "X", 4, "20"), offer("O2", "P", "X", 4, "24")),
        *(bid("B1", "R", "Y", 4, "30"), bid("B2", "R", "Y", 4, "40")),
    ],
    "which way two traders trade": [
        *(offer("O1", "P", "Y", 4, "20"), offer("O2", "Q", "Y", 8, "25")),
        *(bid("B1", "P", "Y", 8, "30"), bid("B2", "Q", "Y", 4, "30")),
    ],
}


@pytest.mark.parametrize("name", TIES)
def test_a_tie_splits_evenly(name):
    orders = TIES[name]
    case = case_of(
        orders,
        network=mesh("X", "Y"),
        losses={"X": ("25", "2"), "Y": ("27", "2") if name == "two zones" else ("0", "0")},
    )
    results = [clear(case, seed) for seed in SEEDS]
    wins = sum(
        any((e.offer, e.bid) == (orders[0]["id"], orders[-1]["id"]) for e in result.exchanges) for result in results
    )
    assert len({result.total_benefit for result in results}) == 1
    assert wins in FAIR


def test_the_order_of_the_lists_changes_nothing():
    case = make_case(load_map(), seed=5)
    backwards = case.model_copy(update={"orders": case.orders[::-1], "participants": case.participants[::-1]})
    assert clear(case, 9) == clear(backwards, 9) != clear(case, 10)


def test_one_seed_gives_the_same_bytes_in_any_process(tmp_path):
    case = make_case(load_map(), seed=6, orders=400)
    (tmp_path / "case.json").write_text(case.model_dump_json())
    command = [
        sys.executable,
        "-m",
        "seem_cli",
        "clear",
        "case.json",
        "--json",
        "--seed",
        "7",
    ]
    outputs = {subprocess.check_output(command, cwd=tmp_path, env={"PYTHONHASHSEED": salt}) for salt in "12"}
    assert outputs == {clear(case, 7).model_dump_json(indent=2).encode() + b"\n"}
