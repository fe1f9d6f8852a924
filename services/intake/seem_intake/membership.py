"""Follows the map, the registry and the profiles, and acts when they take a participant's right to trade."""

from sqlalchemy import select

from seem_common.events.intake import EligibilityChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.gate import hold_first_open, hold_gate_alone
from seem_common.roster import Roster
from seem_common.runtime import Transaction
from seem_common.versions import keep_map, keep_participant, profiles_at_gate, registry
from seem_intake.standing import read_rosters
from seem_intake.tables import exclusions, roster_changes
from seem_intake.tasks import CancelOrders, start_task
from seem_market.orders import Side


async def follow_map(tx: Transaction, loaded: MapLoaded) -> None:
    await hold_gate_alone(tx)
    await keep_map(tx, loaded)
    await review_roster(tx)


async def follow_participant(tx: Transaction, participant: ParticipantRegistered) -> None:
    await hold_gate_alone(tx)  # orders in flight commit first, and are cancelled with the rest
    is_known = await tx.row(select(registry.c.version).where(registry.c.version == participant.version))
    if is_known:
        return
    await keep_participant(tx, participant)
    if participant.sanction:
        await start_task(tx, CancelOrders(sanctioned=participant))
    await review_roster(tx)


async def review_roster(tx: Transaction) -> Roster | None:
    """Count a change, and tell each participant whose place under the three-counterparty rule it has altered."""
    first_open = await hold_first_open(tx)
    await tx.add_to(roster_changes, "count", [{"id": 1, "count": 1}])  # whose row lock puts the reviews in turn
    roster = (await read_rosters(tx, first_open)).at(first_open)
    if roster is None:
        return None
    told = {(row["participant"], row["side"]): row for row in await tx.rows(select(exclusions))}
    changes = []
    have_profiles = {each.participant for each in await profiles_at_gate(tx, None)}
    for code in sorted(roster.participants.keys() & have_profiles):
        for side in sides_of(roster, code):
            count, last = roster.counterparty_count(code, side), told.get((code, side))
            if (excluded := count < roster.min_counterparties) != bool(last and last["excluded"]):
                state = {"participant": code, "side": side, "version": last["version"] + 1 if last else 1}
                changes.append({**state, "excluded": excluded})
                tx.publish(EligibilityChanged(**changes[-1], counterparty_count=count, effective_from=first_open))
    await tx.upsert(exclusions, changes)
    return roster


def sides_of(roster: Roster, code: str) -> list[Side]:
    participant = roster.participants[code]
    places: dict[Side, tuple[str, ...]] = {"offer": participant.sources, "bid": participant.sinks}
    return [side for side, locations in places.items() if locations]
