"""Logs, metrics and alerts."""

import logging
import sys
import time
import traceback
from collections import defaultdict
from typing import Literal, get_args

import stamina
import structlog
from prometheus_client import Counter, Histogram
from pydantic import ValidationError

from seem_common.observability.findings import Finding

log = structlog.get_logger()

ALERTS = Counter("seem_alerts", "Conditions that need an operator", ["service", "alert"])
EVENTS_HANDLED = Counter("seem_events_handled", "Events taken from the bus", ["service"])
REQUEST_SECONDS = Histogram("seem_request_seconds", "Time to answer a request", ["method", "route", "status"])

Alert = Literal[
    "auction_not_cleared",
    "auction_overdue",
    "auction_statement_due",
    "audit_failed",
    "dead_letter",
    "events_lost",
    "events_resent",
    "exchange_not_executed",
    "history_edited",
    "interval_missed",
    "interval_overdue",
    "interval_time_limit",
    "interval_withheld",
    "job_failed",
    "job_restarted",
    "message_timed_out",
    "oasis_pull_failed",
    "provider_without_losses",
    "reservation_stranded",
    "restored",
    "service_stopped",
    "slow_solve",
    "topics_lost",
    "worker_died",
]

LAST_ALERTS: defaultdict[str, dict[Alert, Finding]] = defaultdict(dict)
"""By service, the latest of each kind since it started."""


def count_from_zero(service: str) -> None:
    """Prometheus sees no increase in a series that first appears at 1."""
    for name in get_args(Alert):
        ALERTS.labels(service, name)
    LAST_ALERTS[service] = {}


def alert(service: str, name: Alert, **details: object) -> None:
    """Call for an operator. `details` must hold no orders, prices or secrets."""
    ALERTS.labels(service, name).inc()
    context = structlog.contextvars.get_contextvars()
    facts = {"interval_start": context.get("interval_start"), **details, "exc_info": None}
    cause = ", ".join(f"{key}: {value}" for key, value in facts.items() if value is not None)
    LAST_ALERTS[service][name] = Finding(name=name, cause=cause, happened_s=time.time())
    log.error(name, service=service, alert=True, **details)


def cause_of(error: BaseException) -> str:
    """Say what failed without quoting any data: operators read this, and may not see orders or prices."""
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return f"not a valid {error.title}: {first['type']} at {list(first['loc'])!a}"
    place = error.__traceback__
    while place and place.tb_next:
        place = place.tb_next
    where = f" in {place.tb_frame.f_code.co_qualname}, line {place.tb_lineno}" if place else ""
    return type(error).__name__ + where


def _without_messages(exc_info: structlog.typing.ExcInfo) -> str:
    """Where an error arose, and its kind. Its text is left out, since that can quote an order or a secret."""
    chain: list[BaseException] = []
    error: BaseException | None = exc_info[1]
    while error is not None and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    return "\n".join("".join(traceback.format_tb(each.__traceback__)) + type(each).__name__ for each in reversed(chain))


def configure_logging(level: str) -> None:
    """Write one JSON object a line to standard error, for our logs and for those of the libraries."""
    stamp: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.ExceptionRenderer(_without_messages),
    ]
    structlog.configure(
        processors=[*stamp, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.make_filtering_bound_logger(level),
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(processor=structlog.processors.JSONRenderer(), foreign_pre_chain=stamp)
    )
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    for chatty in ("aiosqlite", "alembic", "httpcore", "httpx", "urllib3"):  # aiosqlite would log every stored value
        logging.getLogger(chatty).setLevel(logging.WARNING)
    # It reports an outage many times a second. Our own `outage` lines give the cause.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    stamina.instrumentation.set_on_retry_hooks([])  # its own hook would log a retried call's arguments
