"""The Python that the manual shows."""

import re
from importlib import import_module
from pathlib import Path
from textwrap import dedent

from typer.testing import CliRunner

from seem_cli.main import app

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "python-api.md").read_text()
NAMES = {
    module: re.findall(r"`(\w+)`", names)
    for module, names in re.findall(r"^\| `([\w.]+)` \|(.*?)\|", PAGE, re.MULTILINE)
}


def block(text, language):
    return dedent(re.search(rf"```{language}\n(.*?)```", text, re.DOTALL)[1])


def test_the_example_prints_what_the_page_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("case.json").write_text(CliRunner().invoke(app, ["example"]).stdout)
    exec(block(PAGE, "python"), {})
    assert capsys.readouterr().out == block(PAGE, "text")


def test_each_listed_name_is_in_its_modules_all():
    assert NAMES
    for module, names in NAMES.items():
        assert set(names) <= set(vars(import_module(module))["__all__"])


def test_each_module_that_declares_all_is_listed():
    sources = [*ROOT.glob("libs/*/seem_*/**/*.py"), *ROOT.glob("services/*/seem_*/**/*.py")]
    declaring = [each.relative_to(ROOT).with_suffix("") for each in sources if "\n__all__ = " in each.read_text()]
    assert {".".join(each.parts[2:]).removesuffix(".__init__") for each in declaring} == NAMES.keys()


def test_the_recipe_for_a_report_makes_one():
    defined = {}
    exec(block((ROOT / "CONTRIBUTING.md").read_text(), "python"), defined)
    assert any(isinstance(each, defined["Report"]) for each in defined.values())
