"""Clears every interval of some days, on every core."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from datetime import date, datetime
from random import Random
from typing import NamedTuple

from seem_common.summary.figures import MarketFigures
from seem_common.summary.run import Run
from seem_engine.clearing import clear, prepare
from seem_engine.study.measures import used_mw
from seem_market.calendar import days_between
from seem_market.case import Case
from seem_market.intervals import INTERVAL, INTERVALS_PER_HOUR, intervals_of_day
from seem_market.result import Result
from seem_sandbox.synthetic.areas import Load, typical_load
from seem_sandbox.synthetic.market import SyntheticMarket

_HOURS_IN_A_TASK = 6
_MOST_WORKERS = 16

_markets: list[SyntheticMarket] = []  # in a worker


class _Task(NamedTuple):
    day: date
    loads: Mapping[datetime, Load]  # by hour; an area that is left out has its typical demand
    seed: int


def simulate(
    markets: Mapping[str, SyntheticMarket],
    first: date,
    last: date,
    loads: Mapping[datetime, Load],
    seed: int,
    on_hours_done: Callable[[int], object] = lambda _: None,
) -> list[Run]:
    """A run of each market, on the same draws."""
    runs = [Run(name, market.zones_of_members()) for name, market in markets.items()]
    waiting: deque[tuple[_Task, Future[list[MarketFigures]]]] = deque()

    def take_oldest() -> None:
        task, future = waiting.popleft()
        for run, figures in zip(runs, future.result(), strict=True):
            run.add(task.day, figures)
        on_hours_done(len(task.loads))

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = min(cores, _MOST_WORKERS)
    prepare(next(iter(markets.values())).network)  # a worker that is forked then has the paths
    pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(list(markets.values()),))
    try:
        for task in _tasks(first, last, loads, seed):
            waiting.append((task, pool.submit(_count, task)))
            if len(waiting) > 3 * workers:  # so that memory does not grow with the days
                take_oldest()
        while waiting:
            take_oldest()
    finally:
        pool.shutdown(cancel_futures=True)
    return runs


def _tasks(first: date, last: date, loads: Mapping[datetime, Load], seed: int) -> Iterator[_Task]:
    for day in days_between(first, last):
        hours = intervals_of_day(day)[::INTERVALS_PER_HOUR]
        for n in range(0, len(hours), _HOURS_IN_A_TASK):
            yield _Task(day, {hour: loads.get(hour, {}) for hour in hours[n : n + _HOURS_IN_A_TASK]}, seed)


def _start_worker(markets: Sequence[SyntheticMarket]) -> None:
    _markets[:] = markets
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command stops its workers
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def cases_of(market: SyntheticMarket, hour: datetime, given: Load, seed: int) -> Iterator[tuple[Case, int]]:
    """The hour's four cases, each with the seed that decides its ties."""
    load = typical_load(hour, seed) | dict(given)
    empty = market.empty_case(hour, load, seed)
    for start in (hour + n * INTERVAL for n in range(INTERVALS_PER_HOUR)):
        case = empty.model_copy(update={"interval_start": start, "orders": market.orders(start, load, seed)})
        yield case, Random(f"ties {seed} {start.isoformat()}").getrandbits(53)


def _count(task: _Task) -> list[MarketFigures]:
    of_markets = [MarketFigures() for _ in _markets]
    for market, figures in zip(_markets, of_markets, strict=True):
        for hour, load in task.loads.items():
            for case, seed in cases_of(market, hour, load, task.seed):
                _count_interval(figures, case, clear(case, seed))
    return of_markets


def _count_interval(figures: MarketFigures, case: Case, result: Result) -> None:
    orders, used = {order.id: order for order in case.orders}, used_mw(case, result)
    figures.totals.update(intervals=1, intervals_cleared=1 if result.status == "optimal" else 0)
    figures.count_book(orders, result.exchanges, {each.order: each.reason for each in result.unmatched})
    for each in result.exchanges:
        figures.count_exchange(each, orders[each.offer].participant, orders[each.bid].participant)
    for limit in case.network.limit_ids:
        figures.count_limit(limit, case.usable_atc_mw(limit), used[limit])
