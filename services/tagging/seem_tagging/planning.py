"""From a matched exchange to the requests that it needs."""

import secrets
from datetime import UTC, datetime
from hashlib import sha256

from numpy import base_repr

from seem_common.integrations.connections import Connections
from seem_market.intervals import INTERVAL
from seem_market.losses import responsible_party
from seem_market.network import Network
from seem_tagging.delivery import Delivery
from seem_tagging.logins import Logins
from seem_tagging.state_machines import Reservation, Tag

_EPOCH = datetime(2020, 1, 1, tzinfo=UTC)
# A tag's code is seven digits and letters: four for its interval, and three for its number among the seller's.
_CODE_BASE = 36
_CODE_LENGTH = 7
_CODED_INTERVALS = _CODE_BASE**4  # 47 years
_CODED_EXCHANGES = _CODE_BASE**3  # more blocks than a seller may offer
_SECURITY_KEY_BYTES = 9  # 12 characters


def plan(delivery: Delivery, network: Network, connections: Connections, logins: Logins) -> None:
    """Nothing is sent for an exchange unless all of it can be."""
    segments = [network.segment_by_id[id_] for id_ in delivery.path]
    zones = [network.zone_by_code[segment.zone] for segment in segments]
    stem = sha256(delivery.exchange.encode()).hexdigest()[:16].upper()
    delivery.legs = [
        Reservation(
            request_ref=f"{stem}-{n:02}",
            segment=segment.id,
            provider=zone.provider,
            area=zone.balancing_area,
            por=segment.por,
            pod=segment.pod,
            customer=getattr(delivery, responsible_party(zone, zones[-1])),
        )
        for n, (segment, zone) in enumerate(zip(segments, zones, strict=True), 1)
    ]
    areas = {"source_area": zones[0].balancing_area, "sink_area": zones[-1].balancing_area}
    security_key = secrets.token_urlsafe(_SECURITY_KEY_BYTES)
    delivery.tag = Tag.model_validate({"code": tag_code(delivery), "security_key": security_key, **areas})
    if unconnected := _unconnected(delivery, connections):
        delivery.status, delivery.cause = "not_submitted", unconnected
    elif lacking := _lacking_login(delivery, logins):
        delivery.status, delivery.cause = "not_executed", lacking


def tag_code(delivery: Delivery) -> str:
    """Made from the interval and not from a counter, so that no restore of a backup can bring one round again."""
    interval = (delivery.interval_start - _EPOCH) // INTERVAL % _CODED_INTERVALS
    return base_repr(interval * _CODED_EXCHANGES + delivery.number, _CODE_BASE).zfill(_CODE_LENGTH)


def _unconnected(delivery: Delivery, connections: Connections) -> str | None:
    providers = dict.fromkeys(leg.provider for leg in delivery.legs if leg.provider not in connections.nodes)
    if providers:
        return f"No OASIS node is configured for {', '.join(providers)}"
    return None if connections.authority else "No tag authority is configured"


def _lacking_login(delivery: Delivery, logins: Logins) -> str | None:
    for leg in delivery.legs:
        if not logins.for_node(leg.customer, leg.provider):
            return f"{leg.customer} has no usable OASIS credentials for {leg.provider}"
    if not logins.for_tags(delivery.seller):
        return f"{delivery.seller} has no usable tagging credentials"
    return None
