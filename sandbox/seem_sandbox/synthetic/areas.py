"""Each balancing area's demand, and the marginal cost that follows from it."""

import math
from collections.abc import Mapping
from datetime import datetime, timedelta
from random import Random
from typing import NamedTuple

from seem_market.intervals import MARKET_ZONE

Load = Mapping[str, float]
"""One hour's demand in MW, by balancing area."""


class Area(NamedTuple):
    mean_mw: int
    high_mw: int  # passed in one hour in a thousand
    cost: float  # $/MWh at the mean demand


# Demand is of 2024, from EIA-930. Seven costs are that year's means from FERC Form 714, and the rest are assumed.
AREAS = {
    "AECI": Area(2_477, 5_897, 25.0),
    "LGEE": Area(4_289, 7_166, 25.0),
    "TVA": Area(18_821, 32_619, 23.3),
    "SOCO": Area(27_239, 44_614, 28.0),
    "DUK": Area(12_311, 21_056, 24.4),
    "CPLE": Area(6_983, 12_300, 21.6),
    "CPLW": Area(538, 1_160, 25.0),
    "SC": Area(3_055, 4_941, 37.8),
    "SCEG": Area(2_812, 4_723, 24.0),
    "FPC": Area(6_600, 11_786, 21.2),
    "JEA": Area(1_556, 2_714, 23.5),
    "TEC": Area(2_544, 4_328, 21.0),
    "SEC": Area(235, 655, 23.0),
}

_FLORIDA = ("FPC", "JEA", "TEC", "SEC")
# Least-squares fits of demand over its mean. A row is a harmonic of the year, and a column one of the day.
_SHAPE = (
    (1.000, -0.102, -0.091, -0.031, -0.016),
    (-0.068, 0.091, 0.130, -0.031, -0.019),
    (-0.040, 0.030, 0.042, -0.010, -0.012),
    (0.132, -0.004, -0.010, 0.000, -0.003),
    (0.067, -0.005, 0.000, 0.001, 0.002),
)
_SHAPE_IN_FLORIDA = (
    (1.000, -0.180, -0.168, -0.031, -0.007),
    (-0.209, 0.099, 0.120, -0.043, -0.014),
    (-0.079, 0.034, 0.018, -0.025, -0.007),
    (0.054, 0.004, 0.024, 0.002, -0.010),
    (0.022, 0.007, 0.027, -0.001, -0.005),
)
_WEATHER = 0.08  # the standard deviation of a day's demand about the shape
_COST_SCALE = 0.80
_COST_SLOPE = 0.8  # the share by which cost rises with demand
_SCARCE_FROM = 0.95  # of `high_mw`
_SCARCITY_SLOPE = 30
_HIGHEST_COST = 2_000


def area_of(balancing_area: str) -> str:
    """The map has Seminole as SEC-N and SEC-S, and EIA has it as one."""
    return balancing_area.partition("-")[0]


def _harmonics(share: float) -> tuple[float, ...]:
    angle = 2 * math.pi * share
    return 1, math.cos(angle), math.sin(angle), math.cos(2 * angle), math.sin(2 * angle)


def typical_load(hour: datetime, seed: int) -> dict[str, float]:
    """The fitted shape, with weather that moves evenly from one day's draw to the next's."""
    local = hour.astimezone(MARKET_ZONE)
    year, day = _harmonics(local.timetuple().tm_yday / 366), _harmonics(local.hour / 24)
    today, tomorrow = (Random(f"weather {seed} {local.date() + timedelta(n)}").gauss(1, _WEATHER) for n in (0, 1))
    weather = today + (tomorrow - today) * local.hour / 24
    elsewhere, florida = (
        sum(shape[m][n] * year[m] * day[n] for m in range(len(year)) for n in range(len(day)))
        for shape in (_SHAPE, _SHAPE_IN_FLORIDA)
    )
    return {code: area.mean_mw * weather * (florida if code in _FLORIDA else elsewhere) for code, area in AREAS.items()}


def marginal_cost(code: str, load_mw: float) -> float:
    """In $/MWh. It climbs steeply as demand nears the area's highest."""
    area = AREAS[code]
    usual = _COST_SCALE * area.cost * (1 + _COST_SLOPE * (load_mw / area.mean_mw - 1))
    return min(usual * (1 + _SCARCITY_SLOPE * max(load_mw / area.high_mw - _SCARCE_FROM, 0)), _HIGHEST_COST)
