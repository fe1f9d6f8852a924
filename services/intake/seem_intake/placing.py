"""Placing new orders, many to a transaction, in a number of statements that does not grow with them."""

import secrets
from collections import Counter
from collections.abc import Sequence
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import bindparam, delete, select

from seem_common.auth.tokens import Caller
from seem_common.db.group_commit import GroupCommit
from seem_common.http.problems import Problem, as_problem
from seem_common.http.scope import acting_participant
from seem_common.market_state.gate import announce_large_write
from seem_common.observability.tracing import current_correlation_id
from seem_common.runtime import Runtime, Transaction
from seem_intake.models import AcceptedOrder, AcceptedOrders, BatchResult, NewOrder, NewOrders, OrderRecord, RowResult
from seem_intake.order_limits import count_orders, refusals_past_limits
from seem_intake.orders import VolumeKey, add_volumes, as_events, volume_key
from seem_intake.tables import orders
from seem_intake.trading_state import TradingState, hold_trading_state
from seem_intake.turns import LARGE_WRITE_ORDERS, in_slices
from seem_market.orders import MAX_SIDE_MW, check_side_total
from seem_market.values import FieldError, describe, shown

Row = dict[str, Any]

_FRESH = {"version": 1, "matched_mw": None, "error": None, "reason": None, "explanation": None}
_NEW_ORDER = TypeAdapter(NewOrder).validator


class Author(NamedTuple):
    participant: str
    changed_by: str
    agent: str | None
    request_id: str | None


Submission = tuple[Author, NewOrder]


class Placed(NamedTuple):
    results: list[Row | Problem]
    trading_state: TradingState

    @property
    def refusals(self) -> dict[int, Problem]:
        return {n: each for n, each in enumerate(self.results) if isinstance(each, Problem)}


def author_for(caller: Caller, named: str | None) -> Author:
    participant = acting_participant(caller, named)
    return Author(participant, caller.subject, caller.as_agent_of(participant), current_correlation_id())


async def place_with_others(runtime: Runtime, submission: Submission) -> AcceptedOrder:
    if GroupCommit not in runtime.cache:
        runtime.cache[GroupCommit] = GroupCommit(partial(_place_group, runtime))
    return _accepted(*await runtime.cache[GroupCommit].submit(submission))


async def _place_group(runtime: Runtime, submissions: Sequence[Submission]) -> list[tuple[Row | Problem, TradingState]]:
    async with runtime.write() as tx:
        results, trading_state = await place(tx, submissions)
    return [(each, trading_state) for each in results]


async def place_alone(tx: Transaction, submission: Submission) -> AcceptedOrder:
    [result], trading_state = await place(tx, [submission])
    return _accepted(result, trading_state)


def _accepted(result: Row | Problem, trading_state: TradingState) -> AcceptedOrder:
    if isinstance(result, Problem):
        raise result
    return AcceptedOrder(**result, warnings=trading_state.warnings(only=(result["participant"], result["side"])))


async def place_range(tx: Transaction, author: Author, each_order: Sequence[NewOrder]) -> AcceptedOrders:
    placed = await place(tx, [(author, order) for order in each_order])
    for refusal in placed.refusals.values():
        raise refusal
    return AcceptedOrders(
        items=list(map(OrderRecord.model_validate, placed.results)), warnings=placed.trading_state.warnings()
    )


async def place_batch(tx: Transaction, caller: Caller, batch: NewOrders) -> BatchResult:
    placed = await place_each(tx, caller, batch.items)
    if (refusals := placed.refusals) and batch.all_or_none:
        raise _as_one(refusals)
    documents = {problem: problem.document() for problem in set(refusals.values())}  # those past a limit share one
    items: list[RowResult] = [
        {"id": None, "problem": documents[each]} if isinstance(each, Problem) else {"id": each["id"], "problem": None}
        for each in placed.results
    ]
    warnings = placed.trading_state.warnings()
    return BatchResult(accepted=len(items) - len(refusals), refused=len(refusals), items=items, warnings=warnings)


async def place_each(tx: Transaction, caller: Caller, items: Sequence[object]) -> Placed:
    """Like `place`, for orders that are yet to be validated."""
    authors: dict[str | None, Author] = {}
    read: list[Submission | Problem] = []
    async for some in in_slices(items):
        read += (_read(caller, item, authors) for item in some)
    results, trading_state = await place(tx, [each for each in read if isinstance(each, tuple)])
    in_turn = iter(results)
    return Placed([each if isinstance(each, Problem) else next(in_turn) for each in read], trading_state)


def _read(caller: Caller, item: object, authors: dict[str | None, Author]) -> Submission | Problem:
    try:
        order = _NEW_ORDER.validate_python(item)
        if order.participant not in authors:
            authors[order.participant] = author_for(caller, order.participant)
    except ValidationError as error:
        return Problem.listing("invalid_input", describe(error)[: len(NewOrder.model_fields)])
    except Problem as problem:
        return problem
    return authors[order.participant], order


