"""Runs the commands of docs/auditors/audit.md and signatures.md as they are written, against the demo."""

import re
from pathlib import Path

from tests.docs.test_tutorial import TRADE, output_of, terminal, wait_for
from tests.parts import program

FOLDER = Path(__file__).parents[2] / "docs" / "auditors"


def commands_of(page):
    return "".join(re.findall(r"```sh\n(.*?)```", (FOLDER / page).read_text(), re.DOTALL))


def test_each_party_can_check_what_the_manual_says(tmp_path):
    for name in ("curl", "jq"):
        program(name, name)
    with terminal("seem demo --warm-up 1 --pace 900", tmp_path) as demo:
        url = wait_for(r"http://127\.0\.0\.1:\d+", demo)
        wait_for("The warm-up is over", demo)
        script = TRADE[0] + commands_of("audit.md") + commands_of("signatures.md")
        printed = output_of(script.replace("http://127.0.0.1:8000", url), tmp_path)
    assert re.findall(r"^verdict: (\w+)", printed, re.MULTILINE) == ["valid", "valid", "optimal"]
    assert [each for each in (": identical.", "No screen failed.", "link.txt: OK") if each not in printed] == []
