"""Clears a stored case again with its seed, and judges the stored result."""

import re
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Decimal

from pydantic import ValidationError

from seem_client.signatures import hash_of, seed_from
from seem_engine.chain import Link, document_faults
from seem_engine.clearing import ENGINE_VERSION, clear, find_faults
from seem_engine.inputs_tree import InputsTree
from seem_engine.stored_case import read_stored_case
from seem_engine.study.measures import exact_total, trimmed
from seem_engine.study.models import Record, Replay, Verdict
from seem_market.case import Case
from seem_market.money import CENT
from seem_market.paths import find_paths
from seem_market.result import Result
from seem_market.values import FieldError, describe

_MOST_FAULTS = 50
_SUMMARIES: dict[Verdict, str] = {
    "identical": "Clearing the case again with its seed gives the stored result.",
    "equivalent": "Another version of the engine cleared it. Its result is valid, and its total is the optimum.",
    "within_gap": "The result is valid, and within a gap that the parameters allowed. It need not be the best one.",
    "different": "The result is valid and optimal, but it is not the one that this engine draws from the seed.",
    "invalid": "The stored result breaks the market's rules, or its upper bound is wrong.",
    "not_optimal": "The stored result is valid, but its total benefit is not the optimum.",
    "altered": "The stored record does not match its digests, so it has been changed since it was decided.",
    "no_result": "The interval had no matches to compare. The replayed total is what it would have had.",
    "unproven": "The result is valid, but the replay ran out of time, so its total is not confirmed.",
}
_CONFIRMED = " The replay confirms its upper bound."
_NOT_CONFIRMED = " The replay found nothing above its upper bound, but ran out of time before it could confirm it."


def replay(record: Record, time_limit_s: float) -> Replay:
    link = record.link
    edits = list(dict.fromkeys([*record.faults, *document_faults(link, record.case, record.result)]))
    stored = again = None
    try:
        case = read_stored_case(record.case)
        find_paths(case.network)
        stored = None if record.result is None else Result.model_validate_json(record.result)
    except (ValidationError, FieldError) as error:
        causes = describe(error) if isinstance(error, ValidationError) else [error]
        verdict: Verdict = "invalid"
        faults: Sequence[str] = [f"unreadable: {each}" for each in causes]
    else:
        edits += _seed_faults(link, case)
        seed = max(link.seed or 0, 0)
        if stored and stored.status == "within_gap":
            again = clear(case, seed, time_limit_s, at_time_limit="best_found")
            verdict, faults = _judged_within_gap(case, stored, again, link)
        else:
            again = clear(case, seed, time_limit_s)
            verdict, faults = _judged(case, stored, again, link.engine_version)
    verdict = "altered" if edits else verdict
    summary = _SUMMARIES[verdict]
    if verdict == "within_gap" and stored and again:
        summary += _CONFIRMED if _ceiling(again) <= _ceiling(stored) else _NOT_CONFIRMED
    return Replay(
        interval_start=link.interval_start,
        verdict=verdict,
        summary=summary,
        faults=tuple(dict.fromkeys([*edits, *faults]))[:_MOST_FAULTS],
        seed=link.seed,
        stored_engine_version=link.engine_version,
        engine_version=ENGINE_VERSION,
        stored_total_benefit=stored.total_benefit if stored else None,
        replayed_total_benefit=again.total_benefit if again and again.status != "time_limit" else None,
        digest=link.digest,
        stored_upper_bound=stored.upper_bound if stored else None,
        replayed_upper_bound=again.upper_bound if again else None,
    )


def _seed_faults(link: Link, case: Case) -> Iterator[str]:
    if link.salt_key is None:
        return
    if not re.fullmatch("[0-9a-f]{64}", link.salt_key) or hash_of(link.salt_key) != link.seed_secret:
        yield "the salts do not come from the seed's secret"
    elif (root := InputsTree(case, link.salt_key).root) != link.inputs_root:
        yield "the case does not hold the orders and ATC that the receipts prove"
    elif link.seed != seed_from(hash_of(link.salt_key), root):
        yield "the seed does not come from its secret and the inputs"


def _judged(case: Case, stored: Result | None, again: Result, version: str | None) -> tuple[Verdict, Sequence[str]]:
    if stored is None or stored.status != "optimal":
        return "no_result", []
    if faults := find_faults(case, stored):
        return "invalid", faults
    if again.status != "optimal":
        return "unproven", []
    total, optimum = exact_total(case, stored), exact_total(case, again)
    if total != optimum:
        return "not_optimal", [f"the total benefit is {trimmed(total):f}, and the optimum is {trimmed(optimum):f}"]
    if stored == again:
        return "identical", []
    return "different" if version == ENGINE_VERSION else "equivalent", []


def _judged_within_gap(case: Case, stored: Result, again: Result, link: Link) -> tuple[Verdict, Sequence[str]]:
    """Where a search stops can depend on the clock, so the replay need not give the same result."""
    if faults := find_faults(case, stored) or list(_bound_faults(case, stored, again, link)):
        return "invalid", faults
    return "unproven" if again.status == "time_limit" else "within_gap", []


def _bound_faults(case: Case, stored: Result, again: Result, link: Link) -> Iterator[str]:
    total, bound = exact_total(case, stored), _ceiling(stored)
    if (found := exact_total(case, again)) > bound:
        yield f"the replay found a total benefit of {trimmed(found):f}, which is above the upper bound of {bound}"
    if link.at_time_limit != "best_found":
        gap = Decimal(link.mip_gap or 0)
        if not gap or bound > (total * (1 + gap)).quantize(CENT, ROUND_CEILING):
            yield f"the MIP gap of {gap:f} does not allow a total of {trimmed(total):f} with an upper bound of {bound}"


def _ceiling(result: Result) -> Decimal:
    """The most total benefit that the result leaves possible."""
    return result.total_benefit if result.upper_bound is None else result.upper_bound
