"""Runs the commands of docs/tutorial.md as they are written, and compares what they print with what the page shows."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path

from tests.parts import program

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()
# The installation is not run: the tests already have an environment, and `make check-install` tries a fresh one.
_INSTALL, CLEAR_A_FILE, START_THE_DEMO, *TRADE = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
CLEARED_TABLE, *TRADE_OUTPUTS = re.findall(r"```text\n(.*?)```", PAGE, re.DOTALL)


@contextmanager
def terminal(commands, folder):
    """A shell that has `seem` on its path. The demo takes a free port, since the page's 8000 may be in use."""
    variables = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "SEEM_PORT": "0",
        "no_proxy": "127.0.0.1",
    }
    with subprocess.Popen(
        ["bash", "-euo", "pipefail", "-c", commands],
        cwd=folder,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            yield shell
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)


def output_of(commands, folder):
    with terminal(commands, folder) as shell:
        printed, _ = shell.communicate(timeout=180)
    assert shell.returncode == 0, printed
    return printed


def wait_for(pattern, shell):
    for line in shell.stdout:
        if found := re.search(pattern, line):
            return found[0]
    raise AssertionError(f"The demo ended before it printed {pattern}")


def test_the_example_case_clears_as_the_tutorial_shows(tmp_path):
    assert CLEARED_TABLE in output_of(CLEAR_A_FILE, tmp_path)


def test_the_tutorial_leads_to_an_executed_trade(tmp_path):
    program("curl", "curl")
    program("jq", "jq")
    with terminal(START_THE_DEMO, tmp_path) as demo:
        url = wait_for(r"http://127\.0\.0\.1:\d+", demo)
        wait_for("The warm-up is over", demo)
        printed = output_of("".join(TRADE).replace("http://127.0.0.1:8000", url), tmp_path)

    for shown in TRADE_OUTPUTS:
        assert shown in printed
    exchanges = [json.loads(each) for each in re.findall(r"^\{$.*?^\}$", printed, re.DOTALL | re.MULTILINE)]
    assert sum(each["mw"] for each in exchanges) == 20
    assert all(each["buyer"] and each["path"] and Decimal(each["price"]) > 5 for each in exchanges)
