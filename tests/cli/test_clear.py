import json
from decimal import Decimal
from unittest.mock import Mock

import pytest
from typer.testing import CliRunner

from seem_cli.commands import clear as clear_module
from seem_cli.main import app
from seem_engine import clearing
from tests.cases import bid, case_data, mesh, offer

EXHAUSTED = "Every offer that it could have traded with was fully matched."


def seem(*arguments, **more):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False, **more)


@pytest.fixture
def data():
    orders = [offer("Ö1", "P", "X", 48, "20.00"), bid("B1", "Q", "Y", 56, 30.1)]
    return case_data(
        orders, losses={"X": ("24.00", "1.95"), "Y": ("32.00", "2.00")}, profiles={"P": {"sources": ["X.GEN"]}}
    )


@pytest.fixture
def file(tmp_path):
    return tmp_path / "case.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_result_however_the_file_was_saved(data, file, encoding):
    file.write_text(json.dumps(data, ensure_ascii=False, indent=1), encoding=encoding, newline="\r\n")
    assert json.loads(seem("clear", file, "--json", "--seed", 7).stdout) == {
        "status": "optimal",
        "seed": 7,
        "total_benefit": "107.90",
        "exchanges": [
            {
                "offer": "Ö1",
                "bid": "B1",
                "mw": 48,
                "path": ["X/X-Y", "Y/X-Y"],
                "price": "24.96",
                "amount": "299.52",
                "seller_benefit": "53.90",
                "buyer_benefit": "54.00",
                "loss_charges": [
                    {"provider": "X", "payer": "seller", "amount": "5.62"},
                    {"provider": "Y", "payer": "buyer", "amount": "7.68"},
                ],
            }
        ],
        "unmatched": [{"order": "B1", "mw": 8, "reason": "exhausted", "explanation": EXHAUSTED}],
    }


def test_the_table_shows_each_exchange_and_ids_stay_text(data, file):
    data["orders"][0]["id"] = "[/bold]:zap:"
    file.write_text(json.dumps(data))
    lines = [" ".join(line.split()) for line in seem("clear", file).stdout.splitlines()]
    assert lines[0] == "Interval 2026-07-15 14:15 CDT, 2 orders, seed 0"
    assert "[/bold]:zap: P B1 Q 48 24.96 299.52 53.90 54.00 X > Y" in lines
    assert f"B1 Q bid 8 exhausted {EXHAUSTED}" in lines
    assert lines[-1] == "Total benefit: $107.90, proven optimal."


def test_the_example_clears_directly_or_through_a_pipe():
    piped = seem("clear", "-", input=seem("example").stdout).stdout
    assert piped == seem("clear", "--example").stdout
    assert "WEST > MID > EAST" in piped


def test_the_time_limit_is_reported():
    assert "time limit passed" in seem("clear", "--example", "--time-limit", 0).stdout


