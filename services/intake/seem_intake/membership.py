"""Follows the map, the registry and the profiles, and acts when they take a participant's right to trade."""

from sqlalchemy import select

from seem_common.events.intake import EligibilityChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.market_state.admitted_participants import AdmittedParticipants
from seem_common.market_state.gate import hold_first_open, hold_gate_alone
from seem_common.market_state.replicas import profiles_at_gate, registry, store_map, store_participant
from seem_common.runtime import Transaction
from seem_intake.tables import admission_changes, exclusions
from seem_intake.tasks import CancelOrders, start_task
from seem_intake.trading_state import read_admissions
from seem_market.orders import Side


async def follow_map(tx: Transaction, loaded: MapLoaded) -> None:
    await hold_gate_alone(tx)
    await store_map(tx, loaded)
    await review_admissions(tx)


async def follow_participant(tx: Transaction, participant: ParticipantRegistered) -> None:
    await hold_gate_alone(tx)  # orders in flight commit first, and are cancelled with the rest
    is_known = await tx.row(select(registry.c.version).where(registry.c.version == participant.version))
    if is_known:
        return
    await store_participant(tx, participant)
    if participant.sanction or participant.terminates_at:
        await start_task(tx, CancelOrders(sanctioned=participant))
    await review_admissions(tx)


async def review_admissions(tx: Transaction) -> AdmittedParticipants | None:
    """Count a change, and tell each participant whose place under the three-counterparty rule it has altered."""
    first_open = await hold_first_open(tx)
    await tx.add_to(admission_changes, "count", [{"id": 1, "count": 1}])  # whose row lock puts the reviews in turn
    admitted = (await read_admissions(tx, first_open)).at(first_open)
    if admitted is None:
        return None
    told = {(row["participant"], row["side"]): row for row in await tx.rows(select(exclusions))}
    changes = []
    have_profiles = {each.participant for each in await profiles_at_gate(tx, None)}
    for code in sorted(admitted.participants.keys() & have_profiles):
        for side in sides_of(admitted, code):
            count, last = admitted.counterparty_count(code, side), told.get((code, side))
            if (excluded := count < admitted.min_counterparties) != bool(last and last["excluded"]):
                state = {"participant": code, "side": side, "version": last["version"] + 1 if last else 1}
                changes.append({**state, "excluded": excluded})
                tx.publish(EligibilityChanged(**changes[-1], counterparty_count=count, effective_from=first_open))
    await tx.upsert(exclusions, changes)
    return admitted


def sides_of(admitted: AdmittedParticipants, code: str) -> list[Side]:
    participant = admitted.participants[code]
    places: dict[Side, tuple[str, ...]] = {"offer": participant.sources, "bid": participant.sinks}
    return [side for side, locations in places.items() if locations]
