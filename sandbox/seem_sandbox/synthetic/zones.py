"""How each zone of the 2026 map trades, and how much ATC it has. It is fitted to the auditor's July 2026 report."""

from typing import NamedTuple


class ZoneProfile(NamedTuple):
    offers: float  # the chance that its own utility makes each of its offers in an interval
    bids: float
    median_atc_mw: int  # over its segments
    no_atc_share: float  # of hours


ZONES = {
    "AECI": ZoneProfile(0.05, 0.15, 1_100, 0.43),
    "LGEE": ZoneProfile(0.05, 0.10, 1_500, 0.12),
    "TVA": ZoneProfile(0.35, 0.30, 340, 0.20),
    "SOCO": ZoneProfile(0.70, 0.80, 130, 0.16),
    "GTC": ZoneProfile(0.05, 0.20, 260, 0.07),
    "MEAG": ZoneProfile(0.10, 0.15, 60, 0.16),
    "DUK": ZoneProfile(0.10, 0.80, 690, 0.14),
    "CPLE": ZoneProfile(0.10, 0.45, 920, 0.00),
    "CPLW": ZoneProfile(0.02, 0.02, 280, 0.01),
    "SC": ZoneProfile(0.05, 0.30, 2_230, 0.00),
    "SCEG": ZoneProfile(0.15, 0.02, 410, 0.00),
    "FPC": ZoneProfile(0.75, 0.30, 450, 0.08),
    "JEA": ZoneProfile(0.05, 0.50, 570, 0.01),
    "TEC": ZoneProfile(0.40, 0.15, 660, 0.00),
    "SSN": ZoneProfile(0.10, 0.15, 1_000, 0.67),
    "SSO": ZoneProfile(0.02, 0.02, 520, 0.00),
}
