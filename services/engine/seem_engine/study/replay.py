"""Clears a stored case again with its seed, and judges the stored result."""

from collections.abc import Sequence

from pydantic import ValidationError

from seem_engine.chain import document_faults
from seem_engine.clearing import ENGINE_VERSION, clear, find_faults
from seem_engine.stored_case import read_stored_case
from seem_engine.study.measures import exact_total, trimmed
from seem_engine.study.models import Record, Replay, Verdict
from seem_market.case import Case
from seem_market.paths import find_paths
from seem_market.result import Result
from seem_market.values import FieldError, describe

_MOST_FAULTS = 50
_SUMMARIES: dict[Verdict, str] = {
    "identical": "Clearing the case again with its seed gives the stored result.",
    "equivalent": "Another version of the engine cleared it. Its result is valid, and its total is the optimum.",
    "different": "The result is valid and optimal, but it is not the one that this engine draws from the seed.",
    "invalid": "The stored result breaks the market's rules.",
    "not_optimal": "The stored result is valid, but its total benefit is not the optimum.",
    "altered": "The stored record does not match its digests, so it has been changed since it was decided.",
    "no_result": "The interval had no matches to compare. The replayed total is what it would have had.",
    "unproven": "The result is valid, but the replay ran out of time, so the optimum is not confirmed.",
}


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
        again = clear(case, max(link.seed or 0, 0), time_limit_s)
        verdict, faults = _judged(case, stored, again, link.engine_version)
    verdict = "altered" if edits else verdict
    return Replay(
        interval_start=link.interval_start,
        verdict=verdict,
        summary=_SUMMARIES[verdict],
        faults=tuple([*edits, *faults][:_MOST_FAULTS]),
        seed=link.seed,
        stored_engine_version=link.engine_version,
        engine_version=ENGINE_VERSION,
        stored_total_benefit=stored.total_benefit if stored else None,
        replayed_total_benefit=again.total_benefit if again and again.status == "optimal" else None,
        digest=link.digest,
    )


def _judged(case: Case, stored: Result | None, again: Result, version: str | None) -> tuple[Verdict, Sequence[str]]:
    if stored is None or stored.status != "optimal":
        return "no_result", []
    if faults := find_faults(case, stored):
        return "invalid", faults
    if again.status != "optimal":
        return "unproven", []
    if (total := exact_total(case, stored)) != (optimum := exact_total(case, again)):
        return "not_optimal", [f"the total benefit is {trimmed(total):f}, and the optimum is {trimmed(optimum):f}"]
    if stored == again:
        return "identical", []
    return "different" if version == ENGINE_VERSION else "equivalent", []
