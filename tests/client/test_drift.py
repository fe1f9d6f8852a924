"""The client against the OpenAPI document."""

import subprocess
import sys
import tomllib

import pytest

from seem_cli.hosting.services import SERVICES
from seem_client import AsyncClient, Client
from seem_common.http.app import routed_app
from seem_common.http.routes import API_PREFIX
from seem_notifier.handlers import TYPES
from tools.client_methods import CLIENT_ROLES, LEFT_OUT, METHODS
from tools.generate_client import PACKAGE, generated


@pytest.fixture(scope="module")
def document():
    return routed_app(SERVICES).openapi()


def test_the_generated_files_are_current(document):
    assert [path.name for path, text in generated(document).items() if path.read_text() != text] == [], "make client"


def test_each_route_of_a_trader_a_reader_or_a_provider_has_a_method(document):
    theirs = {
        f"{verb.upper()} {path.removeprefix(API_PREFIX)}"
        for path, routes in document["paths"].items()
        for verb, route in routes.items()
        if path.startswith(API_PREFIX) and CLIENT_ROLES & set(route.get("x-roles") or CLIENT_ROLES)
    }
    assert theirs == {route for methods in METHODS.values() for route in methods.values()} | LEFT_OUT.keys()


def test_the_document_describes_the_payload_of_every_webhook(document):
    assert document["webhooks"].keys() == {*TYPES, "ping", "limit_reached"}


def test_no_two_schemas_share_a_title(document):
    titles = [each["title"] for each in document["components"]["schemas"].values()]
    assert sorted(titles) == sorted(set(titles))


async def test_both_clients_have_the_same_methods():
    def methods(client):
        groups = {name: group for name, group in vars(client).items() if not name.startswith("_")}
        return {(name, each) for name, group in groups.items() for each in dir(group) if not each.startswith("_")}

    with Client("http://127.0.0.1") as client:
        async with AsyncClient("http://127.0.0.1") as async_client:
            assert methods(client) == methods(async_client) > {("events", "follow"), ("orders", "submit")}


def test_the_client_imports_no_other_part_of_seem():
    program = "import sys, seem_client; print(*{name.partition('.')[0] for name in sys.modules})"
    imported = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    heavy = ("seem_", "fastapi", "ortools", "sqlalchemy", "pandas", "numpy")
    assert [each for each in imported.split() if each.startswith(heavy)] == ["seem_client"]


def test_seem_needs_all_that_the_client_needs():
    client, whole = (tomllib.loads((each / "pyproject.toml").read_text()) for each in PACKAGE.parents[0:3:2])
    assert set(client["project"]["dependencies"]) <= set(whole["project"]["dependencies"])
