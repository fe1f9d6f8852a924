"""Connections to PostgreSQL."""

from typing import Any

from sqlalchemy import URL, event, exc, make_url
from sqlalchemy.exc import DisconnectionError
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from seem_common.settings import StartupError


def _asyncpg_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (ValueError, exc.ArgumentError):
        raise StartupError("SEEM_DATABASE_URL: must look like postgresql://USER:PASSWORD@HOST:PORT/NAME") from None
    if unknown := sorted(url.query.keys() - {"host", "sslmode"}):
        raise StartupError(f"SEEM_DATABASE_URL: the options are `host` and `sslmode`, not {unknown[0]!r}")
    query = {"ssl" if name == "sslmode" else name: value for name, value in url.query.items()}
    return url.set(drivername="postgresql+asyncpg", query=query)


def postgresql_engine(url: str, schema: str, wait_s: float) -> AsyncEngine:
    server_settings = {
        "search_path": schema,
        "application_name": schema,
        # A frozen replica must not keep its locks from the others.
        "idle_in_transaction_session_timeout": f"{wait_s}s",
        # Under the statement's limit, so that a wait for another's lock can be told from slow work.
        "lock_timeout": f"{0.8 * wait_s}s",
    }
    engine = create_async_engine(
        _asyncpg_url(url),
        isolation_level="READ COMMITTED",
        pool_size=6,
        max_overflow=0,
        pool_timeout=wait_s,
        hide_parameters=True,
        connect_args={"timeout": 5, "command_timeout": wait_s, "server_settings": server_settings},
    )

    @event.listens_for(engine.sync_engine, "checkout")
    def replace_if_closed(driver_connection: Any, _record: object, _proxy: object) -> None:
        """Otherwise a request fails on it, perhaps long after the server is back. Unlike a ping, this costs no trip."""
        if driver_connection.driver_connection.is_closed():
            raise DisconnectionError

    return engine
