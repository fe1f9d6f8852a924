"""Profiles. A new version applies from the first interval whose gate is still open."""

from sqlalchemy import select

from seem_common.database import Session
from seem_common.events.intake import ProfileChanged
from seem_common.runtime import Transaction
from seem_common.versions import keep_profile, profiles
from seem_intake.models import Profile, ProfileTerms
from seem_intake.standing import hold_standing
from seem_market.network import require_known
from seem_market.values import FieldError


async def get(session: Session, participant: str) -> Profile:
    own = select(profiles.c.document).where(profiles.c.participant == participant)
    document = await session.value(own.order_by(profiles.c.version.desc()).limit(1))
    return Profile.model_validate_json(document) if document else Profile(participant=participant)


async def replace(tx: Transaction, participant: str, terms: ProfileTerms, by: str) -> Profile:
    standing = await hold_standing(tx)
    network, _ = standing.of(participant)
    for field in ("counterparties", "affiliates"):
        require_known(field, "participant", getattr(terms, field), standing.participants)
        if participant in getattr(terms, field):
            raise FieldError(field, "a participant cannot list itself")
    for field in ("no_sell_to", "no_buy_from", "price_cap_areas"):
        require_known(field, "balancing area", getattr(terms, field), network.areas)

    await tx.lock(f"profile/{participant}")
    event = ProfileChanged(
        participant=participant,
        version=(await get(tx, participant)).version + 1,
        effective_from=standing.first_open,
        changed_at=tx.now,
        changed_by=by,
        **vars(terms),
    )
    await keep_profile(tx, event)
    tx.publish(event)
    return Profile.model_validate(event, from_attributes=True)
