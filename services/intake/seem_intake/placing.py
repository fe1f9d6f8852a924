"""Placing new orders, many to a transaction, in a number of statements that does not grow with them."""

import secrets
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import bindparam, delete, select

from seem_common.grouping import Grouper
from seem_common.http.problems import Problem, as_problem
from seem_common.http.routes import own_entity
from seem_common.runtime import Runtime, Transaction
from seem_common.tokens import Caller
from seem_intake.models import BatchResult, NewOrder, NewOrders, OrderRecord, RowResult
from seem_intake.orders import VolumeKey, add_volumes, as_events, volume_key
from seem_intake.standing import hold_standing
from seem_intake.tables import orders
from seem_market.orders import MAX_SIDE_MW, check_side_total
from seem_market.values import FieldError, describe, shown

Row = dict[str, Any]

_FRESH = {"version": 1, "status": "submitted", "matched_mw": None, "error": None}
_NEW_ORDER = TypeAdapter(NewOrder).validator


class Submission(NamedTuple):
    participant: str
    by: str
    order: NewOrder


async def place_one(runtime: Runtime, submission: Submission) -> OrderRecord:
    if Submission not in runtime.cache:
        runtime.cache[Submission] = Grouper(partial(_place_group, runtime))
    placed = await runtime.cache[Submission].submit(submission)
    if isinstance(placed, Problem):
        raise placed
    return OrderRecord.model_validate(placed)


async def _place_group(runtime: Runtime, submissions: Sequence[Submission]) -> list[Row | Problem]:
    async with runtime.write() as tx:
        return await place(tx, submissions)


async def place_batch(runtime: Runtime, caller: Caller, batch: NewOrders) -> BatchResult:
    read = [_read(caller, item) for item in batch.items]
    async with runtime.write() as tx:
        placed = iter(await place(tx, [each for each in read if isinstance(each, Submission)]))
        results = [each if isinstance(each, Problem) else next(placed) for each in read]
        refusals = {n: each for n, each in enumerate(results) if isinstance(each, Problem)}
        if refusals and batch.all_or_none:
            raise _as_one(refusals)
    items: list[RowResult] = [
        {"id": None, "problem": each.document()} if isinstance(each, Problem) else {"id": each["id"], "problem": None}
        for each in results
    ]
    return BatchResult(accepted=len(results) - len(refusals), refused=len(refusals), items=items)


def _read(caller: Caller, item: object) -> Submission | Problem:
    try:
        order = _NEW_ORDER.validate_python(item)
        return Submission(own_entity(caller, "participant", order.participant), caller.subject, order)
    except ValidationError as error:
        return Problem.listing("invalid_input", describe(error)[: len(NewOrder.model_fields)])
    except Problem as problem:
        return problem


def _as_one(refusals: dict[int, Problem]) -> Problem:
    errors = [
        FieldError(f"items[{n}].{error.field}".rstrip("."), error.cause)
        for n, problem in refusals.items()
        for error in problem.errors or [FieldError("", problem.detail)]
    ]
    return Problem.listing(next(iter(refusals.values())).code, errors)


async def place(tx: Transaction, submissions: Sequence[Submission]) -> list[Row | Problem]:
    """For each submission, its stored row or its refusal. One that is refused leaves no trace."""
    standing = await hold_standing(tx)
    fresh = {**_FRESH, "created_at": tx.now, "changed_at": tx.now}
    results: list[Row | Problem] = []
    for id_, (participant, by, order) in zip(_new_ids(len(submissions)), submissions, strict=True):
        try:
            standing.check(participant, order)
            results.append({**vars(order), **fresh, "id": id_, "participant": participant, "changed_by": by})
        except (Problem, FieldError) as refusal:
            results.append(as_problem(refusal))
    await _recognise_retries(tx, submissions, results)
    if valid := [each for each in results if isinstance(each, dict)]:
        refusals = await _store(tx, valid)
        tx.publish(*as_events(row for row in valid if row["id"] not in refusals))
        results = [refusals.get(each["id"], each) if isinstance(each, dict) else each for each in results]
    return results


async def _recognise_retries(tx: Transaction, submissions: Sequence[Submission], results: list[Row | Problem]) -> None:
    """A retry that comes after the gate must not be told that it is too late, if its first try is on the book."""
    refused = {
        n: (each.participant, each.order.client_order_id)
        for n, (each, result) in enumerate(zip(submissions, results, strict=True))
        if isinstance(result, Problem) and each.order.client_order_id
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


async def _store(tx: Transaction, rows: list[Row]) -> dict[str, Problem]:
    stored = set(await tx.insert_new(orders, *rows, alike=(*_FRESH, "created_at", "changed_at")))
    refusals: dict[str, Problem] = {}
    added_mw: Counter[VolumeKey] = Counter()
    for row in rows:
        if row["id"] in stored:
            added_mw[volume_key(row)] += row["mw"]
        else:
            refusals[row["id"]] = _duplicate(row["client_order_id"])
    totals = await add_volumes(tx, added_mw) if added_mw else {}
    if before := {key: total - added_mw[key] for key, total in totals.items() if total > MAX_SIDE_MW}:
        refusals |= await _take_back_excess(tx, [row for row in rows if row["id"] in stored], before)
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
