import pytest

from seem_market.capacity import final_atc_mw, providers_of_limits
from seem_market.network import Network

NETWORK = Network.model_validate(
    {
        "zones": [{"code": code, "provider": f"TP{code}", "balancing_area": code} for code in "AB"],
        "segments": [
            {"id": "a", "zone": "A", "por": "A", "pod": "B", "from": ["A"], "to": ["B"]},
            {"id": "b", "zone": "B", "por": "A", "pod": "B", "from": ["A"], "to": ["B"], "unlimited": True},
        ],
        "interfaces": [{"id": "like-a", "segments": ["a"], "posted_as": "a"}, {"id": "both", "segments": ["a", "b"]}],
        "locations": [],
    }
)
OPEN = {"TPA", "TPB"}


@pytest.mark.parametrize(
    ("posted", "override", "limit", "final"),
    [
        pytest.param({}, {}, "a", 0, id="a missing value is zero"),
        pytest.param({"a": -7}, {}, "a", 0, id="a negative value is zero"),
        pytest.param({"a": 50}, {"a": 0}, "a", 0, id="an override beats the posted value"),
        pytest.param({"b": 5}, {}, "b", None, id="unlimited ignores what is posted"),
        pytest.param({}, {"b": 12}, "b", 12, id="unlimited can be overridden"),
        pytest.param({"a": 50, "like-a": 9}, {"a": 8}, "like-a", 50, id="posted_as takes the posted value"),
        pytest.param({"like-a": 9}, {}, "like-a", 9, id="or else the interface's own"),
        pytest.param({"a": 50}, {"like-a": 4}, "like-a", 4, id="an interface can be overridden"),
        pytest.param({"a": 50}, {}, "both", 0, id="an interface with no value is zero"),
    ],
)
def test_final_atc(posted, override, limit, final):
    assert final_atc_mw(NETWORK, posted, override, OPEN)[limit] == final


def test_a_provider_without_losses_is_closed_even_where_unlimited_or_overridden():
    for override in ({}, {"b": 40}):
        final = final_atc_mw(NETWORK, {"a": 50}, override, {"TPA"})
        assert (final["a"], final["b"]) == (50, 0)


def test_an_interface_belongs_to_the_providers_of_its_segments():
    assert providers_of_limits(NETWORK) == {"a": {"TPA"}, "b": {"TPB"}, "like-a": {"TPA"}, "both": OPEN}
