"""Connections to PostgreSQL."""

import asyncio
from functools import partial
from typing import Any

import asyncpg
from sqlalchemy import event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DisconnectionError
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from seem_common.db import poolers
from seem_common.db.postgresql_url import Address, DatabaseUrl, read_url

_CONNECT_S = 5
_LEAST_FOR_A_HOST_S = 2
_READ_ONLY = "25006"
_TRY_THE_NEXT_HOST = (
    OSError,
    asyncpg.PostgresConnectionError,  # which is also how PgBouncer refuses
    asyncpg.OperatorInterventionError,  # starting up, or shutting down
    asyncpg.TargetServerAttributeNotMatched,
    asyncpg.TooManyConnectionsError,
)


class _Servers:
    """The driver can try several hosts too, but under one time limit, all of which a silent host would use."""

    def __init__(self, url: DatabaseUrl, settings: dict[str, str], wait_s: float) -> None:
        self._addresses, self._settings = url.addresses, settings
        each_s = max(_CONNECT_S / len(url.addresses), _LEAST_FOR_A_HOST_S)
        self._arguments = url.arguments | {"timeout": each_s, "command_timeout": wait_s, "server_settings": settings}

    async def connect(self) -> asyncpg.Connection:
        failures = []
        for address in self._addresses:
            try:
                connection = await self._session_at(address)
            except _TRY_THE_NEXT_HOST as error:
                failures.append(f"{address}: {_cause(error)}")
            else:
                # It goes first from now on, so that a silent host is waited for only once.
                self._addresses = [address, *(each for each in self._addresses if each != address)]
                return connection
        raise ConnectionError("; ".join(failures))

    async def _session_at(self, address: Address) -> asyncpg.Connection:
        connect = partial(asyncpg.connect, host=address.host, port=address.port, **self._arguments)
        connection = await connect()
        try:
            async with asyncio.timeout(_CONNECT_S):
                if not await poolers.is_direct(connection, self._settings["search_path"]):
                    other = await connect()
                    try:
                        await poolers.require_own_session(connection, other)
                    finally:
                        other.terminate()
                    await poolers.set_for_session(connection, self._settings)
        except BaseException:
            connection.terminate()
            raise
        return connection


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
    servers = _Servers(read_url(url), server_settings, wait_s)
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
