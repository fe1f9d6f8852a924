"""Connections through a pooler, such as PgBouncer, which drops the settings that a connection starts with.

No statement here is prepared, since that fails in the modes that must be recognised.
"""

import uuid
from collections.abc import Mapping

import asyncpg

_ROUNDS = 16
"""On a busy pooler, two clients can by chance keep to their own server connections for a round or two."""


async def _holds(connection: asyncpg.Connection, condition: str) -> bool:
    return bool(await connection.execute(f"SELECT WHERE {condition}") == "SELECT 1")


async def is_direct(connection: asyncpg.Connection, schema: str) -> bool:
    """A pooler makes up the process id that it greets a client with."""
    same_process = f"pg_backend_pid() = {connection.get_server_pid()}"
    return await _holds(connection, f"{same_process} AND current_setting('search_path') = '{schema}'")


async def require_own_session(connection: asyncpg.Connection, other: asyncpg.Connection) -> None:
    """Were sessions shared, one service would read and write another's outbox, which has the same name."""
    mark = uuid.uuid4().hex
    await connection.execute(f"SET seem.mark = '{mark}'")
    is_marked = f"current_setting('seem.mark', true) = '{mark}'"
    for client in [other, connection, connection] * _ROUNDS:
        if await _holds(client, is_marked) != (client is connection):
            raise ConnectionError(
                "the pooler shares server connections between clients, which would mix up the services' schemas. "
                "In PgBouncer, set pool_mode = session"
            )


async def set_for_session(connection: asyncpg.Connection, settings: Mapping[str, str]) -> None:
    await connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in settings.items()))
