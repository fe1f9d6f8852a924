"""One application for any set of services."""

import asyncio
from collections.abc import Mapping, Sequence
from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from seem_common.auth.tokens import Tokens
from seem_common.http import health
from seem_common.http.openapi import openapi_document
from seem_common.http.operations import operations_router
from seem_common.http.problems import Problem, as_problem
from seem_common.http.rates import RateLimit
from seem_common.runtime import Runtime
from seem_common.service import Service
from seem_common.settings import Settings


def build_app(services: Sequence[Service], runtimes: Mapping[str, Runtime], settings: Settings) -> FastAPI:
    """Serves the services that have a runtime, and describes them all, so that every process gives one document."""
    app = routed_app([service for service in services if service.name in runtimes])
    app.openapi = cache(lambda: routed_app(services).openapi())  # type: ignore[method-assign]
    app.state.runtimes = runtimes
    app.state.tokens = Tokens(settings)
    app.state.rate_limit = RateLimit(settings.requests_per_s)
    app.state.upload_turn, app.state.uploads_waiting = asyncio.Lock(), 0
    app.state.is_closing = False
    app.state.max_body_bytes = settings.max_body_bytes

    @app.exception_handler(HTTPException)
    @app.exception_handler(Problem)
    async def answer_with_problem(_request: Request, error: Exception) -> Response:
        return as_problem(error).response()

    return app


def routed_app(services: Sequence[Service]) -> FastAPI:
    app = FastAPIOffline(
        title="seem",
        summary="A platform for the Southeast Energy Exchange Market",
        version=version("seem"),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        # One span for each request. FastAPI's own log records would quote what the client sent.
        telemetry={"operation_spans": False, "logs": False, "metrics": False, "exclude": _is_probe},
    )
    # `include_router` would build each route a second time, while the first request that passes it waits.
    for router in (*(service.router for service in services), *map(operations_router, services), health.router):
        app.router.routes.extend(router.routes)
    webhooks = {type_: forms for service in services for type_, forms in service.webhooks.items()}
    app.openapi = partial(openapi_document, app, webhooks)  # type: ignore[method-assign]
    return app


def _is_probe(scope: Mapping[str, object]) -> bool:
    return scope.get("path") in ("/healthz", "/readyz", "/metrics")
