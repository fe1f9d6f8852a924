"""Scheduler: the market clock and the gates."""

from seem_common.events.engine import IntervalDecided
from seem_common.service import Service
from seem_scheduler import gates
from seem_scheduler.api import router
from seem_scheduler.tables import TABLES

SERVICE = Service(
    "scheduler",
    [TABLES],
    router,
    handlers={IntervalDecided: gates.record_outcome},
    jobs=[gates.keep_time],
    stored_events=gates.stored_events,
)
