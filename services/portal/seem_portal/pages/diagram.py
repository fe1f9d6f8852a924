"""One interval, drawn on the map's zones."""

from collections import defaultdict
from decimal import Decimal

import numpy as np

from seem_market.money import to_cents
from seem_portal.api import Row
from seem_portal.formats import count, money

_SELLS, _BUYS, _IDLE, _BINDS, _FLOW = "#3584bd", "#c77c11", "#aab4be", "#b3261e", "#5b84a8"
# Where the Southeast's zones lie, east and south. Neighbours are moved apart until each has room for its label.
GEOGRAPHY = {
    "AECI": (0, 70),
    "LGEE": (190, 20),
    "TVA": (130, 160),
    "CPLW": (295, 115),
    "DUK": (415, 115),
    "CPLE": (550, 125),
    "SOCO": (140, 300),
    "MEAG": (290, 220),
    "SCEG": (415, 240),
    "SC": (535, 230),
    "GTC": (290, 320),
    "JEA": (430, 365),
    "SSN": (295, 425),
    "FPC": (415, 465),
    "TEC": (295, 530),
    "SSO": (430, 565),
}
_ROUNDS = 300
_EXTENT = np.array([560, 500])  # the width and height of the drawing
_ROOM = 140  # the distance to leave between two zones
_NEARLY_ZERO = 1e-9  # stands for a distance of zero, which cannot be divided by


def ties_of(network: Row) -> list[tuple[str, str]]:
    zones = {zone["code"] for zone in network["zones"]}
    pairs = {(each["zone"], other) for each in network["segments"] for other in (*each["from"], *each["to"])}
    return sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1] and pair[1] in zones})


def places(zones: list[str], ties: list[tuple[str, str]]) -> dict[str, tuple[float, float]]:
    """By geography. On another map, stress majorization sets zones as far apart as the hops between them."""
    if all(zone in GEOGRAPHY for zone in zones):
        return {zone: GEOGRAPHY[zone] for zone in zones}
    size, index = len(zones), {zone: place for place, zone in enumerate(zones)}
    hops = np.where(np.eye(size), 0.0, np.inf)
    for one, other in ties:
        hops[index[one], index[other]] = hops[index[other], index[one]] = 1
    for via in range(size):
        hops = np.minimum(hops, hops[:, [via]] + hops[[via], :])
    hops = np.minimum(hops, hops[np.isfinite(hops)].max() + 1)
    angles = np.arange(size) * 2 * np.pi / size
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    for _ in range(_ROUNDS):
        offsets = points[:, None] - points[None, :]
        apart = np.maximum(np.linalg.norm(offsets, axis=2), _NEARLY_ZERO)
        points = (offsets * (hops / apart)[:, :, None]).sum(axis=1) / size
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]  # the long way across the page
    points *= _EXTENT / np.maximum(np.ptp(points, axis=0), 1)
    for _ in range(_ROUNDS):  # zones with the same neighbours would share a spot
        offsets = points[:, None] - points[None, :]
        apart = np.maximum(np.linalg.norm(offsets, axis=2), _NEARLY_ZERO)
        points += (offsets * (np.maximum(_ROOM - apart, 0) / apart)[:, :, None]).sum(axis=1) / 4
    return {zone: (float(x), float(y)) for zone, (x, y) in zip(zones, points, strict=True)}


def _color(net_mw: int) -> str:
    if net_mw < 0:
        return _BUYS
    if net_mw > 0:
        return _SELLS
    return _IDLE


def _node(zone: Row, place: tuple[float, float], valued: list[Row]) -> Row:
    net_mw = zone["sold_mw"] - zone["bought_mw"]
    best = max((Decimal(limit["dollars_per_mwh"]) for limit in valued), default=None)
    worth = f"\n▲ ${money(to_cents(best))}/MWh" if best else ""
    return {
        "name": zone["zone"],
        "x": place[0],
        "y": place[1],
        "value": f"sold {zone['sold_mw']:,} MW, bought {zone['bought_mw']:,} MW, {count(len(valued), 'costly limit')}",
        "symbol": "rect" if net_mw < 0 else "circle",
        "symbolSize": 14 + min(26, 1.6 * abs(net_mw) ** 0.5),
        "itemStyle": {
            "color": _color(net_mw),
            "borderColor": _BINDS,
            "borderWidth": 3 if best else 0,
        },
        "label": {
            "formatter": "{b}" + (f" {net_mw:+,}" if net_mw else "") + worth,
            "color": _BINDS if best else "#1b2733",
        },
    }


def series(network: Row, analysis: Row) -> Row:
    ties = ties_of(network)
    where = places([zone["code"] for zone in network["zones"]], ties)
    valued = defaultdict(list)
    for limit in analysis["limits"]:
        for zone in limit["zones"] if to_cents(Decimal(limit["dollars_per_mwh"] or 0)) > 0 else ():
            valued[zone].append(limit)
    totals = {zone["zone"]: zone for zone in analysis["zones"]}
    most_mw = max((flow["mw"] for flow in analysis["flows"]), default=1)
    flows = [
        {
            "source": flow["from_zone"],
            "target": flow["to_zone"],
            "value": flow["mw"],
            "symbol": ["none", "arrow"],
            "lineStyle": {"color": _FLOW, "opacity": 0.75, "width": 1 + 4 * flow["mw"] / most_mw, "curveness": 0.12},
        }
        for flow in analysis["flows"]
    ]
    idle = [{"source": one, "target": other, "lineStyle": {"color": _IDLE, "opacity": 0.35}} for one, other in ties]
    return {
        "type": "graph",
        "layout": "none",
        "preserveAspect": True,
        "top": 24,
        "bottom": 50,
        "left": 60,
        "right": 60,
        "edgeSymbolSize": 11,
        "emphasis": {"focus": "adjacency"},
        "label": {
            "show": True,
            "position": "bottom",
            "backgroundColor": "#ffffffe8",
            "padding": [1, 3],
            "lineHeight": 14,
            "fontWeight": 500,
        },
        "data": [
            _node(totals.get(zone, {"zone": zone, "sold_mw": 0, "bought_mw": 0}), place, valued[zone])
            for zone, place in where.items()
        ],
        "links": [*idle, *flows],
    }
