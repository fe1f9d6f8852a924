"""Small cases, written in a few lines."""

from itertools import product

from seem_market.case import Case
from seem_market.network import Network
from seem_market.paths import find_paths


def mesh(*zones, interfaces=(), sink_only=()):
    """Every zone joined to every other. A zone is CODE or CODE:PROVIDER:AREA; a segment is ZONE/FROM-TO."""
    parts = [(zone.split(":") * 3)[:3] for zone in zones]
    codes = [code for code, _, _ in parts]
    return Network.model_validate(
        {
            "zones": [{"code": code, "provider": provider, "balancing_area": area} for code, provider, area in parts],
            "segments": [
                {"id": f"{zone}/{por}-{pod}", "zone": zone, "por": por, "pod": pod, "from": [por], "to": [pod]}
                for zone, por, pod in product(codes, repeat=3)
                if por != pod or por == zone
            ],
            "interfaces": [{"id": name, "segments": segments} for name, segments in dict(interfaces).items()],
            "locations": [{"code": f"{code}.{kind}", "zone": code} for code in codes for kind in ("GEN", "LOAD")],
            "sink_only_loss_paths": sink_only,
        }
    )


def path_through(network, *zones):
    [path] = [p for p in find_paths(network).between(zones[0], zones[-1]) if tuple(s.zone for s in p) == zones]
    return path


def offer(id, participant, zone, mw, price, **more):
    return {
        "id": id,
        "side": "offer",
        "participant": participant,
        "location": f"{zone}.GEN",
        "mw": mw,
        "price": price,
        **more,
    }


def bid(id, participant, zone, mw, price, **more):
    return offer(id, participant, zone, mw, price, **more) | {"side": "bid", "location": f"{zone}.LOAD"}


def case_data(orders, network=None, atc=(), losses=(), profiles=(), **more):
    """Unless told otherwise: zones X and Y, no limit on ATC, no losses, and everyone trades with everyone."""
    network, profiles = network or mesh("X", "Y"), dict(profiles)
    codes = sorted({order["participant"] for order in orders} | set(profiles))
    rates = dict.fromkeys(network.providers, ("0", "0")) | dict(losses)
    return {
        "interval_start": "2026-07-15T14:15:00-05:00",
        "min_counterparties": 0,
        "network": network.model_dump(mode="json"),
        "atc_mw": dict.fromkeys(network.limit_ids) | dict(atc),
        "losses": {provider: {"rate": rate, "factor_pct": factor} for provider, (rate, factor) in rates.items()},
        "participants": [
            {
                "code": code,
                "sources": [f"{zone.code}.GEN" for zone in network.zones],
                "sinks": [f"{zone.code}.LOAD" for zone in network.zones],
                "counterparties": [other for other in codes if other != code],
                **profiles.get(code, {}),
            }
            for code in codes
        ],
        "orders": orders,
        **more,
    }


def case_of(orders, **more):
    return Case.model_validate(case_data(orders, **more))
