import os
import shutil
import uuid
from contextlib import ExitStack, nullcontext

import pytest
import structlog
import uvloop

pytest.register_assert_rewrite("tests.harness")

from seem_cli.commands.maintenance import migrate_all  # noqa: E402
from seem_common.http.server import tune_gc  # noqa: E402
from seem_common.settings import Settings  # noqa: E402
from seem_market.network import Network  # noqa: E402
from seem_sandbox.grid.server import open_grid  # noqa: E402
from seem_sandbox.manual_clock import ManualClock  # noqa: E402
from tests.harness import ATC_MW, BEGINNING, MAP, Market  # noqa: E402
from tests.parts import Parts, new_database, run_aside  # noqa: E402
from tests.tagging.fixtures import TaggingHarness  # noqa: E402


def pytest_configure():
    # By default a logged error is drawn with all its locals, which stops the event loop for seconds.
    structlog.dev.ConsoleRenderer.get_active().exception_formatter = structlog.dev.plain_traceback


def pytest_collection_finish():
    tune_gc()


def pytest_asyncio_loop_factories(config, item):
    """The loop that the commands run on."""
    return {"uvloop": uvloop.new_event_loop}


@pytest.fixture(autouse=True, scope="session")
def _ignore_the_developers_settings():
    with pytest.MonkeyPatch.context() as patch:
        for name in Settings.model_fields:
            patch.delenv(f"SEEM_{name.upper()}", raising=False)
        yield


@pytest.fixture(scope="session")
def parts(tmp_path_factory):
    """A real Kafka broker and a real PostgreSQL server, each started when it is first asked for."""
    with ExitStack() as stack:
        yield Parts(stack, tmp_path_factory.mktemp("parts"))


@pytest.fixture
def no_name_resolves(monkeypatch):
    """So that no webhook leaves the machine, whatever URL a test gives."""

    def resolve(host):
        raise OSError("no such name")

    monkeypatch.setattr("seem_notifier.addresses.resolve", resolve)


@pytest.fixture
def backend():
    """The bus and the database. A test that must hold on others overrides this with a mark from tests.parts."""
    return os.environ.get("SEEM_TEST_BACKEND", "embedded+sqlite")


@pytest.fixture
async def settings(backend, parts, tmp_path, request):
    """Each test has its own database, and its own topics."""
    bus, database = backend.split("+")
    chosen = {"data_dir": tmp_path}
    if bus == "kafka":
        chosen |= {"kafka_bootstrap_servers": parts.kafka, "kafka_prefix": f"test-{uuid.uuid4().hex[:12]}."}
    is_for_a_market = database == "postgresql" and "new_market" in request.fixturenames
    template = parts.migrated_database if is_for_a_market else "template1"
    async with new_database(parts.postgresql, template) if database == "postgresql" else nullcontext() as url:
        yield Settings(**chosen, database_url=url)


@pytest.fixture(scope="session")
def migrated_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("migrated")
    run_aside(migrate_all(Settings(data_dir=folder)))
    return folder


@pytest.fixture
async def new_market(settings, migrated_files, monkeypatch):
    """Makes markets that are not yet started. Those of one test are replicas: they share stores and clock."""
    shutil.copytree(migrated_files, settings.data_dir, dirs_exist_ok=True)  # quicker than migrating each time
    monkeypatch.setattr("seem_common.host._RELAY_GATHER_S", 0.02)
    clock, markets = ManualClock(BEGINNING), []

    def make(**changes):
        markets.append(Market(settings.model_copy(update=changes), clock))
        return markets[-1]

    yield make
    for each in markets:
        await each.stop()


@pytest.fixture
async def market(new_market):
    """Every service, with nothing in it."""
    market = new_market()
    await market.start()
    return market


@pytest.fixture
async def intake_market(new_market):
    """The services that take input, with the example's map and participants. No engine, so no solver to start."""
    market = new_market()
    await market.start(without=("engine", "identity", "notifier", "reporting", "tagging"))
    await market.register()
    return market


@pytest.fixture
async def grid():
    """The sandbox's OASIS nodes and tag authority, with the example's ATC in every hour."""
    offered_mw = ATC_MW | {"PTP1/BA1-BA3": 0, "PTP3/BA1-BA3": 0}
    async with open_grid(Network.model_validate(MAP), lambda hour: offered_mw) as grid:
        yield grid


@pytest.fixture
def tagging(grid, new_market, tmp_path):
    return TaggingHarness(new_market, grid, tmp_path)
