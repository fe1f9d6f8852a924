"""One application for any set of services."""

import asyncio
from collections.abc import Mapping, Sequence
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from sqlalchemy import select
from starlette.exceptions import HTTPException

from seem_common.bus.tables import offsets
from seem_common.http.operations import operations_router
from seem_common.http.problems import Problem, as_problem
from seem_common.runtime import Runtime
from seem_common.service import Service
from seem_common.settings import Settings
from seem_common.tokens import Tokens

_READY_WITHIN_S = 3


def build_app(services: Sequence[Service], runtimes: Mapping[str, Runtime], settings: Settings) -> FastAPI:
    app = FastAPIOffline(
        title="seem",
        summary="An open platform for the Southeast Energy Exchange Market",
        version=version("seem"),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.runtimes = runtimes
    app.state.tokens = Tokens(settings)
    app.state.max_body_bytes = settings.max_body_bytes
    for service in services:
        app.include_router(service.router)
    for service in services:
        app.include_router(operations_router(service, runtimes[service.name]))

    @app.exception_handler(HTTPException)
    @app.exception_handler(Problem)
    async def answer_with_problem(_request: Request, error: Exception) -> Response:
        return as_problem(error).response()

    @app.get("/healthz", tags=["health"])
    async def is_alive() -> dict[str, str]:
        """The process answers."""
        return {"status": "ok"}

    @app.get("/readyz", tags=["health"])
    async def is_ready() -> dict[str, str]:
        """Every service here is running, and can read its store."""
        failing = [name for name, runtime in runtimes.items() if not await _can_serve(runtime)]
        if failing:
            raise Problem("unavailable", f"Not ready: {', '.join(failing)}.", headers={"Retry-After": "2"})
        return {"status": "ok"}

    @app.get("/metrics", tags=["health"], response_class=Response)
    async def get_metrics() -> Response:
        """Counts and timings for Prometheus. They hold no market data."""
        return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)

    return app


async def _can_serve(runtime: Runtime) -> bool:
    try:
        async with asyncio.timeout(_READY_WITHIN_S), runtime.read() as session:
            await session.rows(select(offsets).limit(1))
    except Exception:
        return False
    return not runtime.stopping
