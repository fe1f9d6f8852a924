"""Which loss posting counts when. The rate and the factor are each settled apart (manual §3.4.2).

Of the postings with no end, the one that began last counts. A posting with an end takes its place while it lasts, the
newest first, until one with no end that was posted later begins within it.
"""

from collections import defaultdict
from datetime import datetime
from functools import cache
from typing import Any, Literal

from sqlalchemy import Select, bindparam, exists, select

from seem_common.db.database import Session
from seem_common.db.newest import newest_of_each
from seem_common.events.transmission import ProviderLosses
from seem_transmission.models import LossesRecord
from seem_transmission.tables import losses

Input = Literal["rate", "factor_pct"]
INPUTS: dict[Input, str] = {"rate": "rate", "factor_pct": "factor"}
NOT_WITHDRAWN = losses.c.withdrawn_at.is_(None)
_START = bindparam("start", type_=losses.c.effective_from.type)


async def postings_in_force(session: Session, start: datetime) -> dict[str, dict[Input, LossesRecord]]:
    """By provider."""
    found: defaultdict[str, dict[Input, LossesRecord]] = defaultdict(dict)
    for name in INPUTS:
        for query in (_standing(name), _lasting(name)):
            for row in await session.rows(query, {"start": start}):
                found[row["provider"]][name] = LossesRecord.model_validate(row)
    return dict(found)


@cache
def _standing(name: Input) -> Select[*tuple[Any, ...]]:
    """Each provider's last posting with no end that has begun by `start`."""
    has_begun = NOT_WITHDRAWN & (losses.c.effective_from <= _START)
    has_no_end = losses.c[name].is_not(None) & losses.c.effective_until.is_(None)
    return newest_of_each([losses.c.provider], [losses.c.effective_from, losses.c.version], has_begun, has_no_end)


@cache
def _lasting(name: Input) -> Select[*tuple[Any, ...]]:
    """The postings with an end that cover `start` and have not been replaced, oldest first."""
    later = losses.alias()
    is_replaced = exists().where(
        later.c.provider == losses.c.provider,
        later.c.version > losses.c.version,
        later.c.effective_from.between(losses.c.effective_from, _START),
        later.c.effective_until.is_(None),
        later.c.withdrawn_at.is_(None),
        later.c[name].is_not(None),
    )
    covers = (losses.c.effective_from <= _START) & (losses.c.effective_until > _START)
    live = select(losses).where(NOT_WITHDRAWN, covers, losses.c[name].is_not(None), ~is_replaced)
    return live.order_by(losses.c.version)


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