def _as_one(refusals: dict[int, Problem]) -> Problem:
    errors = [
        FieldError(f"items[{n}].{error.field}".rstrip("."), error.cause)
        for n, problem in refusals.items()
        for error in problem.errors or [FieldError("", problem.detail)]
    ]
    return Problem.listing(next(iter(refusals.values())).code, errors)


async def place(tx: Transaction, submissions: Sequence[Submission]) -> Placed:
    """For each submission, its stored row or its refusal. One that is refused leaves no trace."""
    if len(submissions) > LARGE_WRITE_ORDERS:
        await announce_large_write(tx)
    trading_state = await hold_trading_state(tx)
    fresh = {**_FRESH, "created_at": tx.now, "changed_at": tx.now}
    stamps = {author: fresh | author._asdict() for author in {author for author, _ in submissions}}
    results: list[Row | Problem] = []
    for id_, (author, order) in zip(_new_ids(len(submissions)), submissions, strict=True):
        try:
            trading_state.check(author.participant, order)
            results.append(
                {**vars(order), **stamps[author], "id": id_, "status": "draft" if order.draft else "submitted"}
            )
        except (Problem, FieldError) as refusal:
            results.append(as_problem(refusal))
    results = _with_refusals(results, await refusals_past_limits(tx, _rows_in(results), trading_state.first_open))
    await _recognise_retries(tx, submissions, results)
    if valid := _rows_in(results):
        refusals = await _store(tx, valid, alike=(*fresh, *(Author._fields if len(stamps) == 1 else ())))
        results = _with_refusals(results, refusals)
        stored = sorted(_rows_in(results), key=itemgetter("interval_start"))  # so that slices make few events
        await count_orders(tx, stored)
        async for some in in_slices(stored):
            tx.publish(*as_events(some))
    return Placed(results, trading_state)


def _rows_in(results: Sequence[Row | Problem]) -> list[Row]:
    return [each for each in results if isinstance(each, dict)]


def _with_refusals(results: Sequence[Row | Problem], refusals: dict[str, Problem]) -> list[Row | Problem]:
    return [refusals.get(each["id"], each) if isinstance(each, dict) else each for each in results]


async def _recognise_retries(tx: Transaction, submissions: Sequence[Submission], results: list[Row | Problem]) -> None:
    """A retry that comes after the gate, or at a limit, must not be told so if its first try is on the book."""
    refused = {
        n: (author.participant, order.client_order_id)
        for n, ((author, order), result) in enumerate(zip(submissions, results, strict=True))
        if isinstance(result, Problem) and order.client_order_id
    }
    if refused:
        participants, names = map(set, zip(*refused.values(), strict=True))
        known = select(orders.c.participant, orders.c.client_order_id)
        taken = set(
            await tx.execute(known.where(orders.c.participant.in_(participants), orders.c.client_order_id.in_(names)))
        )
        for n, (participant, name) in refused.items():
            if (participant, name) in taken:
                results[n] = _duplicate(name)


def _duplicate(name: str) -> Problem:
    return Problem.about("duplicate", "client_order_id", f"duplicate: you already have an order named {shown(name)}")


def _new_ids(count: int) -> list[str]:
    """Random, so that an id tells a counterparty nothing and gives no edge in a tie."""
    digits = secrets.token_hex(16 * count)
    return [digits[start : start + 32] for start in range(0, len(digits), 32)]


async def _store(tx: Transaction, rows: list[Row], alike: tuple[str, ...]) -> dict[str, Problem]:
    if not any(row["book"] or row["strategy"] or row["trader"] for row in rows):
        alike = (*alike, "book", "strategy", "trader")
    stored = set(await tx.insert_new(orders, *rows, alike=alike))
    refusals: dict[str, Problem] = {}
    added_mw: Counter[VolumeKey] = Counter()
    for row in rows:
        if row["id"] not in stored:
            refusals[row["id"]] = _duplicate(row["client_order_id"])
        elif not row["draft"]:
            added_mw[volume_key(row)] += row["mw"]
    totals = await add_volumes(tx, added_mw)
    if before := {key: total - added_mw[key] for key, total in totals.items() if total > MAX_SIDE_MW}:
        refusals |= await _take_back_excess(
            tx, [row for row in rows if row["id"] in stored and not row["draft"]], before
        )
    return refusals


async def _take_back_excess(tx: Transaction, rows: list[Row], total_mw: dict[VolumeKey, int]) -> dict[str, Problem]:
    """Where a side has gone over its limit, keep each order in turn that still fits."""
    refusals: dict[str, Problem] = {}
    removed_mw: Counter[VolumeKey] = Counter()
    for row in rows:
        if (key := volume_key(row)) in total_mw:
            try:
                check_side_total(row["participant"], row["side"], total_mw[key] + row["mw"])
                total_mw[key] += row["mw"]
            except FieldError as error:
                refusals[row["id"]] = Problem.about("volume_limit", error.field, error.cause)
                removed_mw[key] -= row["mw"]
    await tx.execute(delete(orders).where(orders.c.id == bindparam("refused")), [{"refused": id_} for id_ in refusals])
    await add_volumes(tx, removed_mw)
    return refusals
