"""Each row of docs/conformance.md has a status, and the tests that it names exist."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "conformance.md").read_text()
NEED_A_TEST = {"Held", "Our reading"}
STATUSES = {*NEED_A_TEST, "Not done", "No requirement"}


def cells(line):
    return [cell.strip() for cell in line.strip().removeprefix("|").removesuffix("|").split("|")]


def rows_of(page):
    """The rows of every table of sections, each as its cells by heading."""
    for table in re.findall(r"^\| Section \|.*(?:\n\|.*)+", page, re.MULTILINE):
        headings, _rule, *rows = map(cells, table.splitlines())
        yield from (dict(zip(headings, row, strict=True)) for row in rows)


ROWS = list(rows_of(PAGE))


def names_in(text):
    return re.findall(r"tests/[^\s`]+", text)


def functions_in(node):
    functions = [each for each in node.body if isinstance(each, ast.FunctionDef | ast.AsyncFunctionDef)]
    return [each.name for each in functions if each.name.startswith("test_")]


@cache
def defined_in(path):
    """The file's tests, as pytest names them after the path."""
    if not (ROOT / path).is_file():
        return set()
    module = ast.parse((ROOT / path).read_text())
    classes = [each for each in module.body if isinstance(each, ast.ClassDef)]
    return {*functions_in(module), *(f"{each.name}::{name}" for each in classes for name in functions_in(each))}


def missing_from(text):
    parts = {name: name.partition("::") for name in names_in(text)}
    return [name for name, (path, _, test) in parts.items() if test not in defined_in(path)]


def test_every_test_that_the_page_names_exists():
    assert missing_from(PAGE) == []


def test_every_row_that_is_held_or_our_reading_names_a_test():
    assert [row["Section"] for row in ROWS if row["Status"] in NEED_A_TEST and not names_in(row["Tests"])] == []


def test_a_row_that_is_not_done_names_no_test():
    assert [row["Section"] for row in ROWS if row["Status"] == "Not done" and row["Tests"]] == []


def test_every_row_that_is_not_simply_held_has_a_note():
    assert [row["Section"] for row in ROWS if row["Status"] != "Held" and not row["Notes"]] == []


def test_every_row_has_a_known_status():
    assert [row["Section"] for row in ROWS if row["Status"] not in STATUSES] == []


def test_every_row_under_the_books_headings_is_checked():
    books = PAGE.partition("\n## ")[2]
    assert len(ROWS) == len(re.findall(r"^\|(?! Section \||---)", books, re.MULTILINE)) > 0


@pytest.mark.parametrize(
    "made_up",
    [
        "tests/docs/test_conformance.py::test_that_nobody_wrote",
        "tests/docs/test_conformance.py::TestNothing::test_a_made_up_name_is_reported",
        "tests/docs/test_conformance.py::names_in",
        "tests/docs/test_nothing.py::test_a_made_up_name_is_reported",
        "tests/docs/test_conformance.py",
    ],
)
def test_a_made_up_name_is_reported(made_up):
    real = "tests/docs/test_conformance.py::test_a_made_up_name_is_reported"
    assert missing_from(f"`{real}`<br>`{made_up}`") == [made_up]
