from itertools import permutations

import pytest

from seem_market import paths
from seem_market.map_review import MapChecks
from seem_market.network import Network
from seem_market.paths import find_paths, is_path
from seem_market.values import FieldError
from seem_sandbox.books import load_map
from tests.cases import mesh


def zones_between(network, source, sink):
    return sorted("".join(segment.zone for segment in path) for path in find_paths(network).between(source, sink))


def test_the_2022_map_has_92_paths_from_soco_to_aeci():
    assert len(find_paths(load_map("southeast-2022")).between("SOCO", "AECI")) == 92


@pytest.mark.parametrize(("name", "count", "longest"), [("southeast-2022", 17_520, 10), ("southeast-2026", 27_729, 15)])
def test_the_shipped_maps_have_their_known_paths(name, count, longest):
    found = find_paths(load_map(name))
    assert (len(found), len(found[count - 1])) == (count, longest)
    assert len({found.segments[n].tobytes() for n in range(count)}) == count
    assert all(is_path(found.network, found[n]) for n in range(0, count, 7))


def test_a_path_crosses_each_zone_once():
    assert zones_between(mesh("X", "Y", "Z"), "X", "Z") == ["XYZ", "XZ"]
    assert zones_between(mesh("X", "Y", "Z"), "X", "X") == ["X"]


def test_a_path_never_returns_to_an_area_that_it_left():
    assert zones_between(mesh("X:X:A", "Y:Y:B", "Z:Z:A"), "X", "Z") == ["XZ"]


def test_the_search_finds_exactly_the_valid_chains():
    network = mesh("X:X:A", "Y:Y:B", "Z:Z:A")
    valid = {chain for n in (1, 2, 3) for chain in permutations(network.segments, n) if is_path(network, chain)}
    found = find_paths(network)
    assert {found[n] for n in range(len(found))} == valid


def test_a_map_past_a_million_paths_is_refused():
    with pytest.raises(FieldError, match="more than 1,000,000 paths"):
        find_paths(mesh(*"ABCDEFGHIJKLMNOPQRST"))


def test_a_map_of_endless_dead_ends_is_refused(monkeypatch):
    monkeypatch.setattr(paths, "MAX_PARTIAL_PATHS", 10_000)
    data = mesh(*"ABCDEFGHIJKL").model_dump()
    data["segments"] = [segment for segment in data["segments"] if segment["pod"] != segment["zone"]]
    with pytest.raises(FieldError, match="too many to list"):
        find_paths(Network.model_validate(data))


def test_a_map_may_have_more_zones_than_one_word_has_bits():
    codes = [f"Z{n}" for n in range(70)]
    network = Network(
        zones=[{"code": code, "provider": code, "balancing_area": code} for code in codes],
        segments=[
            {
                "id": code,
                "zone": code,
                "por": code,
                "pod": code,
                "from": [code, codes[n - 1]],
                "to": [code, codes[n - 69]],
            }
            for n, code in enumerate(codes)
        ],
        locations=[],
    )
    assert len(find_paths(network)) == 70 * 70  # around the ring, from any zone to any zone


def test_the_2026_map_has_a_path_within_every_zone_and_marks_those_that_are_inferred():
    network = load_map("southeast-2026")
    assert MapChecks.of(find_paths(network)).zones_without_internal_path == []
    [[segment]] = find_paths(network).between("DUK", "DUK")
    assert segment.inferred


def test_a_maps_review_names_the_zones_within_which_nobody_can_trade():
    network = load_map("southeast-2026")
    published = Network(**network.model_dump() | {"segments": [each for each in network.segments if not each.inferred]})
    lacking = MapChecks.of(find_paths(published)).zones_without_internal_path
    assert set(network.zone_by_code) - set(lacking) == {"SOCO", "GTC"}
