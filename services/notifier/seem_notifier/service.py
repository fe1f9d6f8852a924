"""Notifier: each audience's feed of events, its live stream, and webhooks."""

from seem_common.bus.envelope import Event
from seem_common.events.engine import ExchangesMatched, IntervalDecided
from seem_common.events.intake import EligibilityChanged, OrdersChanged, OrdersFinalised
from seem_common.events.network import ParticipantRegistered
from seem_common.events.tagging import ExecutionsChanged
from seem_common.http.routes import joined
from seem_common.service import Handler, Service
from seem_common.trail import TRAIL_TABLES
from seem_notifier import api, events_api, notices
from seem_notifier.dispatch import dispatch, keep_tidy
from seem_notifier.tables import TABLES

_TELLERS: dict[type[Event], Handler] = {
    OrdersChanged: notices.tell_of_changes,
    OrdersFinalised: notices.tell_of_results,
    EligibilityChanged: notices.tell_of_eligibility,
    ExchangesMatched: notices.tell_of_matches,
    ExecutionsChanged: notices.tell_of_executions,
    IntervalDecided: notices.tell_of_outcome,
}

SERVICE = Service(
    "notifier",
    [TABLES, TRAIL_TABLES],
    joined(api.router, events_api.router),
    handlers={ParticipantRegistered: notices.keep_participant, **_TELLERS},
    jobs=[dispatch, keep_tidy],
    only_when_new=_TELLERS.keys(),
    keeps_secrets=True,
)
