import pytest

from seem_market.losses import Losses, path_losses
from seem_sandbox.books import load_map
from tests.cases import path_through


@pytest.mark.parametrize(
    ("zones", "seller_pays", "buyer_pays"),
    [
        pytest.param("SC CPLE DUK TVA AECI", "SC CPL DUK TVA", "AECI", id="3.7.3.1 to another area"),
        pytest.param("DUK", "", "DUK", id="3.7.3.2 inside one area"),
        pytest.param("LGEE TVA GTC", "LGEE TVA", "GTC", id="3.7.3.3.1 into SOCO"),
        pytest.param("SCEG GTC SOCO", "SCEG", "GTC SOCO", id="3.7.3.3.2 wheeled inside SOCO"),
        pytest.param("SOCO MEAG", "", "SOCO MEAG", id="3.7.3.4 inside SOCO"),
        pytest.param("MEAG GTC", "", "GTC", id="4.1 only the sink charges"),
        pytest.param("GTC MEAG SOCO", "", "SOCO", id="4.1 over three providers"),
        pytest.param("TVA CPLW DUK CPLE", "TVA DUK", "CPL", id="4.2 CPL charges at its last crossing"),
        pytest.param("SCEG CPLE DUK CPLW TVA", "SCEG CPL DUK", "TVA", id="4.2 CPL charges once"),
    ],
)
def test_each_side_pays_the_providers_that_the_manual_names(zones, seller_pays, buyer_pays):
    network = load_map("southeast-2022")
    posted = dict.fromkeys(network.providers, Losses(rate="50.00", factor_pct="2"))
    losses = path_losses(network, path_through(network, *zones.split()), posted)
    for payer, providers, total in ("seller", seller_pays, losses.seller), ("buyer", buyer_pays, losses.buyer):
        assert sorted(c.provider for c in losses.charges if c.payer == payer) == sorted(providers.split())
        assert total == len(providers.split())


def test_losses_are_not_rounded():
    assert f"{Losses(rate='0.01', factor_pct='0.0001').per_mwh:f}" == "0.00000001"
