"""`seem up`, `seem demo` and `seem migrate`, as real processes."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import pytest
from typer.testing import CliRunner

from seem_cli.main import app
from seem_common.auth.tokens import Role

SEEM = [sys.executable, "-m", "seem_cli"]
CLEARED = re.compile(r"^(\S+ \S+ C[SD]T)  cleared +\d+ orders +[1-9]\d* exchanges", re.MULTILINE)


def seem(*arguments, **variables):
    environment = os.environ | variables
    return subprocess.run([*SEEM, *map(str, arguments)], capture_output=True, text=True, timeout=240, env=environment)


@contextmanager
def running(command, data_dir, *options):
    arguments = [*SEEM, command, "--port", "0", "--data-dir", str(data_dir), *options]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = next(
                found[1] for line in process.stdout if (found := re.search(r"running at (http://[\d.:]+)", line))
            )
            with httpx.Client(base_url=f"{url}/api/v1", trust_env=False, timeout=60) as http:
                yield process, http
        finally:
            process.kill()


def sign_in(http, credentials):
    form = {"grant_type": "client_credentials", **credentials}
    return {"Authorization": f"Bearer {http.post('/token', data=form).json()['access_token']}"}


def children_of(process):
    table = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True, check=True).stdout
    return [pid for pid, parent in map(str.split, table.splitlines()) if int(parent) == process.pid]


def have_ended(pids):
    for _ in range(300):
        states = subprocess.run(["ps", "-o", "stat=", "-p", ",".join(pids)], capture_output=True, text=True).stdout
        if all(state.startswith("Z") for state in states.split()):
            return True
        time.sleep(0.1)
    return False


def first_cleared(process):
    return next(found.group(1) for line in process.stdout if (found := CLEARED.match(line)))


def in_mid_tagging(http, admin):
    """The progress of the next interval that has some exchanges reserved, and some still pending."""
    give_up_s = time.monotonic() + 240
    while time.monotonic() < give_up_s:
        for each in http.get("/tags/progress", headers=admin).json()["items"]:
            if each["reserved"] and each["pending"]:
                return each
        time.sleep(0.02)
    raise AssertionError("No interval was seen in mid-tagging.")


def assert_refused(finished, message):
    assert finished.returncode == 2
    assert message in finished.stderr
    assert "Traceback" not in finished.stderr


def test_the_demo_survives_kill_9_with_nothing_lost_and_its_clock_going_forward(tmp_path):
    path = tmp_path / "demo-credentials.json"
    with running("demo", tmp_path, "--pace", "0") as (process, http):
        first = first_cleared(process)
        credentials = json.loads(path.read_text())
        admin = sign_in(http, next(each for each in credentials if each["role"] == "admin"))
        exchanges = http.get("/exchanges", headers=admin).json()["items"]
        # A visitor can stop a simulated company, and the demo must go on without it.
        security = sign_in(http, next(each for each in credentials if each["role"] == "security_admin"))
        assert http.put("/trading-stop", headers=security).is_success
        workers = children_of(process)
        half_tagged = in_mid_tagging(http, admin)
        process.kill()
    assert len(workers) in (1, 2, 3)  # the engine's, and an auction's and a study's if they have started
    assert have_ended(workers)
    assert {each["role"] for each in credentials} == set(Role)
    assert path.stat().st_mode & 0o777 == 0o600

    with running("demo", tmp_path, "--pace", "0") as (process, http):
        assert http.get("/clock").json()["first_open_interval"] > half_tagged["interval_start"]
        assert first_cleared(process) != first
        progress = http.get("/tags/progress", params={"interval_start": half_tagged["interval_start"]}, headers=admin)
        assert [each["executed"] for each in progress.json()["items"]] == [half_tagged["exchanges"]]
        assert http.get("/exchanges", headers=admin).json()["items"][: len(exchanges)] == exchanges
        intervals = http.get("/intervals", headers=admin).json()["items"]
        assert {each["outcome"] for each in intervals} <= {"cleared", None}
        workers = children_of(process)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)
    assert have_ended(workers)
    assert json.loads(path.read_text()) == credentials
    assert_refused(seem("up", "--port", 0, "--data-dir", tmp_path), "holds a demo")


@pytest.mark.parametrize(("time_limit_s", "cleared", "exit_code"), [("100", 1, 0), ("1e-9", 0, 1)])
def test_the_demo_exits_0_only_if_every_interval_cleared(tmp_path, time_limit_s, cleared, exit_code):
    options = ("--port", 0, "--data-dir", tmp_path, "--intervals", 1, "--pace", 0, "--start", "2026-07-15T14:00")
    finished = seem("demo", *options, SEEM_TIME_LIMIT_S=time_limit_s)
    assert (finished.returncode, len(CLEARED.findall(finished.stdout))) == (exit_code, cleared)
    assert f"{cleared} of 1 intervals cleared" in finished.stdout


def test_a_new_demo_trades_its_first_hours_at_once_and_then_keeps_its_pace(tmp_path):
    with running("demo", tmp_path, "--start", "2026-11-01T01:30-06:00", "--warm-up", "2", "--pace", "900") as (
        process,
        http,
    ):
        starts = [first_cleared(process) for _ in range(8)]
        hours = http.get("/public/reports/hourly", params={"date": "2026-11-01"}).json()["items"]
        clock = http.get("/clock").json()
    assert (starts[0], starts[-1]) == ("2026-11-01 01:00 CDT", "2026-11-01 01:45 CST")
    assert any(each["weighted_average_price"] for each in hours)
    assert clock["first_open_interval"] == "2026-11-01T08:00:00Z"
    again = seem("demo", "--port", 0, "--data-dir", tmp_path, "--start", "2026-11-01T01:30-06:00", "--warm-up", 1)
    assert_refused(again, "01:30 CDT, which is --start less a --warm-up of 1. Leave out --start")


@pytest.mark.parametrize("text", ["2026-11-01T01:30", "2027-03-14T02:30", "soon"])
def test_a_start_that_is_not_one_moment_is_refused(text):
    finished = CliRunner().invoke(app, ["demo", "--start", text])
    assert (finished.exit_code, "--start" in finished.stderr) == (2, True)


def test_up_lets_the_first_administrator_in_and_keeps_its_directory_to_itself(tmp_path):
    assert seem("migrate", "--data-dir", tmp_path).returncode == 0
    with running("up", tmp_path) as (process, http):
        path = tmp_path / "admin-credentials.json"
        [credentials] = json.loads(path.read_text())
        assert path.stat().st_mode & 0o777 == 0o600
        assert http.get("/participants", headers=sign_in(http, credentials)).json() == {"items": [], "next": None}
        assert_refused(seem("up", "--port", 0, "--data-dir", tmp_path), "in use by another seem")
        process.terminate()
        output, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (0, "")
    assert credentials["client_secret"] not in output


def test_a_market_that_cannot_start_says_why(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert_refused(seem("demo", "--port", taken.getsockname()[1], "--data-dir", tmp_path), "already in use")
    assert_refused(seem("up", "--data-dir", tmp_path, SEEM_TIME_LIMIT_S="soon"), "SEEM_TIME_LIMIT_S")
    (tmp_path / "clock.sqlite3").write_text("not a database, but long enough to be read as one" * 9)
    assert_refused(seem("migrate", "--data-dir", tmp_path), "Cannot use the store")


@pytest.mark.parametrize(
    ("module", "unwanted"), [("seem_cli.main", {"fastapi", "sqlalchemy"}), ("seem_cli.commands.demo", {"ortools"})]
)
def test_a_process_imports_only_what_it_needs(module, unwanted):
    program = f"import sys, seem_cli.main, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert module in loaded
    assert unwanted.isdisjoint(loaded)
