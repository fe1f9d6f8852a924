"""Notifier: each audience's feed of events, its live stream, webhooks, and the operator's alarms."""

from seem_common.auth.audit_log import AUDIT_LOG_TABLES
from seem_common.bus.envelope import Event
from seem_common.events.engine import ExchangesMatched, IntervalDecided
from seem_common.events.intake import EligibilityChanged, OrdersChanged, OrdersFinalised
from seem_common.events.network import ParticipantRegistered
from seem_common.events.tagging import ExecutionsChanged
from seem_common.http.routes import joined
from seem_common.service import Handler, Service
from seem_notifier import api, events_api, handlers
from seem_notifier.administration_handlers import PART as ADMINISTRATION
from seem_notifier.alarms.service import PART as ALARMS
from seem_notifier.auction.service import PART as AUCTION
from seem_notifier.audit_handlers import PART as AUDIT
from seem_notifier.dispatch import dispatch, prune_feeds
from seem_notifier.payload_types import PAYLOADS
from seem_notifier.tables import TABLES

_NOTIFYING: dict[type[Event], Handler] = {
    OrdersChanged: handlers.notify_changes,
    OrdersFinalised: handlers.notify_results,
    EligibilityChanged: handlers.notify_eligibility,
    ExchangesMatched: handlers.notify_matches,
    ExecutionsChanged: handlers.notify_executions,
    IntervalDecided: handlers.notify_outcome,
}

SERVICE = Service(
    "notifier",
    [TABLES, AUDIT_LOG_TABLES],
    joined(api.router, events_api.router),
    handlers={ParticipantRegistered: handlers.store_participant, **_NOTIFYING},
    jobs=[dispatch, prune_feeds],
    only_when_new=_NOTIFYING.keys(),
    keeps_secrets=True,
    webhooks=PAYLOADS,
).including(AUCTION, AUDIT, ADMINISTRATION, ALARMS)
