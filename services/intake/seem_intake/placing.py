"""Puts new orders on the book, many to a transaction, in a number of statements that does not grow with them."""

import secrets
from collections import Counter
from collections.abc import Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import bindparam, delete, select

from seem_common.auth.tokens import Caller
from seem_common.http.problems import Problem, as_problem
from seem_common.http.scope import acting_participant
from seem_common.market_state.gate import announce_large_write
from seem_common.observability.tracing import current_correlation_id
from seem_common.runtime import Transaction
from seem_intake.controls import Controls, read_controls
from seem_intake.models import NewOrder
from seem_intake.order_limits import count_orders, uncount_orders
from seem_intake.orders import VolumeKey, add_volumes, as_events, volume_key
from seem_intake.tables import orders
from seem_intake.trading_state import TradingState, hold_trading_state
from seem_intake.turns import LARGE_WRITE_ORDERS, in_slices
from seem_intake.unusual import read_usual_sizes
from seem_market.values import FieldError, shown

Row = dict[str, Any]
"""A row of the `orders` table."""
Refusals = dict[str, Problem]
"""By the id that the order would have had."""

_ID_BYTES = 16
_NO_RESULT_YET = {"matched_mw": None, "error": None, "reason": None, "explanation": None}
# The orders of a batch usually agree in these. A column that has one value is sent to the store only once.
_OFTEN_ALIKE = (
    *_NO_RESULT_YET,
    *("version", "created_at", "changed_at"),
    *("participant", "changed_by", "agent", "request_id"),
    *("book", "strategy", "trader"),
)


class Author(NamedTuple):
    """Whose order it is, and who sent it."""

    participant: str
    changed_by: str
    agent: str | None
    request_id: str | None


Submission = tuple[Author, NewOrder]


class Placed(NamedTuple):
    results: list[Row | Problem]
    """For each submission in turn, its stored row or its refusal."""
    trading_state: TradingState

    @property
    def refusals(self) -> dict[int, Problem]:
        """By the submission's position."""
        return {n: each for n, each in enumerate(self.results) if isinstance(each, Problem)}


def author_for(caller: Caller, named: str | None) -> Author:
    participant = acting_participant(caller, named)
    return Author(participant, caller.subject, caller.as_agent_of(participant), current_correlation_id())


async def place(
    tx: Transaction, submissions: Sequence[Submission], trading_state: TradingState | None = None
) -> Placed:
    """Each step takes the orders that are still accepted, and may refuse some. A refused order leaves no trace."""
    if trading_state is None:  # or the caller holds the gate already
        if len(submissions) > LARGE_WRITE_ORDERS:
            await announce_large_write(tx)
        trading_state = await hold_trading_state(tx)
    rows = [_new_row(tx, author, order) for author, order in submissions]
    refusals = _check_rules(trading_state, submissions, rows)

    def accepted() -> list[Row]:
        return [row for row in rows if row["id"] not in refusals]

    counted = accepted()
    refusals |= await count_orders(tx, counted, trading_state.first_open)
    controls = await read_controls(tx, accepted())  # under the lock just taken, so that no order slips past a stop
    refusals |= _check_controls(controls, accepted())
    trading_state.usual_mw |= await read_usual_sizes(tx, accepted())
    refusals |= await _recognise_retries(tx, [row for row in rows if row["id"] in refusals])
    refusals |= await _insert(tx, accepted())
    refusals |= await _add_to_side_totals(tx, controls, [row for row in accepted() if row["status"] == "submitted"])
    await uncount_orders(tx, [row for row in counted if row["id"] in refusals])
    await _publish(tx, accepted())
    return Placed([refusals.get(row["id"], row) for row in rows], trading_state)


def _new_row(tx: Transaction, author: Author, order: NewOrder) -> Row:
    return {
        **{name: value for name, value in vars(order).items() if name != "draft"},
        **author._asdict(),
        **_NO_RESULT_YET,
        "id": secrets.token_hex(_ID_BYTES),  # random, so that it tells a counterparty nothing and wins no tie
        "version": 1,
        "status": "draft" if order.draft else "submitted",
        "created_at": tx.now,
        "changed_at": tx.now,
    }


