"""Whether the records are whole, and have stayed as they were first announced."""

from collections.abc import Iterator

from seem_common.events.base import Tally
from seem_common.events.intake import ProfileChanged
from seem_reporting.audit.screens.evidence import Evidence
from seem_reporting.audit.screens.orders import Faults

_CONSTRAINTS = ("counterparties", "affiliates", "no_sell_to", "no_buy_from", "price_cap_areas")


def complete_records(evidence: Evidence) -> Faults:
    outcome, seal = evidence.outcome, evidence.seal
    if outcome is None:
        yield "outcome", "The interval has no outcome."
        return
    held = (len(evidence.exchanges), sum(each.mw for each in evidence.exchanges))
    if held != (outcome.exchange_count, outcome.matched_mw):
        announced = f"{outcome.exchange_count} exchanges of {outcome.matched_mw} MW"
        yield "exchanges", f"The engine announced {announced}, and {held[0]} of {held[1]} MW are on record."
    if outcome.order_count is None:  # missed or halted, so it need not have been sealed
        return
    if seal is None or evidence.limits is None:
        yield "seals", "The interval's seal or its ATC is not on record."
        return
    if Tally.of((each.id, each.version) for each in evidence.orders.values()) != seal.orders:
        yield "orders", f"The {len(evidence.orders)} orders on record are not the {seal.orders.count} that were sealed."
    elif outcome.order_count != seal.orders.count:
        yield "orders", f"The engine decided {outcome.order_count} orders, and {seal.orders.count} were sealed."
    if Tally.of((code, each.version) for code, each in evidence.terms.profiles.items()) != seal.profiles:
        yield "profiles", "The profiles on record are not those that were sealed."


def history(evidence: Evidence) -> Faults:
    """These copies of the digests are outside the engine's store, so they show even a chain that was made anew."""
    own = [each for each in evidence.links if each.interval_start == evidence.start]
    if len(own) > 1:
        yield "digest", "The outcome has been announced with more than one digest."
    for link in own:
        before = {each.digest for each in evidence.links if each.sequence == link.sequence - 1}
        if link.sequence > 1 and link.previous_digest not in before:
            yield "digest", f"It does not follow outcome number {link.sequence - 1} as that was announced."
        if any(each.sequence == link.sequence and each.interval_start != evidence.start for each in evidence.links):
            yield "digest", f"Another interval was also announced as outcome number {link.sequence}."
    for edit in evidence.edits:
        yield "digest", f"In the engine's store, {edit}."


def changed_constraints(before: ProfileChanged | None, after: ProfileChanged) -> Iterator[tuple[str, str, list[str]]]:
    """Each list that differs, whether entries were added or removed, and which."""
    for name in _CONSTRAINTS:
        was, now = set(getattr(before, name, ())), set(getattr(after, name))
        for change, entries in (("added", now - was), ("removed", was - now)):
            if entries:
                yield name, change, sorted(entries)
