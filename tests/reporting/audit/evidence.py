"""The evidence of an interval that the real engine has cleared, with no store in between."""

from datetime import timedelta

from benchmarks.reports_history import interval_events, opening_events
from seem_common.events.engine import ExchangesMatched, IntervalDecided
from seem_common.events.intake import IntakeSealed, OrdersFinalised
from seem_common.events.tagging import ExecutionsChanged
from seem_common.events.transmission import LimitsFrozen
from seem_common.market_state.exchanges import FullExchange
from seem_engine.clearing import clear
from seem_market.paths import find_paths
from seem_reporting.audit.figures import Figures
from seem_reporting.audit.screening import Screening
from seem_reporting.audit.screens.evidence import Evidence, Terms
from seem_reporting.read_models.records import StoredOrder
from tests.harness import START


def evidence_of(case, seed=0, start=START):
    case = case.model_copy(update={"atc_mw": {id_: 10**6 if mw is None else mw for id_, mw in case.atc_mw.items()}})
    loaded, *others = opening_events(case, start)
    terms = Terms(
        loaded.model_copy(update={"path_count": len(find_paths(case.network))}),
        admitted={each.code: each for each in others[::2]},
        profiles={each.participant: each for each in others[1::2]},
        min_counterparties=case.min_counterparties,
    )
    events = list(interval_events(case, clear(case, seed), start))

    def of(kind):
        return [each for each in events if isinstance(each, kind)]

    in_time = {"changed_at": start - timedelta(hours=1)}
    return Evidence(
        start,
        terms,
        orders={each.id: StoredOrder(**vars(each) | in_time) for part in of(OrdersFinalised) for each in part.orders},
        exchanges=[each for part in of(ExchangesMatched) for each in FullExchange.all_in(part)],
        executions={each.exchange: each for part in of(ExecutionsChanged) for each in part.executions},
        limits=of(LimitsFrozen)[0],
        seal=of(IntakeSealed)[0],
        outcome=of(IntervalDecided)[0],
        rules_version=case.rules_version,
    )


def screened(*intervals):
    screening = Screening()
    day = screening.days[START.date()] = Figures()
    for evidence in intervals:
        screening.screen_interval(day, evidence)
    screening.add_up(Figures())
    return screening
