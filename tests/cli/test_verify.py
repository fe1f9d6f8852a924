import json

import pytest

from tests.cases import bid, case_data, offer
from tests.cli.test_clear import seem


@pytest.fixture
def files(tmp_path):
    case, result, certificate = (tmp_path / f"{name}.json" for name in ("case", "result", "certificate"))
    orders = [offer("Ö1", " P ", "X", "48", "20.00"), bid("B1", "Q", "Y", 56.0, 30.1)]
    case.write_text(json.dumps(case_data(orders, losses={"X": ("24.00", 1.95)})))
    result.write_text(seem("clear", case, "--json", "--certificate", certificate).stdout, encoding="utf-8")
    return case, result, certificate


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_what_seem_clear_writes_is_optimal_however_the_files_were_saved(files, encoding):
    for each in files:
        each.write_text(each.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    done = seem("verify", *files, "--json")
    report = json.loads(done.stdout)
    assert (done.exit_code, report["verdict"], report["upper_bound"]) == (0, "optimal", "115.59")


def test_a_result_that_is_not_proven_exits_1(files):
    files[2].write_text('{"format": 1, "tree": {"orders": {"B1": "11"}, "limits": {}, "sums": []}}')
    done = seem("verify", *files)
    assert (done.exit_code, done.stdout.splitlines()[0]) == (1, "verdict: within_gap")
    assert "upper_bound: 154.00" in done.stdout


def test_files_in_the_wrong_order_are_invalid(files):
    done = seem("verify", *reversed(files))
    assert (done.exit_code, "The case is malformed: 'network' is missing" in done.stdout) == (1, True)


@pytest.mark.parametrize("arguments", [[], ["a", "b"], ["a", "b", "c"], ["--receipt", "a", "--chain", "b"]])
def test_a_wrong_command_exits_2(arguments):
    assert seem("verify", *arguments).exit_code == 2
