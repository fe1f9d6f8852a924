"""Scheduler: the market clock, the gates and halts."""

from seem_common.events.engine import IntervalDecided, ResendRequested
from seem_common.service import Service
from seem_scheduler import alarms, gates, postings
from seem_scheduler.api import router
from seem_scheduler.auction.service import PART as AUCTION
from seem_scheduler.tables import TABLES

SERVICE = Service(
    "scheduler",
    [TABLES],
    router,
    handlers={IntervalDecided: gates.record_outcome, ResendRequested: gates.resend},
    jobs=[gates.close_gates, gates.report_halts, postings.call_for_postings],
    stored_events=gates.stored_events,
    checks=[alarms.check_halt],
).including(AUCTION)
