"""The screens. They are plain functions of the stored records, written apart from the engine."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from seem_reporting.audit.screens import certificates, matches, orders, paths, records
from seem_reporting.audit.screens.evidence import LATEST_RULES, Evidence


@dataclass(frozen=True)
class Screen:
    name: str
    rule: str
    unit: Literal["orders", "exchanges", "intervals", "changes", "ties"]
    faults: Callable[[Evidence], orders.Faults] | None = None
    """None for one that looks at a whole period, and not at each interval."""

    def checks(self, evidence: Evidence) -> int:
        if self.name == "tags":
            return len(evidence.due_a_tag)
        if self.name == "optimality":
            return int(evidence.is_due_a_certificate)
        return {"orders": len(evidence.orders), "exchanges": len(evidence.exchanges)}.get(self.unit, 1)


def _of(
    faults: Callable[[Evidence], orders.Faults], unit: Literal["orders", "exchanges", "intervals"], rule: str
) -> Screen:
    return Screen(faults.__name__, rule, unit, faults)


SCREENS = (
    _of(orders.three_counterparties, "orders", "An order takes part only with three non-affiliated counterparties."),
    _of(orders.source_and_sink, "orders", "An order names one of its participant's sources or sinks on the map."),
    _of(
        orders.delivery_interval, "orders", "An order is for a quarter hour, and was last changed while that was open."
    ),
    _of(orders.blocks_of_4_mw, "orders", "Orders and exchanges are in multiples of 4 MW."),
    _of(orders.all_or_nothing, "orders", "An all-or-nothing order is matched whole or not at all."),
    _of(paths.network_map, "exchanges", "The map's paths equal those rebuilt from it, and each exchange is on one."),
    _of(matches.atc, "exchanges", "The MW over each segment and interface are within its ATC."),
    _of(matches.price_bounds, "exchanges", "The price is no lower than the offer, and no higher than the bid."),
    _of(matches.distinct_parties, "exchanges", "The buyer is not the seller, and the sink is not the source."),
    _of(matches.participant_constraints, "exchanges", "Both parties have enabled each other, and each other's area."),
    _of(matches.volumes, "exchanges", "Exchanges belong to orders that stood at the gate, and do not exceed them."),
    _of(matches.positive_benefits, "exchanges", "After losses, both sides' benefits are above zero."),
    _of(matches.benefit_calculation, "exchanges", "Prices, amounts, loss charges and benefits follow the rules."),
    _of(matches.price_cap, "exchanges", "The price is within the offer's maximum wherever that applies."),
    _of(matches.tags, "exchanges", "Each exchange has a tag, and one that flowed has a reservation on each segment."),
    _of(matches.offsetting, "exchanges", "No two parties trade both ways between two zones, or into one zone."),
    _of(certificates.optimality, "intervals", "The certificate proves that no other matching has more benefit."),
    _of(records.complete_records, "intervals", "The records can be read, and agree with the seals and the outcome."),
    _of(records.history, "intervals", "Each outcome follows the one before, and none has been changed."),
    Screen("constraint_changes", "Changes to constraints are listed for review, and none is backdated.", "changes"),
    Screen("tie_fairness", "No participant wins or loses more ties than chance allows.", "ties"),
)


def for_review(evidence: Evidence) -> Iterator[tuple[str, str, str]]:
    """The screen, subject and detail of what is no failure of the market's, but the auditor should see."""
    for subject, detail in orders.short_of_counterparties(evidence):
        yield "three_counterparties", subject, detail
    for subject, detail in certificates.uncommitted_seed(evidence):
        yield "history", subject, detail
    yield from banned_since(evidence)


def banned_since(evidence: Evidence) -> Iterator[tuple[str, str, str]]:
    """The screen, subject and detail of what the interval's own rules allowed, and the latest ones do not."""
    if evidence.rules_version == LATEST_RULES:
        return
    under_latest = replace(evidence, rules_version=LATEST_RULES)
    for faults in (matches.price_bounds, matches.offsetting):
        failed = {subject for subject, _ in faults(evidence)}
        for subject, detail in faults(under_latest):
            if subject not in failed:
                yield faults.__name__, subject, f"{detail} Version {evidence.rules_version} of the rules allowed that."
