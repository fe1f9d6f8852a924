"""Whose orders made a solve slow. The case is cleared again without each participant's orders, and timed."""

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from time import monotonic

from seem_common.events.engine import SlowSolveFinding, SlowSolveStudied, SolveTrial
from seem_engine.clearing import clear, prepare
from seem_engine.clearing.deadline import Deadline, OutOfTimeError
from seem_engine.stored_case import read_stored_case
from seem_engine.study.models import SLOW_SHARE, Record
from seem_market.case import Case
from seem_market.orders import Order

# A trial counts only if it is this many times quicker than the whole book, since any smaller book is a little quicker.
_SPEED_UP = 4


def study_slow_solve(record: Record, time_limit_s: float) -> SlowSolveStudied:
    case, link = read_stored_case(record.case), record.link
    prepare(case.network)  # as it was before the gate
    timer = _Timer(case, link.seed or 0, Decimal(link.mip_gap or 0), Deadline(time_limit_s))
    slow_s = SLOW_SHARE * float(link.time_limit_s or 0)
    whole_s = timer.seconds(case.orders, _SPEED_UP * slow_s)
    known = {"interval_start": case.interval_start, "solve_s": record.solve_s, "whole_book_s": whole_s}
    if whole_s is not None and whole_s <= slow_s:
        summary = "The same book cleared quickly when it was tried again, so its orders do not explain the delay."
        return SlowSolveStudied(**known, finding="not_reproduced", summary=summary)

    trial_limit_s = slow_s if whole_s is None else whole_s / _SPEED_UP
    suspects = _likeliest_first(case.orders)
    trials, without_any_in_full_s = [], None
    with suppress(OutOfTimeError):
        if any(order.in_full for order in case.orders):
            without_any_in_full_s = timer.seconds(_divisible(case.orders, suspects), trial_limit_s)
        for code in suspects:
            trials.append(_trial(timer, case.orders, code, trial_limit_s))
    untried = tuple(suspects[len(trials) :])
    finding, named, summary = _conclusion(trials, without_any_in_full_s)
    if untried:
        summary += f" Time ran out with {len(untried)} of the {len(suspects)} participants untried."
    return SlowSolveStudied(
        **known,
        finding=finding,
        summary=summary,
        participants=tuple(named),
        trial_limit_s=trial_limit_s,
        without_any_in_full_s=without_any_in_full_s,
        trials=tuple(trials),
        untried=untried,
    )


class _Timer:
    def __init__(self, case: Case, seed: int, mip_gap: Decimal, deadline: Deadline) -> None:
        self._case = case
        self._seed = seed
        self._mip_gap = mip_gap
        self._deadline = deadline

    def seconds(self, orders: Iterable[Order], limit_s: float) -> float | None:
        """To clear the case with these orders, or None past the limit. Raises OutOfTimeError if that is not left."""
        if self._deadline.seconds_left() < limit_s:
            raise OutOfTimeError
        case = self._case.model_copy(update={"orders": tuple(orders)})
        began_s = monotonic()
        result = clear(case, self._seed, limit_s, mip_gap=self._mip_gap)
        taken_s = monotonic() - began_s
        return None if result.status == "time_limit" or taken_s > limit_s else round(taken_s, 4)


def _likeliest_first(orders: Sequence[Order]) -> list[str]:
    placed = Counter(order.participant for order in orders)
    in_full = Counter(order.participant for order in orders if order.in_full)
    return sorted(placed, key=lambda code: (-in_full[code], -placed[code], code))


def _divisible(orders: Iterable[Order], participants: Container[str]) -> list[Order]:
    return [each.model_copy(update={"in_full": False}) if each.participant in participants else each for each in orders]


def _trial(timer: _Timer, orders: Sequence[Order], code: str, limit_s: float) -> SolveTrial:
    own = [order for order in orders if order.participant == code]
    in_full = [order for order in own if order.in_full]
    without_orders_s = timer.seconds([order for order in orders if order.participant != code], limit_s)
    without_in_full_s = None
    if in_full and without_orders_s is not None:
        without_in_full_s = timer.seconds(_divisible(orders, {code}), limit_s)
    return SolveTrial(
        participant=code,
        orders=len(own),
        in_full_orders=len(in_full),
        without_orders_s=without_orders_s,
        without_in_full_s=without_in_full_s,
    )


def _conclusion(
    trials: Sequence[SolveTrial], without_any_in_full_s: float | None
) -> tuple[SlowSolveFinding, list[str], str]:
    """Conditions come first, since a book is also quick without the counterparty that the hard orders compete for."""
    quicker = f"the book clears at least {_SPEED_UP} times as fast"
    if named := [each.participant for each in trials if each.without_in_full_s is not None]:
        return "participants_named", named, f"Without the all-or-nothing conditions of {' or '.join(named)}, {quicker}."
    if named := [each.participant for each in trials if each.without_orders_s is not None]:
        return "participants_named", named, f"Without the orders of {' or '.join(named)}, {quicker}."
    summary = "No single participant that was tried explains the delay."
    if without_any_in_full_s is not None:
        summary += f" Without anyone's all-or-nothing conditions, {quicker}."
    return "no_single_participant", [], summary
