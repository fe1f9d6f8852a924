"""What one more block of ATC is worth on each limit (manual §5.2.2).

A shadow price would not do: blocks are whole, and 4 MW more can let a large all-or-nothing order through, even on a
limit that is not full. So each value comes from clearing again. More ATC never lowers the total, so one clearing in
which many limits are raised for no gain shows that each of them is worth nothing.
"""

from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

from seem_engine.clearing import clear
from seem_engine.clearing.deadline import Deadline, OutOfTimeError
from seem_engine.study.measures import exact_total, trimmed, used_mw
from seem_market.case import Case
from seem_market.orders import BLOCK_MW
from seem_market.result import Result


def atc_values(case: Case, result: Result, time_limit_s: float) -> dict[str, Decimal]:
    """In $/MWh, for each limit that has an ATC. Those that were not reached in time are left out."""
    deadline = Deadline(time_limit_s)
    if result.status == "within_gap":  # a rise is counted from the optimum, or the gap would pass for a limit's value
        result = clear(case, result.seed, time_limit_s)
        if result.status != "optimal":
            return {}
    total = exact_total(case, result)
    atc = {id_: mw for id_ in case.network.limit_ids if (mw := case.usable_atc_mw(id_)) is not None}

    def raising(limits: Iterable[str]) -> tuple[Decimal, Result]:
        changed = case.model_copy(update={"atc_mw": {**case.atc_mw, **{id_: atc[id_] + BLOCK_MW for id_ in limits}}})
        better = clear(changed, result.seed, deadline.seconds_left())
        if better.status != "optimal":
            raise OutOfTimeError
        return trimmed(exact_total(case, better) - total), better

    values: dict[str, Decimal] = {}
    with suppress(OutOfTimeError):
        while unknown := [id_ for id_ in atc if id_ not in values]:
            rise, better = raising(unknown)
            if not rise:
                return values | dict.fromkeys(unknown, rise)
            used = used_mw(case, better)
            helpful = [id_ for id_ in unknown if used[id_] > atc[id_]]
            if not helpful:
                raise ValueError("the stored result is not the optimum")
            for id_ in helpful:
                values[id_] = rise if len(helpful) == 1 else raising([id_])[0]
    return values
