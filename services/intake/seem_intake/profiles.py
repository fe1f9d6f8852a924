"""Profiles. A new version applies from the first interval whose gate is still open."""

from datetime import datetime
from typing import Annotated, Self

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field, model_validator
from sqlalchemy import select

from seem_common.auth.limits import PROFILE_VERSIONS
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session
from seem_common.events.intake import ProfileChanged
from seem_common.http.idempotency import TAKES_A_KEY, write_once
from seem_common.http.paging import Page, PageQuery, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router
from seem_common.http.scope import acting_participant, one_participant
from seem_common.market_state.admitted_participants import AdmittedParticipants
from seem_common.market_state.replicas import profiles, store_profile
from seem_common.runtime import Transaction
from seem_intake.api import Reader, RuntimeDep, Trader
from seem_intake.membership import review_admissions, sides_of
from seem_intake.trading_state import hold_trading_state, shortage_warnings
from seem_intake.turns import IN_TURN
from seem_market.intervals import IntervalStart
from seem_market.network import require_known
from seem_market.values import Code, FieldError, Value, require_unique

router = api_router("intake")
_Codes = Annotated[tuple[Code, ...], Field(max_length=10_000)]
_LISTS = ("counterparties", "affiliates", "no_sell_to", "no_buy_from", "price_cap_areas")


class ProfileTerms(Value):
    """Whom the participant trades with, and in which balancing areas (manual §3.5.1)."""

    counterparties: _Codes
    affiliates: _Codes = Field(default=(), description="Those on your application always count as affiliates.")
    no_sell_to: _Codes = ()
    no_buy_from: _Codes = ()
    price_cap_areas: _Codes = Field(default=(), description="Where your offers' `max_price` applies.")
    participant: Code | None = Field(default=None, description="An agent names its principal here.")
    version: int | None = Field(default=None, ge=0, description="If given, the profile must still be at this version.")

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        for name in _LISTS:
            require_unique(name, "", getattr(self, name))
        return self


class ProfileVersion(BaseModel):
    participant: str
    version: int = Field(default=0, description="0 until a profile is set.")
    effective_from: datetime | None = None
    changed_at: datetime | None = None
    changed_by: str | None = None
    agent: str | None = None
    counterparties: tuple[str, ...] = ()
    affiliates: tuple[str, ...] = ()
    no_sell_to: tuple[str, ...] = ()
    no_buy_from: tuple[str, ...] = ()
    price_cap_areas: tuple[str, ...] = ()


class Profile(ProfileVersion):
    warnings: list[str] = Field(description="What would keep your orders from matching at the next gate.")


class HistoryQuery(PageQuery):
    participant: Code | None = None


@router.get("/profile")
async def get_profile(
    runtime: RuntimeDep, caller: Reader, participant: Code | None = None, interval_start: IntervalStart | None = None
) -> Profile:
    """The newest profile, or the one that applies to an interval."""
    owners = one_participant(caller, participant)
    async with runtime.write() as tx:
        trading_state = await hold_trading_state(tx)
        warnings = _warnings(trading_state.admissions.at(trading_state.first_open), owners)
        return Profile(**vars(await _read(tx, owners, interval_start)), warnings=warnings)


@router.put("/profile", response_model=Profile, dependencies=IN_TURN, openapi_extra=TAKES_A_KEY)
async def set_profile(runtime: RuntimeDep, caller: Trader, terms: ProfileTerms, request: Request) -> Response:
    """Replace the profile, for every interval whose gate is still open."""
    participant = acting_participant(caller, terms.participant)
    return await write_once(runtime, request, lambda tx: _replace(tx, participant, terms, caller))


@router.get("/profile/history")
async def list_profiles(
    runtime: RuntimeDep, caller: Reader, query: Annotated[HistoryQuery, Query()]
) -> Page[ProfileVersion]:
    own, read = (
        where_given(profiles, participant=one_participant(caller, query.participant)),
        ProfileVersion.model_validate_json,
    )
    return await read_page(runtime, own, [profiles.c.version], query, lambda row: read(row["document"]))


async def _read(session: Session, participant: str, interval_start: datetime | None = None) -> ProfileVersion:
    own = select(profiles.c.document).where(profiles.c.participant == participant)
    if interval_start:
        own = own.where(profiles.c.effective_from <= interval_start)
    document = await session.value(own.order_by(profiles.c.version.desc()).limit(1))
    return ProfileVersion.model_validate_json(document) if document else ProfileVersion(participant=participant)


async def _replace(tx: Transaction, participant: str, terms: ProfileTerms, by: Caller) -> Profile:
    trading_state = await hold_trading_state(tx)
    admitted = trading_state.admitted_with(participant, trading_state.first_open)
    for field in _LISTS[:2]:
        require_known(field, "participant", getattr(terms, field), admitted.barred)
        if participant in getattr(terms, field):
            raise FieldError(field, "a participant cannot list itself")
    areas = {area for network in trading_state.admissions.timeline.networks for area in network.areas}
    for field in _LISTS[2:]:
        require_known(field, "balancing area", getattr(terms, field), areas)

    await tx.lock(f"profile/{participant}")
    version = (await _read(tx, participant)).version
    if terms.version not in (None, version):
        raise Problem.about("stale_version", "version", f"the profile is now at version {version}")
    await PROFILE_VERSIONS.use(tx, participant)
    event = ProfileChanged(
        participant=participant,
        version=version + 1,
        effective_from=trading_state.first_open,
        changed_at=tx.now,
        changed_by=by.subject,
        agent=by.as_agent_of(participant),
        **{name: getattr(terms, name) for name in _LISTS},
    )
    await store_profile(tx, event)
    tx.publish(event)
    return Profile(**vars(event), warnings=_warnings(await review_admissions(tx), participant))


def _warnings(admitted: AdmittedParticipants | None, code: str) -> list[str]:
    if admitted is None or code not in admitted.barred:
        return [f"{code} is not a registered participant."]
    if why := admitted.barred[code]:
        return [f"{code} {why}."]
    return shortage_warnings(admitted, code, sides_of(admitted, code))