def _check_rules(trading_state: TradingState, submissions: Sequence[Submission], rows: Sequence[Row]) -> Refusals:
    refusals = {}
    for (author, order), row in zip(submissions, rows, strict=True):
        try:
            trading_state.check(author.participant, order)
        except (Problem, FieldError) as error:
            refusals[row["id"]] = as_problem(error)
    return refusals


def _check_controls(controls: Controls, rows: Sequence[Row]) -> Refusals:
    refusals = {}
    for row in rows:
        try:
            controls.check_order(row)
        except Problem as problem:
            refusals[row["id"]] = problem
    return refusals


async def _recognise_retries(tx: Transaction, refused: Sequence[Row]) -> Refusals:
    """A retry can come after the gate, or at a limit. If its first try is on the book, it must be told that instead."""
    named = [row for row in refused if row["client_order_id"]]
    if not named:
        return {}
    query = select(orders.c.participant, orders.c.client_order_id).where(
        orders.c.participant.in_({row["participant"] for row in named}),
        orders.c.client_order_id.in_({row["client_order_id"] for row in named}),
    )
    on_the_book = set(await tx.execute(query))
    return {row["id"]: _duplicate(row) for row in named if (row["participant"], row["client_order_id"]) in on_the_book}


async def _insert(tx: Transaction, rows: Sequence[Row]) -> Refusals:
    """The store passes over an order whose `client_order_id` is taken."""
    if not rows:
        return {}
    alike = tuple(name for name in _OFTEN_ALIKE if len(set(map(itemgetter(name), rows))) == 1)
    inserted = set(await tx.insert_new(orders, *rows, alike=alike))
    return {row["id"]: _duplicate(row) for row in rows if row["id"] not in inserted}


def _duplicate(row: Row) -> Problem:
    cause = f"duplicate: you already have an order named {shown(row['client_order_id'])}"
    return Problem.about("duplicate", "client_order_id", cause)


async def _add_to_side_totals(tx: Transaction, controls: Controls, rows: Sequence[Row]) -> Refusals:
    """Add all the MW at once, since that nearly always fits. Take back the orders that turn out not to."""
    added_mw = _mw_by_side(rows)
    total_mw = await add_volumes(tx, added_mw)
    mw_before = {key: total - added_mw[key] for key, total in total_mw.items() if total > controls.most_mw(key[0])}
    refusals = _refuse_excess(controls, [row for row in rows if volume_key(row) in mw_before], mw_before)
    if refusals:
        removal = delete(orders).where(orders.c.id == bindparam("refused"))
        await tx.execute(removal, [{"refused": id_} for id_ in refusals])
        refused_mw = _mw_by_side([row for row in rows if row["id"] in refusals])
        await add_volumes(tx, {key: -mw for key, mw in refused_mw.items()})
    return refusals


def _mw_by_side(rows: Sequence[Row]) -> Counter[VolumeKey]:
    total_mw: Counter[VolumeKey] = Counter()
    for row in rows:
        total_mw[volume_key(row)] += row["mw"]
    return total_mw


def _refuse_excess(controls: Controls, rows: Sequence[Row], mw_before: dict[VolumeKey, int]) -> Refusals:
    """Keep each order in turn that still fits in its side's total."""
    total_mw, refusals = dict(mw_before), {}
    for row in rows:
        try:
            controls.check_side_total(row["participant"], row["side"], total_mw[volume_key(row)] + row["mw"])
        except Problem as problem:
            refusals[row["id"]] = problem
        else:
            total_mw[volume_key(row)] += row["mw"]
    return refusals


async def _publish(tx: Transaction, rows: Sequence[Row]) -> None:
    """An event holds one interval's orders, so sorting them first makes fewer events."""
    async for some in in_slices(sorted(rows, key=itemgetter("interval_start"))):
        tx.publish(*as_events(some))
