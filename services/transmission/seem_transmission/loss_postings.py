"""Taking in loss rates and factors, and withdrawing them. Neither ever changes an interval whose gate has closed."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from sqlalchemy import func, insert, select, update

from seem_common.auth.limits import LOSS_POSTINGS
from seem_common.http.problems import Problem, as_problem
from seem_common.market_state.gate import hold_first_open, require_open
from seem_common.runtime import Transaction
from seem_market.intervals import INTERVAL, hour_containing
from seem_market.postings import HOUR
from seem_market.values import FieldError, shown
from seem_transmission.losses_in_force import INPUTS, NOT_WITHDRAWN, Input, postings_in_force
from seem_transmission.models import LossesRecord, NewLosses
from seem_transmission.store import RefusedSpansError, owners_from
from seem_transmission.tables import losses

FURTHEST_AHEAD = timedelta(days=731)
MOST_SCHEDULED = 10_000
_USUAL_FACTOR_PCT = (Decimal("0.1"), Decimal(15))


async def set_losses(tx: Transaction, provider: str, new: NewLosses, by: str) -> LossesRecord:
    try:
        [record] = await add_postings(tx, provider, [new], by)
    except RefusedSpansError as refused:
        raise refused.first(in_items=False) from None
    return record


async def add_postings(tx: Transaction, provider: str, postings: Sequence[NewLosses], by: str) -> list[LossesRecord]:
    """Store all of them or none."""
    first_open = await hold_first_open(tx)
    if not any(provider in each for each in (await owners_from(tx, first_open)).values()):
        raise Problem.about("not_registered", "provider", f"{shown(provider)} is not a provider on the map")
    await tx.lock(f"provider/{provider}")
    await LOSS_POSTINGS.use(tx, provider, len(postings))

    # Where nothing is replaced, the provider need not stay closed until the hour.
    is_closed = (await postings_in_force(tx, first_open)).get(provider, {}).keys() != INPUTS.keys()
    usual_start = first_open if is_closed else hour_containing(first_open - INTERVAL) + HOUR
    last_version = await tx.value(select(func.max(losses.c.version)).filter_by(provider=provider)) or 0
    stamp = {"provider": provider, "changed_at": tx.now, "changed_by": by}
    records = [
        LossesRecord(**vars(new) | stamp | {"effective_from": new.effective_from or usual_start}, version=version)
        for version, new in enumerate(postings, last_version + 1)
    ]
    _check(records, first_open)
    if records:
        await tx.execute(insert(losses), [vars(each) for each in records])
    to_come = (losses.c.effective_from > first_open) | (losses.c.effective_until > first_open)
    scheduled = select(func.count()).select_from(losses).filter_by(provider=provider).where(NOT_WITHDRAWN, to_come)
    if await tx.value(scheduled) > MOST_SCHEDULED:
        raise Problem("limit_reached", f"A provider can have {MOST_SCHEDULED:,} loss postings scheduled.")
    return records


def _check(records: Sequence[LossesRecord], first_open: datetime) -> None:
    refusals: dict[int, Problem] = {}
    seen: set[tuple[Input, datetime, datetime | None]] = set()
    for n, each in enumerate(records):
        own = {(name, each.effective_from, each.effective_until) for name in _inputs_of(each)}
        try:
            # The gate of an hour's first interval is the deadline for that hour's losses (manual §3.6.1.2.2).
            require_open("effective_from", each.effective_from, first_open)
            if each.effective_from > first_open + FURTHEST_AHEAD:
                raise FieldError("effective_from", "can be at most two years ahead")
            if each.effective_until and each.effective_until <= each.effective_from:
                raise FieldError("effective_until", f"must be after the start, {each.effective_from.isoformat()}")
            if own & seen:
                raise FieldError("effective_from", "duplicate: another value is given for the same time")
        except FieldError as refusal:
            refusals[n] = as_problem(refusal)
        seen |= own
    if refusals:
        raise RefusedSpansError(refusals)


def _inputs_of(posting: LossesRecord) -> list[Input]:
    return [name for name in INPUTS if getattr(posting, name) is not None]


async def withdraw(tx: Transaction, provider: str, version: int, by: str) -> LossesRecord:
    first_open = await hold_first_open(tx)
    await tx.lock(f"provider/{provider}")
    key = {"provider": provider, "version": version}
    if (row := await tx.row(select(losses).filter_by(**key))) is None:
        raise Problem("not_found", f"{shown(provider)} has no loss posting {version}.")
    if row["withdrawn_at"] is None:
        require_open("version", row["effective_from"], first_open)
        row = await tx.row(
            update(losses).filter_by(**key).values(withdrawn_at=tx.now, withdrawn_by=by).returning(losses)
        )
    return LossesRecord.model_validate(row)


async def warnings_about(tx: Transaction, records: Sequence[LossesRecord]) -> list[str]:
    """What a provider may not expect of some postings that it has just made or withdrawn."""
    if not records:
        return []
    warnings, provider, (low, high) = [], records[0].provider, _USUAL_FACTOR_PCT
    if odd := [each.factor_pct for each in records if each.factor_pct and not low <= each.factor_pct <= high]:
        warnings.append(f"The factor {odd[0]} was read as {odd[0]}%. Write 1.95 for 1.95%.")
    ends = {each.effective_until for each in records} - {each.effective_from for each in records}
    for moment in (min(each.effective_from for each in records), *sorted(filter(None, ends))[:1]):
        in_force = (await postings_in_force(tx, moment)).get(provider, {})
        if lacking := " and no ".join(word for name, word in INPUTS.items() if name not in in_force):
            warnings.append(f"You have no {lacking} for {moment.isoformat()}, so nothing can then use your segments.")
    for name, word in INPUTS.items():
        lasting = [each for each in records if name in _inputs_of(each) and not each.effective_until]
        if starts := [each.effective_from for each in lasting if not each.withdrawn_at]:
            earlier = select(losses).filter_by(provider=provider).where(losses.c.version < records[0].version)
            later = earlier.where(NOT_WITHDRAWN, losses.c[name].is_not(None), losses.c.effective_from > max(starts))
            if row := await tx.row(later.order_by(losses.c.effective_from).limit(1)):
                when = row["effective_from"].isoformat()
                warnings.append(f"At {when} the {word} becomes {row[name]}, by your earlier posting {row['version']}.")
    return warnings
