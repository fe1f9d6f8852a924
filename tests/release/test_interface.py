"""Programs that were written against a release keep working."""

import sys
from types import ModuleType

import pytest
from pydantic import BaseModel, create_model

from tests.release import fields, names
from tests.release.stored import RELEASES, migration_digests

for_each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def test_the_first_release_is_recorded():
    assert "b07bdad" in [each.name for each in RELEASES]


@for_each_release
@pytest.mark.parametrize("name", fields.LISTS)
def test_every_released_field_is_still_offered_and_no_input_is_newly_required(release, name):
    released = fields.from_text((release / f"{name}.txt").read_text())
    assert released
    assert list(fields.breaks(released, fields.LISTS[name]())) == []


@for_each_release
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_released_name_is_imported_and_called_as_before(release):
    assert list(names.breaks((release / "names.txt").read_text())) == []


@for_each_release
def test_no_released_migration_is_edited(release):
    released = [line.split() for line in (release / "migrations.txt").read_text().splitlines()]
    today = migration_digests()
    assert [name for digest, name in released if today.get(name) != digest] == []


class Leg(BaseModel):
    mw: int


class LongerLeg(Leg):
    path: str


BEFORE = {"id": (str, ...), "note": (str | None, None), "legs": (list[Leg], ...)}


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        (BEFORE | {"added": (int, 0)}, []),
        (BEFORE | {"added": (Leg | None, None)}, []),
        (BEFORE | {"id": (str, "")}, []),
        (BEFORE | {"added": (int, ...)}, ["tag: added is now required"]),
        (BEFORE | {"note": (str | None, ...)}, ["tag: note is now required"]),
        (BEFORE | {"note": (str, "")}, ["tag: note can no longer be null"]),
        (BEFORE | {"legs": (list[LongerLeg], ...)}, ["tag: legs.path is now required"]),
        ({"id": (str, ...), "legs": (list[Leg], ...)}, ["tag: note is gone"]),
    ],
)
def test_a_field_may_be_added_but_not_removed_narrowed_or_required(after, expected):
    released = fields.from_text(fields.to_text({"tag": fields.of_model(create_model("Tag", **BEFORE))}))
    assert list(fields.breaks(released, {"tag": fields.of_model(create_model("Tag", **after))})) == expected


def test_a_route_or_a_module_that_is_gone_is_named():
    assert list(fields.breaks(fields.from_text("GET /tags:\n"), {})) == ["GET /tags is gone"]
    assert list(names.breaks("seem_market.absent\n  price()\n")) == ["seem_market.absent is gone"]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("def price(offer, bid=0, losses=0, *, cap=0, floor=0): ...", None),
        ("def __getattr__(name): return lambda offer, bid=0, *, cap=0: 0", None),
        ("def cost(offer, bid=0, *, cap=0): ...", "is gone"),
        ("price = 0", "can no longer be called"),
        ("async def price(offer, bid=0, *, cap=0): ...", "is now async"),
        ("def price(bid=0, offer=0, *, cap=0): ...", "no longer begins with the arguments offer, bid"),
        ("def price(offer, bid=0, *, limit=0): ...", "no longer takes cap by name"),
        ("def price(offer, bid, *, cap=0): ...", "now requires bid"),
        ("def price(offer, bid=0, *, cap=0, floor): ...", "now requires floor"),
    ],
)
def test_a_function_may_move_or_gain_optional_arguments_and_change_in_no_other_way(source, expected, monkeypatch):
    module = ModuleType("pricing")
    exec(source, vars(module))
    monkeypatch.setitem(sys.modules, "pricing", module)
    found = list(names.breaks("pricing\n  price(offer, bid=, *, cap=)\n"))
    assert found == ([f"pricing.price {expected}"] if expected else [])
