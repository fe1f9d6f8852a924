"""Appendix B, "Bid/Offer Information Requirements". Each screen gives what is at fault, and why."""

from collections.abc import Iterator
from datetime import timedelta

from seem_reporting.audit.screens.evidence import Evidence
from seem_reporting.read_models.records import StoredOrder

Faults = Iterator[tuple[str, str]]


def _in_the_case(evidence: Evidence) -> Iterator[StoredOrder]:
    """An order that was put out in error, and not matched, has been dealt with rightly."""
    return (each for each in evidence.orders.values() if each.status != "error" or evidence.matched_mw[each.id])


def _shortage(evidence: Evidence, order: StoredOrder) -> str | None:
    count, needed = evidence.terms.counterparty_count(order.participant, order.side), evidence.terms.min_counterparties
    return f"{order.participant} had {count} of the {needed} counterparties needed" if count < needed else None


def _took_part(evidence: Evidence, order: StoredOrder) -> bool:
    was_left_out = order.status in (None, "error") or order.reason == "too_few_counterparties"
    was_solved = evidence.outcome is None or evidence.outcome.outcome == "cleared"
    return bool(evidence.matched_mw[order.id]) or (was_solved and not was_left_out)


def three_counterparties(evidence: Evidence) -> Faults:
    for order in evidence.orders.values():
        shortage = _shortage(evidence, order)
        if shortage and _took_part(evidence, order):
            yield order.id, f"It {'was matched' if evidence.matched_mw[order.id] else 'took part'}, but {shortage}."
        elif not shortage and order.reason == "too_few_counterparties":
            count = evidence.terms.counterparty_count(order.participant, order.side)
            yield order.id, f"It was left out, but {order.participant} had {count} counterparties."


def short_of_counterparties(evidence: Evidence) -> Faults:
    """The orders that broke the rule and were rightly left out. Appendix B has them checked too."""
    for order in evidence.orders.values():
        if (shortage := _shortage(evidence, order)) and not _took_part(evidence, order):
            yield order.id, f"It was left out, as {shortage}."


def source_and_sink(evidence: Evidence) -> Faults:
    for order in _in_the_case(evidence):
        kind, owner = "source" if order.side == "offer" else "sink", evidence.terms.admitted.get(order.participant)
        if order.location not in evidence.terms.zone_at:
            yield order.id, f"Its {kind}, {order.location}, is not on the map."
        elif owner is None or order.location not in (owner.sources if kind == "source" else owner.sinks):
            yield order.id, f"{order.location} is not a {kind} of an admitted participant {order.participant}."


def delivery_interval(evidence: Evidence) -> Faults:
    start = evidence.start
    for order in evidence.orders.values():
        if start.minute % 15 or start.second or start.microsecond:
            yield order.id, "Its interval does not start on the quarter hour."
        elif not start - timedelta(days=7) <= order.changed_at < start - timedelta(minutes=15):
            yield order.id, f"It was last changed at {order.changed_at.isoformat()}, when its interval was not open."


def blocks_of_4_mw(evidence: Evidence) -> Faults:
    sized = [*((each.id, each.mw) for each in evidence.orders.values()), *((e.id, e.mw) for e in evidence.exchanges)]
    for id_, mw in sized:
        if mw <= 0 or mw % 4:
            yield id_, f"{mw} MW is not a positive multiple of 4."


def all_or_nothing(evidence: Evidence) -> Faults:
    """A flag that is neither true nor false cannot be read, which the `complete_records` screen reports."""
    for order in evidence.orders.values():
        mw = evidence.matched_mw[order.id]
        if order.in_full and 0 < mw < order.mw:
            yield order.id, f"It is all-or-nothing, but {mw} of its {order.mw} MW were matched."
