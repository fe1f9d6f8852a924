import json
import signal
import subprocess

import psutil
import pytest

from seem_cli.hosting.services import SERVICES
from seem_cli.local import kafka, postgres
from tests.cli.test_commands import SEEM, assert_refused, first_cleared, running, seem, sign_in
from tests.parts import needed

on_postgresql = pytest.mark.parametrize("backend", ["embedded+postgresql"])


def test_the_distributed_demo_clears_and_stops_everything_that_it_started(tmp_path):
    with needed():
        kafka.java_command()
    with running("demo", tmp_path, "--distributed", "--pace", "0") as (process, http):
        try:
            assert first_cleared(process)
            credentials = json.loads((tmp_path / "demo-credentials.json").read_text())
            assert http.get("/exchanges?limit=1", headers=sign_in(http, credentials[0])).json()["next"]
            started = psutil.Process(process.pid).children(recursive=True)
            assert {"java", "postgres"} <= {each.name() for each in started}

            [database] = (each for each in psutil.Process(process.pid).children() if each.name() == "postgres")
            database.send_signal(signal.SIGINT)
            assert next(line for line in process.stdout if "PostgreSQL has stopped" in line)
            assert first_cleared(process)
            intervals = http.get("/intervals", headers=sign_in(http, credentials[0])).json()["items"]
            assert {each["outcome"] for each in intervals} <= {"cleared", None}
            started += psutil.Process(process.pid).children(recursive=True)
        finally:
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=120)[1]
    assert (process.returncode, errors) == (0, "")
    assert [each for each in psutil.wait_procs(started, timeout=10)[1] if each.status() != psutil.STATUS_ZOMBIE] == []


@on_postgresql
def test_migrate_is_safe_at_once_and_again(settings):
    variables = {"SEEM_DATABASE_URL": settings.database_url.get_secret_value()}
    rivals = [subprocess.Popen([*SEEM, "migrate"], env=variables, stdout=subprocess.DEVNULL) for _ in range(3)]
    assert [each.wait(120) for each in rivals] == [0, 0, 0]
    assert seem("migrate", **variables).stdout.count("up to date") == len(SERVICES) + 1  # and the clock


@on_postgresql
def test_a_database_without_a_market_is_neither_audited_nor_called_restored(settings):
    for command in ("audit", "restored"):
        assert_refused(seem(command, SEEM_DATABASE_URL=settings.database_url.get_secret_value()), "holds no market")


def test_reset_admin_replaces_the_administrators_credentials(tmp_path):
    assert_refused(seem("reset-admin", "--data-dir", tmp_path), "holds no market")
    with running("up", tmp_path) as (_, http):
        [old] = json.loads((tmp_path / "admin-credentials.json").read_text())
        [new] = json.loads(seem("reset-admin", "--data-dir", tmp_path).stdout)
        assert http.get("/users", headers=sign_in(http, new)).is_success
        assert http.post("/token", data={"grant_type": "client_credentials", **old}).status_code == 401


def test_serve_says_what_it_lacks():
    assert_refused(seem("serve", "intaek"), "They are: identity, network")
    assert_refused(
        seem("serve", "intake", SEEM_TOKEN_SECRET="x" * 32), "SEEM_DATABASE_URL, SEEM_KAFKA_BOOTSTRAP_SERVERS"
    )


@pytest.mark.parametrize(("ci", "verdict"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_a_missing_part_says_what_to_install_and_fails_only_in_ci(monkeypatch, tmp_path, ci, verdict):
    monkeypatch.setenv("CI", ci)
    monkeypatch.setenv("PATH", str(tmp_path))
    for finder in ("system_programs", "wheel_programs"):
        monkeypatch.setattr(postgres, finder, lambda: None)
    for part in (kafka.LocalKafka, postgres.LocalPostgres):
        with pytest.raises(verdict, match="apt-get install"), needed():
            part(tmp_path)
