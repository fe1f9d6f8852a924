"""What can be checked of `docker-compose.yml` without a Docker engine. Compose itself says what each service gets."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml
from sqlalchemy import make_url

from seem_cli.hosting.services import SERVICES
from seem_cli.local.postgres import LocalPostgres
from seem_cli.local.processes import PartMissingError
from seem_common.settings import Settings
from tests.deployed.test_files import NAMES, ROOT, passes
from tests.parts import needed

FILE = ROOT / "docker-compose.yml"
WRITTEN = yaml.safe_load(FILE.read_text())["services"]
SETTINGS = {f"SEEM_{field.upper()}" for field in Settings.model_fields}
REQUIRED = {f"SEEM_{name}": name.lower() * 3 for name in ("POSTGRES_PASSWORD", "ENCRYPTION_KEY", "GRAFANA_PASSWORD")}
OF_THE_CONTAINER = {"SEEM_HOST", "SEEM_PORT", "SEEM_DATA_DIR"}
# Identity starts without the key, and needs it only for second factors.
KEEPERS = {"identity", *(service.name for service in SERVICES if service.keeps_secrets)}
HOLDERS = {
    "SEEM_DATABASE_URL": {*NAMES, "migrate"},
    "SEEM_TOKEN_SECRET": set(NAMES),
    "SEEM_TOKEN_PRIVATE_KEY": {"identity"},
    "SEEM_CHAIN_PRIVATE_KEY": {"engine"},
    "SEEM_ENCRYPTION_KEY": KEEPERS,
    "SEEM_PREVIOUS_ENCRYPTION_KEY": KEEPERS,
    "SEEM_KAFKA_SASL_PASSWORD": set(NAMES),
}


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def compose():
    if (standalone := Path.home() / ".cache/seem/compose/bin/docker-compose").exists():
        return [standalone]
    with needed():
        if not shutil.which("docker") or subprocess.run(["docker", "compose"], capture_output=True).returncode:
            raise PartMissingError("This needs Docker Compose, but no engine. See .ci/install-packages")
    return ["docker", "compose"]


@pytest.fixture
def configured(compose, tmp_path):
    """The services, as Compose would run them beside a `.env` of these variables."""

    def services(variables):
        shutil.copy(FILE, tmp_path)
        (tmp_path / ".env").write_text("".join(f"{name}={value}\n" for name, value in variables.items()))
        outside = {name: value for name, value in os.environ.items() if not name.startswith("SEEM_")}
        return json.loads(output_of(*compose, "config", "--format=json", cwd=tmp_path, env=outside))["services"]

    return services


def given_to(service):
    return {name: value for name, value in service.get("environment", {}).items() if value is not None}


def holders_of(text, services):
    return {name for name, service in services.items() if text in json.dumps(service)}


def test_the_compose_file_fits_its_schema():
    passes(sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE)


def test_compose_runs_every_service_after_the_migrations_and_checks_its_health():
    assert WRITTEN.keys() == {*NAMES, "portal", "migrate", "kafka", "postgres", "nginx", "prometheus", "grafana"}
    for name in [*NAMES, "portal"]:
        assert WRITTEN[name]["command"] == ["serve", name]
        assert WRITTEN[name]["depends_on"]["migrate"] == {"condition": "service_completed_successfully"}
        assert WRITTEN[name]["environment"].keys() <= SETTINGS
    assert [name for name, each in WRITTEN.items() if "healthcheck" not in each] == ["migrate"]


def test_compose_takes_secrets_from_the_environment_and_opens_only_loopback():
    for each in WRITTEN.values():
        for name, value in given_to(each).items():
            assert re.search(r"\$\{\w+:\?", str(value)) or not re.search("PASSWORD|SECRET|DATABASE_URL|_KEY$", name)
        assert all(port.startswith("127.0.0.1:") for port in each.get("ports", []))
        for mount in each.get("volumes", []):
            assert all((ROOT / path).exists() for path in re.findall(r"\./[\w./]+", mount))
    assert re.findall(r"^USER (.*)", (ROOT / "deploy/Dockerfile").read_text(), re.MULTILINE) == ["10001"]


def test_every_setting_in_the_env_file_reaches_the_services(configured):
    chosen = {name: f"<{name}>" for name in SETTINGS - OF_THE_CONTAINER}
    services = configured(REQUIRED | chosen)
    only_for = {"SEEM_API_URL": {"portal"}, "SEEM_CONNECTIONS_FILE": {"transmission", "tagging"}} | HOLDERS
    missed = {
        (name, service)
        for name, value in chosen.items()
        for service in only_for.get(name, NAMES)
        if given_to(services[service]).get(name) != value
    }
    assert missed == set(), "Name each setting in docker-compose.yml"


def test_each_secret_reaches_only_the_containers_that_need_it(configured):
    secrets = {f"SEEM_{name.upper()}" for name, field in Settings.model_fields.items() if "Secret" in str(field)}
    assert secrets == HOLDERS.keys()
    services = configured(REQUIRED | {name: f"<{name}>" for name in [*secrets, "ANOTHER_PROGRAMS"]})
    assert {name: holders_of(f"<{name}>", services) for name in secrets} == HOLDERS
    assert holders_of("<ANOTHER_PROGRAMS>", services) == set()
    assert holders_of(REQUIRED["SEEM_GRAFANA_PASSWORD"], services) == {"grafana"}
    assert holders_of(REQUIRED["SEEM_POSTGRES_PASSWORD"], configured(REQUIRED)) == {*NAMES, "migrate", "postgres"}
    assert not services["portal"].get("volumes")


def test_an_env_file_of_the_first_release_still_works(configured):
    services = configured(REQUIRED | {"SEEM_TOKEN_SECRET": "s" * 32})
    for name in NAMES:
        given = {key.removeprefix("SEEM_").lower(): value for key, value in given_to(services[name]).items()}
        given.pop("connections_file", None)  # which exists only in the container
        settings = Settings(**given)
        assert (settings.token_secret.get_secret_value(), settings.token_public_keys) == ("s" * 32, None)
        assert settings.kafka_bootstrap_servers == "kafka:9092"
        assert settings.database_url.get_secret_value().endswith("@postgres:5432/seem")


def test_every_log_and_every_tmpfs_is_bounded(configured):
    for service in configured(REQUIRED).values():
        assert service["logging"]["options"].keys() == {"max-size", "max-file"}
        assert all(re.search(r":size=\d+[mg]\b", each) for each in service.get("tmpfs", []))


# In place of Docker. What would run in the `postgres` or `migrate` container runs here, on a local server.
DOCKER = """
docker() {
  case "$*" in
    "compose exec -T postgres "*) "${@:5}" ;;
    "compose run --rm migrate "*) echo "seem ${*:5}" ;;
    "compose stop" | "compose up "*) ;;
    *) return 1 ;;
  esac
}
"""


def test_the_manuals_commands_back_up_and_restore_a_database(tmp_path):
    section = (ROOT / "docs/operators/deployment.md").read_text().partition("### Back-up and restore")[2]
    back_up, restore = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)[:2]
    with needed():
        server = LocalPostgres(tmp_path)
    url = make_url(server.url)
    environment = {"PATH": f"{server.programs}:{os.environ['PATH']}", "PGPASSWORD": url.password}
    environment |= {"PGHOST": url.host, "PGPORT": str(url.port)}

    def shell(script):
        return output_of("bash", "-euc", DOCKER + script, cwd=tmp_path, env=environment)

    with closing(server):
        server.start()
        shell("createdb -U seem seem; psql -U seem -c 'CREATE TABLE orders AS SELECT 1 AS id'")
        shell(back_up)
        shell("psql -U seem -c 'INSERT INTO orders VALUES (2)'")
        assert shell(restore).endswith("seem restored\n")
        assert shell("psql -U seem -Atc 'TABLE orders'") == "1\n"
        assert shell("psql -U seem -d seem_before_restore -Atc 'TABLE orders'") == "1\n2\n"
    assert (tmp_path / "seem.dump").stat().st_mode & 0o777 == 0o600
    assert re.fullmatch(r"\s*SEEM_KAFKA_PREFIX=restored-\d+\.\n", (tmp_path / ".env").read_text())
