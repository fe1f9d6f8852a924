"""An old name warns, and gives what the new one does."""

import subprocess
import sys
from importlib import import_module
from pkgutil import resolve_name

import pytest

from seem_compat.renamed import RENAMED
from seem_intake.placing import Placed
from seem_sandbox.grid.faults import NodeFaults
from seem_sandbox.grid.node import SandboxNode

MODULES = [old for old in RENAMED if ":" not in old]
ARGUMENTS = [old for old in RENAMED if old.endswith(")")]
NAMES = [old for old in RENAMED if ":" in old and old.partition(":")[2].isidentifier()]


def run(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=60, check=True)


def test_an_old_path_gives_the_module_itself(monkeypatch):
    for old in MODULES:
        monkeypatch.delitem(sys.modules, old, raising=False)
        with pytest.warns(DeprecationWarning, match=f"{old} is now {RENAMED[old]}"):
            assert import_module(old) is import_module(RENAMED[old])


def test_an_old_name_gives_the_new_one():
    for old in NAMES:
        new = RENAMED[old] if ":" in RENAMED[old] else f"{old.partition(':')[0]}:{RENAMED[old]}"
        with pytest.warns(DeprecationWarning, match=f"{old} is now {new}"):
            assert resolve_name(old) is resolve_name(new)


async def test_an_old_argument_is_passed_on_under_its_new_name():
    for old in ARGUMENTS:
        function, argument = old.removesuffix(")").split("(")
        with pytest.warns(DeprecationWarning, match=f"is now {RENAMED[old]}"), pytest.raises(TypeError) as raised:
            await resolve_name(function)(**{argument: None, "unknown": None})
        assert repr(argument) not in str(raised.value)  # as unexpected
        assert repr(RENAMED[old]) not in str(raised.value)  # as unexpected, or as missing


def test_an_old_field_can_be_given_and_read():
    with pytest.warns(DeprecationWarning, match="is now trading_state"):
        assert Placed(results=[], standing="given").standing == "given"


def test_an_old_attribute_can_be_set():
    node, faults = SandboxNode.__new__(SandboxNode), NodeFaults(is_down=True)
    with pytest.warns(DeprecationWarning, match="is now faults"):
        node.mood = faults
    assert node.faults is faults


def test_the_warning_shows_by_default_and_points_at_the_program_that_uses_the_name():
    warned = run("import seem_market.documents\nfrom seem_market.reasons import LADDER").stderr.splitlines()
    assert warned == [
        "<string>:1: DeprecationWarning: seem_market.documents is now seem_market.strict_json",
        "<string>:2: DeprecationWarning: seem_market.reasons:LADDER is now seem_market.reasons:RANKED_REASONS",
    ]


def test_importing_everything_from_a_module_brings_its_old_names():
    assert run("from seem_market.map_review import *; print(Changes is ElementChanges)").stdout == "True\n"
