"""Connections to PostgreSQL."""

from typing import Any

import asyncpg
from sqlalchemy import event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DisconnectionError
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from seem_common.db.postgresql_url import DatabaseUrl, read_url

_CONNECT_S = 5
_LEAST_FOR_A_HOST_S = 2
_READ_ONLY = "25006"
_TRY_THE_NEXT_HOST = (
    OSError,
    asyncpg.ConnectionDoesNotExistError,
    asyncpg.OperatorInterventionError,  # starting up, or shutting down
    asyncpg.TargetServerAttributeNotMatched,
    asyncpg.TooManyConnectionsError,
)


class _Servers:
    """The driver can try several hosts too, but under one time limit, all of which a silent host would use."""

    def __init__(self, url: DatabaseUrl, **arguments: Any) -> None:
        self._addresses = url.addresses
        each_s = max(_CONNECT_S / len(url.addresses), _LEAST_FOR_A_HOST_S)
        self._arguments = url.arguments | arguments | {"timeout": each_s}

    async def connect(self) -> asyncpg.Connection:
        failures = []
        for address in self._addresses:
            try:
                connection = await asyncpg.connect(host=address.host, port=address.port, **self._arguments)
            except _TRY_THE_NEXT_HOST as error:
                failures.append(f"{address}: {_cause(error)}")
            else:
                # It goes first from now on, so that a silent host is waited for only once.
                self._addresses = [address, *(each for each in self._addresses if each != address)]
                return connection
        raise ConnectionError("; ".join(failures))


def _cause(error: Exception) -> str:
    if isinstance(error, asyncpg.TargetServerAttributeNotMatched):
        return "it is read-only"
    return "no answer" if isinstance(error, TimeoutError) else str(error)


def postgresql_engine(url: str, schema: str, wait_s: float) -> AsyncEngine:
    server_settings = {
        "search_path": schema,
        "application_name": schema,
        # A frozen replica must not keep its locks from the others.
        "idle_in_transaction_session_timeout": f"{wait_s}s",
        # Under the statement's limit, so that a wait for another's lock can be told from slow work.
        "lock_timeout": f"{0.8 * wait_s}s",
    }
    servers = _Servers(read_url(url), command_timeout=wait_s, server_settings=server_settings)
    engine = create_async_engine(
        "postgresql+asyncpg://",
        async_creator=servers.connect,
        isolation_level="READ COMMITTED",
        pool_size=6,
        max_overflow=0,
        pool_timeout=wait_s,
        hide_parameters=True,
    )

    @event.listens_for(engine.sync_engine, "checkout")
    def replace_if_closed(driver_connection: Any, _record: object, _proxy: object) -> None:
        """Otherwise a request fails on it, perhaps long after the server is back. Unlike a ping, this costs no trip."""
        if driver_connection.driver_connection.is_closed():
            raise DisconnectionError

    @event.listens_for(engine.sync_engine, "handle_error")
    def replace_all_after_a_failover(context: ExceptionContext) -> None:
        """A server that is silent or read-only keeps its connections open, and each would fail in its turn."""
        error = context.original_exception
        if isinstance(error, TimeoutError) or getattr(error, "sqlstate", None) == _READ_ONLY:
            context.is_disconnect = context.invalidate_pool_on_disconnect = True

    return engine
