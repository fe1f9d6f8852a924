import pytest

from seem_market.atc_options import atc_option, own_interfaces, with_atc_option
from seem_market.capacity import final_atc_mw
from seem_sandbox.books import load_map


@pytest.mark.parametrize("provider", ["GTC", "MEAG"])
def test_option_2_makes_the_interfaces_that_the_2026_map_has(provider):
    shipped = load_map("southeast-2026")
    plain = with_atc_option(shipped, provider, 1)
    assert (atc_option(shipped, provider), atc_option(plain, provider), atc_option(plain, "TVA")) == (2, 1, 1)
    assert own_interfaces(with_atc_option(plain, provider, 2), provider) == own_interfaces(shipped, provider)
    assert with_atc_option(shipped, provider, 2) is shipped


def test_a_segment_that_only_its_interfaces_limited_is_not_left_without_a_limit():
    shipped = load_map("southeast-2026")
    for network, limit in (shipped, None), (with_atc_option(shipped, "GTC", 1), 0):
        assert final_atc_mw(network, {}, {}, network.providers)["SS/GTC/DUK-JEA//"] == limit
