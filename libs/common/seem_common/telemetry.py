"""Logs, metrics and alerts."""

import logging
import sys

import structlog
from prometheus_client import Counter, Histogram

log = structlog.get_logger()

ALERTS = Counter("seem_alerts", "Conditions that need an operator", ["service", "alert"])
EVENTS_HANDLED = Counter("seem_events_handled", "Events taken from the bus", ["service"])
REQUEST_SECONDS = Histogram("seem_request_seconds", "Time to answer a request", ["method", "route", "status"])


def alert(service: str, name: str, **details: object) -> None:
    """Call for an operator. `details` must hold no orders, prices or secrets."""
    ALERTS.labels(service, name).inc()
    log.error(name, service=service, alert=True, **details)


def configure_logging(level: str) -> None:
    """Write one JSON object a line to standard error, for our logs and for those of the libraries."""
    stamp: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*stamp, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(processor=structlog.processors.JSONRenderer(), foreign_pre_chain=stamp)
    )
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    for chatty in ("aiosqlite", "alembic", "httpcore", "httpx"):  # aiosqlite would log every stored value
        logging.getLogger(chatty).setLevel(logging.WARNING)
