"""An interval's one outcome: storing it, reading it, and the events that announce it."""

import json
import uuid
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, Self

from pydantic import BaseModel, Field, TypeAdapter
from sqlalchemy import RowMapping, select

from seem_common.bus.envelope import Event
from seem_common.db.keyset import scan
from seem_common.events.base import in_parts
from seem_common.events.engine import (
    EXCHANGES_PER_EVENT,
    NEVER_SOLVED,
    ExchangesMatched,
    FinalStatus,
    IntervalCertified,
    IntervalDecided,
    MatchedExchange,
    OrderResult,
    OrdersDecided,
    Outcome,
)
from seem_common.events.intake import ORDERS_PER_EVENT
from seem_common.runtime import Runtime
from seem_engine.analyses import stored_analyses
from seem_engine.chain import content_digests
from seem_engine.stored_case import read_stored_case
from seem_engine.tables import certificates, outcomes
from seem_market.case import Case
from seem_market.intervals import tag_deadline_at
from seem_market.mip_gap import MipGap
from seem_market.reasons import Reason, as_told_to_owner, explanation
from seem_market.result import AtTimeLimit, Result

_LEFT_OUT = TypeAdapter(tuple[OrderResult, ...])
# Ids are derived from the stored outcome, so that publishing it again gives the same ones. Never change this.
_EXCHANGE_IDS = uuid.UUID("6f0d3a52-8c1e-4b7a-9d35-2e4c7b1a90f8")


class StoredOutcome(BaseModel):
    interval_start: datetime
    outcome: Outcome
    decided_at: datetime
    cause: str | None = None
    engine_version: str | None = None
    seed: int | None = None
    network_version: int | None = None
    registry_version: int | None = None
    parameters_version: int | None = None
    time_limit_s: float | None = None
    mip_gap: MipGap | None = None
    at_time_limit: AtTimeLimit | None = None
    solve_s: float | None = None
    closed_at: datetime | None = None
    orders_sealed_at: datetime | None = None
    limits_sealed_at: datetime | None = None
    salt_key: str | None = None
    seed_secret: str | None = None
    seed_commitment: str | None = Field(default=None, description="Null if the seed was not committed to in advance.")
    inputs_root: str | None = None
    # These four are set as it is stored.
    sequence: int | None = None
    case_digest: str | None = None
    previous_digest: str | None = None
    digest: str | None = None
    left_out: tuple[OrderResult, ...] = Field(default=(), description="Orders that were no longer valid at the gate.")
    client_order_ids: dict[str, str] = Field(default_factory=dict, description="By order id, for those that have one.")
    case: Case | None = None
    result: Result | None = None

    @property
    def within_gap(self) -> bool:
        return self.result is not None and self.result.status == "within_gap"

    def as_row(self) -> dict[str, Any]:
        row = {
            **self.model_dump(exclude={"left_out", "case", "result"}),
            "mip_gap": None if self.mip_gap is None else f"{self.mip_gap:f}",
            "within_gap": self.within_gap,
            "client_order_ids": json.dumps(self.client_order_ids),
            "left_out": _LEFT_OUT.dump_json(self.left_out).decode(),
            "case_document": self.case and self.case.model_dump_json(),
            "result_document": self.result and self.result.model_dump_json(),
        }
        return row | content_digests(row)

    @classmethod
    def from_row(cls, row: RowMapping) -> Self:
        parsed = {
            "left_out": _LEFT_OUT.validate_json(row["left_out"]),
            "client_order_ids": json.loads(row["client_order_ids"]),
            "case": row["case_document"] and read_stored_case(row["case_document"]),
            "result": row["result_document"] and Result.model_validate_json(row["result_document"]),
        }
        return cls.model_validate({**row, **parsed})


def announce(stored: StoredOutcome) -> Iterator[Event]:
    """The exchanges and the orders' results in parts, then a summary."""
    start = stored.interval_start
    exchanges = _exchanges(stored)
    for part in in_parts(exchanges, EXCHANGES_PER_EVENT):
        yield ExchangesMatched(
            interval_start=start,
            tag_deadline=tag_deadline_at(start),
            network_version=stored.network_version or 0,
            exchanges=part,
            within_gap=stored.within_gap,
        )
    results = [] if stored.outcome in NEVER_SOLVED else _order_results(stored, exchanges)
    for orders in in_parts(results, ORDERS_PER_EVENT):
        yield OrdersDecided(interval_start=start, orders=orders)
    yield IntervalDecided(
        interval_start=start,
        outcome=stored.outcome,
        decided_at=stored.decided_at,
        engine_version=stored.engine_version,
        order_count=None if stored.outcome in NEVER_SOLVED else len(results),
        exchange_count=len(exchanges),
        matched_mw=sum(each.mw for each in exchanges),
        total_benefit=stored.result.total_benefit if stored.result else Decimal("0.00"),
        within_gap=stored.within_gap,
        upper_bound=stored.result.upper_bound if stored.result else None,
        min_counterparties=stored.case.min_counterparties if stored.case else None,
        rules_version=stored.case.rules_version if stored.case else None,
        sequence=stored.sequence,
        previous_digest=stored.previous_digest,
        digest=stored.digest,
        inputs_root=stored.inputs_root,
        seed_commitment=stored.seed_commitment,
    )


def _exchanges(stored: StoredOutcome) -> list[MatchedExchange]:
    if stored.case is None or stored.result is None:
        return []
    orders = {order.id: order for order in stored.case.orders}
    return [
        MatchedExchange(
            id=str(uuid.uuid5(_EXCHANGE_IDS, f"{each.offer}/{each.bid}/{number}")),
            offer_client_order_id=stored.client_order_ids.get(each.offer),
            bid_client_order_id=stored.client_order_ids.get(each.bid),
            seller=orders[each.offer].participant,
            buyer=orders[each.bid].participant,
            source=orders[each.offer].location,
            sink=orders[each.bid].location,
            **vars(each),
        )
        for number, each in enumerate(stored.result.exchanges)
    ]


def _final_status(ordered_mw: int, matched_mw: int) -> FinalStatus:
    if matched_mw == ordered_mw:
        return "cleared"
    return "partly_cleared" if matched_mw else "uncleared"


def _order_results(stored: StoredOutcome, exchanges: list[MatchedExchange]) -> list[OrderResult]:
    matched_mw: Counter[str] = Counter()
    for each in exchanges:
        matched_mw.update({each.offer: each.mw, each.bid: each.mw})
    results = list(stored.left_out)
    reasons = {each.order: each.reason for each in stored.result.unmatched} if stored.result else {}
    without_result: Reason = "time_limit" if stored.outcome == "time_limit" else "withheld"
    for order in stored.case.orders if stored.case else ():
        mw = matched_mw[order.id]
        reason = None if mw == order.mw else as_told_to_owner(reasons.get(order.id, without_result), order.side)
        results.append(
            OrderResult(
                id=order.id,
                participant=order.participant,
                status=_final_status(order.mw, mw),
                matched_mw=mw,
                reason=reason,
                explanation=reason and explanation(reason, order.side),
            )
        )
    return results


async def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    async for [row] in scan(runtime, select(outcomes), [outcomes.c.interval_start], size=1):
        for event in announce(StoredOutcome.from_row(row)):
            yield event
    async for event in stored_analyses(runtime):
        yield event
    async for [row] in scan(runtime, select(certificates), [certificates.c.interval_start], size=1):
        yield IntervalCertified.model_validate(dict(row))