DELETE = object()


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("orders.0.location", "MARS", "orders[0].location: unknown location 'MARS'"),
        ("orders.0.location", "Y.GEN", "orders[0].location: 'Y.GEN' is not a source of participant 'P'"),
        ("orders.0.participant", "Z", "orders[0].participant: unknown participant 'Z'"),
        ("orders.0.id", "B1", "orders[1].id: duplicate: 'B1' is also at orders[0]"),
        ("orders.0.id", "a\x1b[2J", r"orders[0].id: 'a\x1b[2J' holds a control"),
        ("orders.0.mw", 0, "orders[0].mw: 0 is not a positive multiple of 4 MW"),
        ("orders.0.mw", 6, "orders[0].mw: 6 is not a positive multiple of 4 MW"),
        ("orders.0.mw", 100_004, "orders[0].mw: 100004 is over the limit of 100,000 MW"),
        (
            "orders.1",
            offer("O2", "P", "X", 99_956, "1"),
            "orders[1].mw: the offers of 'P' for this interval would total 100,004",
        ),
        ("orders.0.price", "20.001", "orders[0].price: 20.001 has more than 2 decimals"),
        ("orders.0.price", 20.001, "orders[0].price: 20.001 has more than 2 decimals"),
        ("orders.0.price", float("nan"), "orders[0].price: NaN is not a finite number"),
        ("orders.0.price", DELETE, "orders[0].price: is required"),
        ("orders.0.infull", True, "orders[0].infull: is not a known field"),
        ("orders.0.side", "sell", "orders[0].side: must be 'offer' or 'bid'"),
        ("orders.1.max_price", "5", "orders[1].max_price: only an offer"),
        ("interval_start", "2026-07-15T14:15:00", "interval_start: 2026-07-15T14:15:00 has no UTC offset"),
        (
            "interval_start",
            "2026-07-15T14:20:00Z",
            "interval_start: 2026-07-15T14:20:00+00:00 is not on the quarter hour",
        ),
        ("interval_start", 1784142900, "interval_start: 1784142900 is not a time"),
        ("losses.Y", DELETE, "losses: provider 'Y' has no loss rate and factor"),
        ("losses.Y.factor_pct", "100.1", "losses.Y.factor_pct: 100.1 is outside 0 to 100 percent"),
        ("atc_mw.X/X-Q", 4, "atc_mw: unknown segment or interface 'X/X-Q'"),
        ("atc_mw.X/X-Y", "lots", "atc_mw.X/X-Y: 'lots' is not a finite number"),
        ("participants.0.no_sell_to", ["Q"], "participants[0].no_sell_to: unknown balancing area 'Q'"),
        ("network.segments.0.to", ["Q"], "network.segments[0].to: unknown zone 'Q'"),
        ("network.segments.0.id", "X/X-Y", "network.segments[1].id: duplicate"),
    ],
)
def test_a_bad_case_is_refused_with_its_place_and_cause(data, file, place, value, message):
    *steps, last = [int(step) if step.isdigit() else step for step in place.split(".")]
    holder = data
    for step in steps:
        holder = holder[step]
    if value is DELETE:
        del holder[last]
    else:
        holder[last] = value
    file.write_text(json.dumps(data))
    done = seem("clear", file)
    assert (done.exit_code, done.stdout) == (2, "")
    assert f"seem: {file}: {message}" in done.stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot be read: No such file"),
        (b"", "empty"),
        (b'{\n"orders": [}', "line 2, column 12: not valid JSON"),
        (b'{"note":\n"caf\xe9"}', "line 2: not valid UTF-8"),
        (b'{"orders": [], "orders": []}', "'orders' appears twice"),
        (b"[]", "must be an object"),
        (b"[" * 50_000, "nested too deeply"),
        (b"9" * 5000, "too large"),
        (b" " * (2**20 + 1), "larger than the limit of 1 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_is_refused_with_its_cause(file, monkeypatch, content, message):
    monkeypatch.setattr(clear_module, "MAX_CASE_BYTES", 2**20)
    if content is not None:
        file.write_bytes(content)
    done = seem("clear", file)
    assert done.exit_code == 2
    assert message in done.stderr


def test_a_map_with_too_many_paths_is_refused(file):
    file.write_text(json.dumps(case_data([], network=mesh(*"ABCDEFGHIJKL"))))
    done = seem("clear", file)
    assert done.exit_code == 2
    assert "network.segments: the map has more than 1,000,000 paths" in done.stderr


@pytest.mark.parametrize("rule", ["best-found", "best_found"])
def test_the_gap_and_the_rule_for_the_time_limit_reach_the_engine(rule, monkeypatch):
    monkeypatch.setattr(clearing, "clear", spy := Mock(wraps=clearing.clear))
    assert seem("clear", "--example", "--mip-gap", "1e-3", "--at-time-limit", rule).exit_code == 0
    assert spy.call_args.kwargs == {"mip_gap": Decimal("0.001"), "at_time_limit": "best_found"}


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--mip-gap", "-0.1", "not a fraction"),
        ("--mip-gap", "5", "not a fraction"),
        ("--mip-gap", "nan", "not a finite number"),
        ("--at-time-limit", "wait", "neither no-matches nor"),
    ],
)
def test_a_bad_parameter_exits_2_with_its_flag_and_cause(flag, value, cause):
    done = seem("clear", "--example", flag, value)
    assert (done.exit_code, done.stdout) == (2, "")
    assert flag in done.stderr
    assert cause in done.stderr
