"""Which loss posting counts when. The rate and the factor are each settled apart (manual §3.4.2).

Of the postings with no end, the one that began last counts. A posting with an end takes its place while it lasts, the
newest first, unless the one with no end was posted later and began no earlier.
"""

from collections import defaultdict
from datetime import datetime
from typing import Literal

from sqlalchemy import select

from seem_common.db.database import Session
from seem_common.db.newest import newest_of_each
from seem_common.events.transmission import ProviderLosses
from seem_transmission.models import LossesRecord
from seem_transmission.tables import losses

Input = Literal["rate", "factor_pct"]
INPUTS: dict[Input, str] = {"rate": "rate", "factor_pct": "factor"}
NOT_WITHDRAWN = losses.c.withdrawn_at.is_(None)


async def postings_in_force(session: Session, start: datetime) -> dict[str, dict[Input, LossesRecord]]:
    """By provider."""
    has_begun = NOT_WITHDRAWN & (losses.c.effective_from <= start)
    lasting = select(losses).where(has_begun, losses.c.effective_until > start).order_by(losses.c.version)
    with_an_end = [LossesRecord.model_validate(row) for row in await session.rows(lasting)]
    found: defaultdict[str, dict[Input, LossesRecord]] = defaultdict(dict)
    for name in INPUTS:
        has_no_end = losses.c[name].is_not(None) & losses.c.effective_until.is_(None)
        latest = newest_of_each([losses.c.provider], [losses.c.effective_from, losses.c.version], has_begun, has_no_end)
        standing = {row["provider"]: LossesRecord.model_validate(row) for row in await session.rows(latest)}
        counting = dict(standing)
        for each in (each for each in with_an_end if getattr(each, name) is not None):
            other = standing.get(each.provider)
            if not (other and other.version > each.version and other.effective_from >= each.effective_from):
                counting[each.provider] = each
        for provider, posting in counting.items():
            found[provider][name] = posting
    return dict(found)


async def losses_at(session: Session, start: datetime) -> tuple[ProviderLosses, ...]:
    """Of the providers that have both a rate and a factor."""
    found = await postings_in_force(session, start)
    return tuple(
        ProviderLosses(
            **own["rate"].model_dump(include={"provider", "rate", "effective_from", "changed_at", "changed_by"}),
            factor_pct=own["factor_pct"].factor_pct,
            factor_effective_from=own["factor_pct"].effective_from,
            factor_changed_at=own["factor_pct"].changed_at,
            factor_changed_by=own["factor_pct"].changed_by,
        )
        for _, own in sorted(found.items())
        if own.keys() == INPUTS.keys()
    )
