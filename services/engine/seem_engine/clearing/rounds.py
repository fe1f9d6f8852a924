"""One round of work on a hard branch: one core tries to prove its optimum, while the other looks for better matchings.

Each does a set amount of work, which grows from round to round. So the outcome does not depend on which is faster.
"""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from copy import copy

from seem_engine.clearing.deadline import OutOfTimeError
from seem_engine.clearing.heuristics import Heuristics
from seem_engine.clearing.sat import FOR_HARD_BOOKS, KEEP_EARLIER_SOLUTIONS, Answer, Effort
from seem_engine.clearing.subproblem import Matching, Subproblem, better_of

_GROWTH = 3  # of the next three, from round to round; a proof starts anew each round, so slower growth wastes more
_FIRST_WORK = 0.6
_FIRST_NEIGHBOURHOODS = 10  # they take about as long as that work
_FIRST_VARIABLES = 5000
_HEAD_START_S = 0.1  # many proofs take no longer
_REPAIR_ZONES = (0, 3, 5)  # how many may change their `in_full` orders, in each try at a repair


def work_round(problem: Subproblem, root: Subproblem, best: Matching, at_least: int) -> Matching:
    """Raise the problem's floor, and return the best matching known after that."""
    scale, ceiling = _GROWTH**problem.rounds, problem.ceiling(at_least)
    problem.watched = problem.watched | root.watched
    gap = problem.widest_gap(ceiling, _FIRST_VARIABLES * scale)
    model = problem.model(gap, gap, is_hard=True)
    effort = Effort(
        work=_FIRST_WORK * scale, seed=problem.rounds, settings=f"{FOR_HARD_BOOKS} {KEEP_EARLIER_SOLUTIONS}"
    )
    with ThreadPoolExecutor(1) as second_core:
        # It is not told the floor, as it could not then see which branches raise its own bound.
        proof = second_core.submit(model.program.cheapest, 0, ceiling, effort, root.deadline)
        heuristics = _improve_meanwhile(proof, root, best, _FIRST_NEIGHBOURHOODS * scale)
        answer = proof.result()

    if heuristics is not None:
        best, problem.watched = heuristics.best, problem.watched | heuristics.watched
    if not answer.is_proven or gap < ceiling:
        problem.rounds += 1
    problem.floor = max(problem.floor, min(gap + 1, answer.least))
    solutions = [model.solution(values) for values in answer.solutions]
    for solution in solutions:
        if problem.accept(solution):
            break
    root.watched = root.watched | problem.watched
    best = better_of(best, problem.best)
    if solutions and problem.relaxed.bound - solutions[0].shortfall > best.benefit:
        # It broke a rule that the model lacked, but there is often a matching nearly as good close by.
        heuristics = Heuristics(root, best, root.rng, root.deadline)
        with suppress(OutOfTimeError):
            for zones in _REPAIR_ZONES:
                heuristics.search_near(solutions[0].fills, zones)
                if heuristics.best is not best:
                    break
        best = heuristics.best
    return best


def _improve_meanwhile(proof: Future[Answer], root: Subproblem, best: Matching, count: int) -> Heuristics | None:
    """None if the proof is finished: that stops the heuristics at a moment of chance, so their finds must not count."""
    deadline, [rng], heuristics = copy(root.deadline), root.rng.spawn(1), None

    def stop_if_proven(done: Future[Answer]) -> None:
        if done.exception() or done.result().is_proven:
            deadline.expire()

    proof.add_done_callback(stop_if_proven)
    wait([proof], timeout=_HEAD_START_S)
    try:
        deadline.check()
        heuristics = Heuristics(root, best, rng, deadline)
        if not len(best.matches):
            heuristics.find_first()
        heuristics.search_neighbourhoods(count)
        deadline.check()
    except OutOfTimeError:
        if not proof.result().is_proven:
            root.deadline.expire()
    return None if proof.result().is_proven else heuristics
