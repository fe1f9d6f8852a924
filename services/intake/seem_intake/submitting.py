"""The ways to submit orders, each with its answer: one order, a range of intervals, or a batch."""

from collections.abc import Sequence

from pydantic import ValidationError

from seem_common.auth.tokens import Caller
from seem_common.db.group_commit import GroupCommit
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime, Transaction, per_runtime
from seem_common.sheets.notes import Warnings
from seem_intake.models import AcceptedOrder, AcceptedOrders, BatchResult, NewOrder, NewOrders, OrderRecord, RowResult
from seem_intake.placing import Author, Placed, Row, Submission, author_for, place
from seem_intake.trading_state import TradingState
from seem_intake.turns import in_slices
from seem_market.values import FieldError, describe

_SingleResult = tuple[Row | Problem, TradingState]


async def place_with_others(runtime: Runtime, submission: Submission) -> AcceptedOrder:
    """One order, in a transaction that it shares with those that arrive at the same time."""
    result, trading_state = await _group_commit(runtime).submit(submission)
    return _accept_or_raise(result, trading_state)


@per_runtime
def _group_commit(runtime: Runtime) -> GroupCommit[Submission, _SingleResult]:
    async def place_group(submissions: Sequence[Submission]) -> list[_SingleResult]:
        async with runtime.write() as tx:
            placed = await place(tx, submissions)
        return [(result, placed.trading_state) for result in placed.results]

    return GroupCommit(place_group)


async def place_alone(tx: Transaction, submission: Submission) -> AcceptedOrder:
    """One order, in the caller's transaction."""
    placed = await place(tx, [submission])
    return _accept_or_raise(placed.results[0], placed.trading_state)


def _accept_or_raise(result: Row | Problem, trading_state: TradingState) -> AcceptedOrder:
    if isinstance(result, Problem):
        raise result
    shortages = trading_state.warnings(only=(result["participant"], result["side"]))
    return AcceptedOrder(**result, warnings=shortages + trading_state.warnings_about(result))


def _warnings(placed: Placed) -> list[str]:
    """Each names the items that it is about, counting from 0."""
    warnings = Warnings("Item")
    for position, result in enumerate(placed.results):
        if not isinstance(result, Problem):
            for text in placed.trading_state.warnings_about(result):
                warnings.add(text, position)
    return placed.trading_state.warnings() + warnings.texts()


async def place_range(tx: Transaction, author: Author, each_order: Sequence[NewOrder]) -> AcceptedOrders:
    """All of the orders, or none: the first refusal is raised."""
    placed = await place(tx, [(author, order) for order in each_order])
    if refusals := placed.refusals:
        raise refusals[min(refusals)]
    items = [OrderRecord.model_validate(row) for row in placed.results]
    return AcceptedOrders(items=items, warnings=_warnings(placed))


async def place_batch(tx: Transaction, caller: Caller, batch: NewOrders) -> BatchResult:
    placed = await place_each(tx, caller, batch.items)
    refusals = placed.refusals
    if refusals and batch.all_or_none:
        raise _as_one_problem(refusals)
    documents = {problem: problem.document() for problem in set(refusals.values())}  # those past a limit share one
    items: list[RowResult] = []
    for result in placed.results:
        if isinstance(result, Problem):
            items.append({"id": None, "problem": documents[result]})
        else:
            items.append({"id": result["id"], "problem": None})
    warnings = _warnings(placed)
    return BatchResult(accepted=len(items) - len(refusals), refused=len(refusals), items=items, warnings=warnings)


def _as_one_problem(refusals: dict[int, Problem]) -> Problem:
    """It has the first refusal's code, and names each item at fault."""
    errors = []
    for position, problem in refusals.items():
        item = f"items[{position}]"
        for error in problem.errors or [FieldError("", problem.detail)]:
            errors.append(FieldError(f"{item}.{error.field}" if error.field else item, error.cause))
    return Problem.listing(refusals[min(refusals)].code, errors)


async def place_each(
    tx: Transaction, caller: Caller, items: Sequence[object], trading_state: TradingState | None = None
) -> Placed:
    """Like `place`, for items that are yet to be read as orders. One that cannot be read is refused by itself."""
    authors: dict[str | None, Author] = {}  # by the participant that an item names
    read: list[Submission | Problem] = []
    async for some in in_slices(items):
        read += [_read(caller, item, authors) for item in some]
    placed = await place(tx, [each for each in read if not isinstance(each, Problem)], trading_state)
    placed_in_turn = iter(placed.results)
    results = [each if isinstance(each, Problem) else next(placed_in_turn) for each in read]
    return Placed(results, placed.trading_state)


def _read(caller: Caller, item: object, authors: dict[str | None, Author]) -> Submission | Problem:
    try:
        order = NewOrder.model_validate(item)
        if order.participant not in authors:
            authors[order.participant] = author_for(caller, order.participant)
    except ValidationError as error:
        # An item can hold any number of unknown fields, so the list of faults is cut.
        return Problem.listing("invalid_input", describe(error)[: len(NewOrder.model_fields)])
    except Problem as problem:
        return problem
    return authors[order.participant], order
