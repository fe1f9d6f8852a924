import asyncio
import os
import shutil
from contextlib import ExitStack

import pytest
import structlog
import uvloop
from playwright.async_api import async_playwright

pytest.register_assert_rewrite("tests.harness")

from seem_common.http.server import tune_gc  # noqa: E402
from seem_common.settings import Settings  # noqa: E402
from seem_market.network import Network  # noqa: E402
from seem_sandbox.grid.server import open_grid  # noqa: E402
from tests import fork_server  # noqa: E402
from tests.harness import ATC_MW, MAP, Market, market_factory  # noqa: E402
from tests.parts import Parts  # noqa: E402
from tests.tagging.fixtures import TaggingHarness  # noqa: E402

# They go first, so that no process is left with one when the others have finished.
SLOWEST_GROUPS = (
    "kafka_and_portal",
    "tests/cli/test_commands.py",
    "tests/access/test_generated_requests.py",
    "tests/engine/clearing/test_optimality.py",
    "tests/access/test_walk.py",
    "tests/engine/test_outcomes.py",
)
DISTRIBUTED_OR_IN_A_BROWSER = ("tests/deployed/test_processes.py", "tests/deployed/test_commands.py", "tests/portal/")


def pytest_configure():
    # The loop that the commands run on. pytest-asyncio's own hook would replace it for a test that is not async.
    asyncio.set_event_loop_policy(uvloop.EventLoopPolicy())
    # By default a logged error is drawn with all its locals, which stops the event loop for seconds.
    structlog.dev.ConsoleRenderer.get_active().exception_formatter = structlog.dev.plain_traceback


def group_of(item):
    """One process of `make test` runs a whole group, so that the portal and the broker start once.

    Those two share a group, since a market of a dozen processes leaves a browser beside it too little of two cores.
    """
    backend = item.callspec.params.get("backend", "") if hasattr(item, "callspec") else ""
    file = item.nodeid.partition("::")[0]
    return "kafka_and_portal" if "kafka" in backend or file.startswith(DISTRIBUTED_OR_IN_A_BROWSER) else file


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    yield
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))
    ranks = {group: rank for rank, group in enumerate(SLOWEST_GROUPS)}
    items.sort(key=lambda item: (ranks.get(group_of(item), len(ranks)), item.path))


def pytest_collection_finish():
    tune_gc()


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


@pytest.fixture(scope="session")
async def browser():
    chromium = shutil.which("chromium") or pytest.fail("Install Chromium: .ci/install-packages")
    options = ["--disable-gpu", "--disable-software-rasterizer"]
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=chromium, args=options) as browser,
    ):
        yield browser


@pytest.fixture
def no_name_resolves(monkeypatch):
    """So that no webhook leaves the machine, whatever URL a test gives."""

    def resolve(host):
        raise OSError("no such name")

    monkeypatch.setattr("seem_notifier.addresses.resolve", resolve)


@pytest.fixture(scope="session")
def backend():
    """The bus and the database. A test that must hold on others overrides this with a mark from tests.parts."""
    return os.environ.get("SEEM_TEST_BACKEND", "embedded+sqlite")


@pytest.fixture
async def settings(backend, parts, tmp_path, request):
    """Each test has its own database, and its own topics."""
    async with parts.new_settings(backend, tmp_path, is_migrated="new_market" in request.fixturenames) as settings:
        yield settings


@pytest.fixture(autouse=True, scope="session")
def _quick_markets():
    with fork_server.running() as worker_command, pytest.MonkeyPatch.context() as patch:
        patch.setattr("seem_engine.worker.client.WORKER_COMMAND", worker_command)
        patch.setattr("seem_common.host._RELAY_GATHER_S", 0.02)
        yield


@pytest.fixture(scope="session")
async def saved_stores(parts, tmp_path_factory):
    """The folders that `Market.start_registered` and `Market.start_open` copy."""
    folders = {step: tmp_path_factory.mktemp(step.__name__) for step in (Market.register, Market.open)}
    for step, folder in folders.items():
        async with (
            parts.new_settings("embedded+sqlite", folder, is_migrated=True) as settings,
            market_factory(settings) as new_market,
        ):
            market = new_market()
            await market.start()
            await step(market)
            await market.settle()
    return folders


@pytest.fixture
async def new_market(settings, saved_stores, monkeypatch):
    """Makes markets that are not yet started. Asking for `monkeypatch` makes patches last until they stop."""
    async with market_factory(settings, saved_stores) as make:
        yield make


@pytest.fixture(scope="class")
def class_monkeypatch():
    with pytest.MonkeyPatch.context() as patch:
        yield patch


@pytest.fixture(scope="class")
async def new_class_market(backend, parts, tmp_path_factory, saved_stores, class_monkeypatch):
    """The same, for a market that the tests of one class share. None of them may change what another looks at."""
    folder = tmp_path_factory.mktemp("market")
    async with (
        parts.new_settings(backend, folder, is_migrated=True) as settings,
        market_factory(settings, saved_stores) as make,
    ):
        yield make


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
    await market.start_registered(without=("engine", "identity", "notifier", "reporting", "tagging"))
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
