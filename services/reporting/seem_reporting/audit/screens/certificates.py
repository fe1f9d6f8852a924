"""Whether the engine's certificate proves its result the best for the inputs that the other services recorded."""

from fractions import Fraction
from typing import Any

from seem_reporting.audit.screens.evidence import Evidence
from seem_reporting.audit.screens.orders import Faults
from seem_verifier import verify

_OWN = {"offer": "sources", "bid": "sinks"}

_INTERVALS_PER_HOUR = 4


def optimality(evidence: Evidence) -> Faults:
    outcome, certified = evidence.outcome, evidence.certified
    if outcome is None or not evidence.is_due_a_certificate:
        return
    if certified is None or certified.certificate is None:
        yield "certificate", "The interval has no certificate, so its result is not proven."
        return
    try:
        bound = verify.proven_bound(verify.Market(_case(evidence)), verify.read_json(certified.certificate.encode()))
    except (verify.InvalidError, *verify.MALFORMED) as error:
        yield "certificate", f"It does not hold for the orders and ATC on record: {error}."
        return
    declared = None if outcome.upper_bound is None else verify.money(outcome.upper_bound)
    if not (report := verify.judge(int(_total(evidence) * verify.DOLLAR), bound, declared)).holds:
        yield "certificate", report.detail


def uncommitted_seed(evidence: Evidence) -> Faults:
    if evidence.outcome and evidence.outcome.inputs_root and not evidence.outcome.seed_commitment:
        yield "seed", "The market was not running in time to commit to this interval's seed."


def _total(evidence: Evidence) -> Fraction:
    total = Fraction(0)
    for exchange, offer, bid in evidence.matches:
        losses = sum(each.per_mwh for each in evidence.charges(exchange.path) or ())
        total += (Fraction(bid.price - offer.price) - losses) * Fraction(exchange.mw, _INTERVALS_PER_HOUR)
    return total


def _case(evidence: Evidence) -> dict[str, Any]:
    terms, participants = evidence.terms, {}
    for code, registered in terms.admitted.items():
        profile = terms.profiles[code].model_dump(mode="json") if code in terms.profiles else {}
        participants[code] = profile | {
            "code": code,
            "sources": [each for each in registered.sources if each in terms.zone_at],
            "sinks": [each for each in registered.sinks if each in terms.zone_at],
            "affiliates": [*registered.affiliates, *profile.get("affiliates", [])],
        }
    return {
        "rules_version": evidence.rules_version,
        "min_counterparties": terms.min_counterparties,
        "network": terms.network.model_dump(mode="json"),
        "atc_mw": evidence.atc_mw,
        "losses": {each.provider: dict(each) for each in (evidence.limits.losses if evidence.limits else ())},
        "participants": list(participants.values()),
        "orders": [
            dict(order)
            for order in evidence.orders.values()
            if order.location in participants.get(order.participant, {}).get(_OWN[order.side], ())
        ],
    }
