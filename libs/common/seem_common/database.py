"""One service's store: a file in SQLite, or a schema in PostgreSQL. Only this module knows the difference."""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, CursorResult, Executable, RowMapping, Table, event, exc, make_url, text
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from seem_common.settings import Settings, StartupError

WAIT_S = 30
"""The longest wait for a connection, a lock or a statement."""

# SQLSTATE classes: connection, transaction state, rollback, resources, lock not available, shutdown, system.
_PASSING_STATES = ("08", "25", "40", "53", "55", "57", "58")
_LOCK = text("SELECT pg_advisory_xact_lock(:key)")
_LOCK_SHARED = text("SELECT pg_advisory_xact_lock_shared(:key)")

Values = Mapping[str, Any]


def is_outage(error: BaseException) -> bool:
    """Whether the same work may succeed if it is tried again later."""
    if isinstance(error, OSError | exc.TimeoutError | exc.OperationalError):
        return True
    if isinstance(error, exc.DBAPIError) and error.connection_invalidated:
        return True
    state = getattr(getattr(error, "orig", error), "sqlstate", None)
    return isinstance(state, str) and state.startswith(_PASSING_STATES)


class Session:
    """Statements on one connection."""

    def __init__(self, connection: AsyncConnection, store: str) -> None:
        self.connection = connection
        self.store = store
        self.on_postgresql = connection.dialect.name == "postgresql"

    async def execute(
        self, statement: Executable, values: Values | Sequence[Values] | None = None
    ) -> CursorResult[*tuple[Any, ...]]:
        return await self.connection.execute(statement, values)

    async def rows(self, query: Executable, values: Values | None = None) -> Sequence[RowMapping]:
        return (await self.execute(query, values)).mappings().all()

    async def row(self, query: Executable, values: Values | None = None) -> RowMapping | None:
        return (await self.execute(query, values)).mappings().first()

    async def value(self, query: Executable, values: Values | None = None) -> Any:
        return (await self.execute(query, values)).scalar()

    async def values(self, query: Executable) -> Sequence[Any]:
        return (await self.execute(query)).scalars().all()

    async def lock(self, name: str, *, shared: bool = False) -> None:
        """Hold a named lock, across replicas, until the transaction ends. Later statements see what it waited for.

        A write transaction on SQLite already holds the whole file.
        """
        if self.on_postgresql:
            key = int.from_bytes(blake2b(f"{self.store}/{name}".encode(), digest_size=8).digest(), signed=True)
            await self.execute(_LOCK_SHARED if shared else _LOCK, {"key": key})

    async def insert_new(self, table: Table, *rows: Values) -> Sequence[Any]:
        """Insert the rows whose unique keys are free. Returns the first key column of those that went in."""
        return (await self.execute(_insert_new(self.on_postgresql, table), rows)).scalars().all()

    async def upsert(self, table: Table, rows: Sequence[Values], *, if_greater: str | None = None) -> None:
        """Insert rows, or overwrite the columns given. With `if_greater`, only where that column would rise."""
        if rows:
            await self.execute(_upsert(self.on_postgresql, table, tuple(rows[0]), if_greater), rows)

    async def add_to(self, table: Table, column: str, rows: Sequence[Values]) -> Sequence[RowMapping]:
        """Add to running totals, and return their rows, which stay locked until the transaction ends."""
        return (await self.execute(_add_to(self.on_postgresql, table, column), rows)).mappings().all()


# Building one of these statements costs more than running it, so each is built once.
@cache
def _insert_new(on_postgresql: bool, table: Table) -> Executable:
    return _insert(on_postgresql, table).on_conflict_do_nothing().returning(next(iter(table.primary_key)))


@cache
def _upsert(on_postgresql: bool, table: Table, names: tuple[str, ...], if_greater: str | None) -> Executable:
    insert = _insert(on_postgresql, table)
    return insert.on_conflict_do_update(
        index_elements=list(table.primary_key),
        set_={name: insert.excluded[name] for name in names if not table.c[name].primary_key},
        where=insert.excluded[if_greater] > table.c[if_greater] if if_greater else None,
    )


@cache
def _add_to(on_postgresql: bool, table: Table, column: str) -> Executable:
    insert = _insert(on_postgresql, table)
    total = {column: table.c[column] + insert.excluded[column]}
    return insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=total).returning(table)


def _insert(on_postgresql: bool, table: Table) -> postgresql.Insert | sqlite.Insert:
    return postgresql.insert(table) if on_postgresql else sqlite.insert(table)


class Database:
    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.schema = f"seem_{name}"
        if settings.database_url:
            self._writer = _postgresql(settings.database_url.get_secret_value(), self.schema)
            self._reader = self._writer.execution_options(isolation_level="AUTOCOMMIT")
        else:
            path = settings.data_dir / f"{name}.sqlite3"
            path.touch(mode=0o600)
            # Writers queue for one connection. SQLite's own wait for its lock is an unfair poll.
            self._writer = _sqlite(path, "BEGIN IMMEDIATE", connections=1)
            self._reader = _sqlite(path, None, connections=4)

    @asynccontextmanager
    async def read(self) -> AsyncIterator[Session]:
        """Each statement sees what was committed before it began."""
        async with self._reader.connect() as connection:
            yield Session(connection, self.name)

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Session]:
        """A transaction that is durable once the block ends, and rolled back if it raises."""
        async with self._writer.begin() as connection:
            yield Session(connection, self.name)

    async def aclose(self) -> None:
        await self._reader.dispose()
        await self._writer.dispose()


def _asyncpg_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (ValueError, exc.ArgumentError):
        raise StartupError("SEEM_DATABASE_URL: must look like postgresql://USER:PASSWORD@HOST:PORT/NAME") from None
    if unknown := sorted(url.query.keys() - {"host", "sslmode"}):
        raise StartupError(f"SEEM_DATABASE_URL: the options are `host` and `sslmode`, not {unknown[0]!r}")
    query = {"ssl" if name == "sslmode" else name: value for name, value in url.query.items()}
    return url.set(drivername="postgresql+asyncpg", query=query)


def _postgresql(url: str, schema: str) -> AsyncEngine:
    server_settings = {
        "search_path": schema,
        "application_name": schema,
        # A frozen replica must not keep its locks from the others.
        "idle_in_transaction_session_timeout": f"{WAIT_S}s",
    }
    return create_async_engine(
        _asyncpg_url(url),
        isolation_level="READ COMMITTED",
        pool_size=5,
        max_overflow=0,
        pool_timeout=WAIT_S,
        hide_parameters=True,
        connect_args={"timeout": 5, "command_timeout": WAIT_S, "server_settings": server_settings},
    )


def _sqlite(path: Path, begin: str | None, connections: int) -> AsyncEngine:
    engine = create_async_engine(
        URL.create("sqlite+aiosqlite", database=str(path)),
        isolation_level=None if begin else "AUTOCOMMIT",
        skip_autocommit_rollback=not begin,
        pool_size=connections,
        max_overflow=0,
        pool_timeout=WAIT_S,
        hide_parameters=True,
        connect_args={"timeout": WAIT_S, "isolation_level": None},  # the driver would begin too late
    )

    @event.listens_for(engine.sync_engine, "connect")
    def make_durable(driver_connection: Any, _record: object) -> None:
        cursor = driver_connection.cursor()
        cursor.execute("PRAGMA journal_mode=WAL")
        cursor.execute("PRAGMA synchronous=FULL")
        cursor.close()

    if begin:

        @event.listens_for(engine.sync_engine, "begin")
        def take_write_lock(connection: Connection) -> None:
            connection.exec_driver_sql(begin)

    return engine
