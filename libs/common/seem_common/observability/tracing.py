"""Follows one request or interval across the services: a correlation id in every log line, and OpenTelemetry spans."""

import re
import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from opentelemetry import trace
from opentelemetry.trace import SpanKind
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator
from pydantic import BaseModel
from structlog.contextvars import bound_contextvars, get_contextvars

from seem_common.settings import Settings

_CORRELATION_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_W3C = TraceContextTextMapPropagator()
_tracer = trace.get_tracer("seem")


class Cause(BaseModel):
    """What led to an event. These are its CloudEvents extension attributes."""

    correlationid: str | None = None
    traceparent: str | None = None


def current_correlation_id() -> str | None:
    return get_contextvars().get("correlation_id")


def current_cause() -> Cause:
    carrier: dict[str, str] = {}
    _W3C.inject(carrier)
    return Cause(correlationid=current_correlation_id(), traceparent=carrier.get("traceparent"))


def correlation_id(offered: str | None) -> str:
    """The one offered, if it is plain enough for a header and a log; else a new one."""
    return offered if offered and _CORRELATION_ID.fullmatch(offered) else secrets.token_hex(16)


def correlated(id_: str) -> AbstractContextManager[None]:
    return bound_contextvars(correlation_id=id_)


@contextmanager
def following(cause: Cause, name: str, kind: SpanKind = SpanKind.INTERNAL, **facts: str) -> Iterator[None]:
    """A span under the one that caused this work. Its logs and events carry the cause's id, and the facts."""
    parent = _W3C.extract(cause.model_dump(include={"traceparent"}, exclude_none=True))
    facts["correlation_id"] = correlation_id(cause.correlationid)
    # An exception's text can quote an order, and operators read the traces.
    span = _tracer.start_as_current_span(
        name, parent, kind, facts, record_exception=False, set_status_on_exception=False
    )
    with span, bound_contextvars(**facts):
        yield


@contextmanager
def exporting_traces(settings: Settings, service: str) -> Iterator[None]:
    if settings.otlp_endpoint is None:
        yield
        return
    from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
    from opentelemetry.sdk.resources import Resource
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import BatchSpanProcessor

    provider = TracerProvider(resource=Resource.create({"service.name": service}), shutdown_on_exit=False)
    exporter = OTLPSpanExporter(f"{str(settings.otlp_endpoint).rstrip('/')}/v1/traces", timeout=3)
    provider.add_span_processor(BatchSpanProcessor(exporter))
    trace.set_tracer_provider(provider)
    try:
        yield
    finally:
        provider.shutdown()
