"""Who pays which provider for losses on a path (manual §3.7.3, §4.1, §4.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from seem_market.money import LossFactor, LossRate
from seem_market.network import Network, Segment, Zone
from seem_market.values import Value

__all__ = ["Charge", "Losses", "PathLosses", "Payer", "path_losses", "responsible_party"]

Payer = Literal["seller", "buyer"]


class Losses(Value):
    """What one provider has posted."""

    rate: LossRate
    factor_pct: LossFactor

    @property
    def per_mwh(self) -> Decimal:
        return self.rate * self.factor_pct / 100


@dataclass(frozen=True, slots=True)
class Charge:
    provider: str
    payer: Payer
    per_mwh: Decimal


@dataclass(frozen=True, slots=True)
class PathLosses:
    """The unrounded $/MWh that each side pays on one path."""

    charges: tuple[Charge, ...]
    seller: Decimal
    buyer: Decimal


def responsible_party(zone: Zone, sink: Zone) -> Payer:
    """The point of sale is the border of the sink's balancing area, or the source if that is inside it."""
    return "buyer" if zone.balancing_area == sink.balancing_area else "seller"


def path_losses(network: Network, path: Sequence[Segment], posted: Mapping[str, Losses]) -> PathLosses:
    """Each provider charges once, on its last crossing. The buyer pays inside the sink's balancing area."""
    zones = [network.zone_by_code[segment.zone] for segment in path]
    sink = zones[-1]
    if tuple(zone.code for zone in zones) in network.sink_only_loss_paths:
        zones = [sink]
    last_crossing = {zone.provider: zone for zone in zones}
    charges = tuple(
        Charge(provider, responsible_party(zone, sink), posted[provider].per_mwh)
        for provider, zone in last_crossing.items()
    )
    return PathLosses(
        charges,
        seller=sum((charge.per_mwh for charge in charges if charge.payer == "seller"), Decimal(0)),
        buyer=sum((charge.per_mwh for charge in charges if charge.payer == "buyer"), Decimal(0)),
    )
