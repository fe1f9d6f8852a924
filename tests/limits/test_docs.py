"""docs/traders/limits.md lists the limits, so a new write route must be given one there, or a reason for none."""

import re
from pathlib import Path

from seem_cli.hosting.services import SERVICES
from seem_common.auth import limits
from seem_common.http.app import routed_app
from seem_common.settings import Settings

PAGE = (Path(__file__).parents[2] / "docs" / "traders" / "limits.md").read_text()


def test_every_write_route_has_a_limit_or_a_stated_reason():
    routes = {
        method.upper() + " " + re.sub(r"^/services/\w+", "/services/{name}", path.removeprefix("/api/v1"))
        for path, methods in routed_app(SERVICES).openapi()["paths"].items()
        for method in methods.keys() - {"get"}
    }
    assert set(re.findall(r"`((?:POST|PUT|PATCH|DELETE) /[^`]*)`", PAGE)) == routes


def test_the_table_gives_the_default_of_every_limit_that_is_a_setting():
    declared = [each for each in vars(limits).values() if isinstance(each, limits.Limit)]
    stated = {name.lower(): most for most, name in re.findall(r"\| ([\d,]+) \| `SEEM_(\w+)`", PAGE)}
    assert stated == {each.setting: f"{each.most(Settings()):,}" for each in declared}
