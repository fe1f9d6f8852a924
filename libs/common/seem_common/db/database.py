"""One service's store: a file in SQLite, or a schema in PostgreSQL."""

import asyncio
import sqlite3
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from hashlib import blake2b
from pathlib import Path
from typing import Any

import stamina
from sqlalchemy import (
    URL,
    Connection,
    CursorResult,
    Executable,
    RowMapping,
    Table,
    event,
    exc,
    text,
)
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from seem_common.db import inserts
from seem_common.db.inserts import Shape
from seem_common.db.postgresql import postgresql_engine
from seem_common.settings import Settings

WAIT_S = 30
"""The longest wait for a connection, a lock or a statement."""

# SQLSTATE classes: connection, transaction state, rollback, resources, lock not available, shutdown, system.
_PASSING_STATES = ("08", "25", "40", "53", "55", "57", "58")
_PAST_A_LIMIT = "54"  # the class of statements that are too large or too complex ever to run
_LOCK_NOT_AVAILABLE = "55P03"
_QUERY_CANCELED = "57014"
_UNWRITABLE = {
    "53100": "The disk is full.",
    "25006": "The database is read-only.",
    "58030": "The disk gives errors.",
    "SQLITE_FULL": "The disk is full.",
    "SQLITE_READONLY": "The database is read-only.",
    "SQLITE_IOERR": "The disk is full, or gives errors.",
}
_UNWRITABLE_FOR_S = 20  # a small write can still fit on a full disk, so one success proves little
_LOCK = text("SELECT pg_advisory_xact_lock(:key)")
_LOCK_SHARED = text("SELECT pg_advisory_xact_lock_shared(:key)")

Values = Mapping[str, Any]


class CommitUnknownError(ConnectionError):
    """The store was lost during a commit, which may or may not have happened."""


def is_outage(error: BaseException) -> bool:
    """Whether the same work may succeed if it is tried again later."""
    state = _sqlstate(error)
    if isinstance(error, exc.OperationalError):  # both drivers also report some faults of the statement this way
        return _sqlite_code(error) != sqlite3.SQLITE_ERROR and not state.startswith(_PAST_A_LIMIT)
    if isinstance(error, OSError | exc.TimeoutError):
        return True
    if isinstance(error, exc.DBAPIError) and error.connection_invalidated:
        return True
    return state.startswith(_PASSING_STATES)


def is_timeout(error: BaseException) -> bool:
    """Whether the work ran out of time. That is an outage only if the store fails other work too."""
    return (
        isinstance(error, TimeoutError)
        or _sqlstate(error) in (_QUERY_CANCELED, _LOCK_NOT_AVAILABLE)
        or _sqlite_code(error) == sqlite3.SQLITE_INTERRUPT
    )


def is_lock_timeout(error: BaseException) -> bool:
    return _sqlstate(error) == _LOCK_NOT_AVAILABLE


def _why_unwritable(error: BaseException) -> str | None:
    code = _sqlstate(error) or getattr(getattr(error, "orig", error), "sqlite_errorname", "")
    return next((cause for start, cause in _UNWRITABLE.items() if code.startswith(start)), None)


def _sqlstate(error: BaseException) -> str:
    return getattr(getattr(error, "orig", error), "sqlstate", None) or ""


def _sqlite_code(error: BaseException) -> int | None:
    return getattr(getattr(error, "orig", error), "sqlite_errorcode", None)


class Session:
    """Statements on one connection."""

    def __init__(self, connection: AsyncConnection, store: str) -> None:
        self.connection = connection
        self.store = store
        self.on_postgresql = connection.dialect.name == "postgresql"

    async def execute(
        self, statement: Executable, values: Values | Sequence[Values] | None = None
    ) -> CursorResult[*tuple[Any, ...]]:
        if self.on_postgresql:
            return await self.connection.execute(statement, values)
        # SQLite has no time limit of its own, and cancelling our task would not stop its thread.
        loop, interrupt = asyncio.get_running_loop(), self.connection.info["interrupt"]
        timer = loop.call_later(WAIT_S, lambda: loop.create_task(interrupt()))
        try:
            return await self.connection.execute(statement, values)
        finally:
            timer.cancel()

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

    async def insert_new(self, table: Table, *rows: Values, alike: tuple[str, ...] = ()) -> Sequence[Any]:
        """Insert the rows whose unique keys are free. Returns the first key column of those that went in.

        Columns that are named as `alike` have one value in all the rows, which is sent once.
        """
        shape = Shape(self.on_postgresql, table, tuple(rows[0]), alike)
        parameters = shape.parameters(rows)
        return (await self.execute(inserts.insert_new(shape), parameters)).scalars().all()

    async def upsert(self, table: Table, rows: Sequence[Values], *, if_greater: str | None = None) -> None:
        """Insert rows, or overwrite the columns given. With `if_greater`, only where that column would rise."""
        if rows:
            shape = Shape(self.on_postgresql, table, tuple(rows[0]))
            parameters = shape.parameters(rows)
            await self.execute(inserts.upsert(shape, if_greater), parameters)

    async def add_to(self, table: Table, column: str, rows: Sequence[Values]) -> Sequence[RowMapping]:
        """Add to running totals, and return their rows, which stay locked until the transaction ends."""
        shape = Shape(self.on_postgresql, table, tuple(rows[0]))
        parameters = shape.parameters(rows)
        return (await self.execute(inserts.add_to(shape, column), parameters)).mappings().all()


class Database:
    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.schema = f"seem_{name}"
        self._write_fault, self._write_fault_until_s = "", 0.0
        if settings.database_url:
            self._writer = postgresql_engine(settings.database_url.get_secret_value(), self.schema, WAIT_S)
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
        is_committing = False
        try:
            async with self._writer.begin() as connection:
                yield Session(connection, self.name)
                is_committing = True
        except Exception as error:
            if fault := _why_unwritable(error):
                self._write_fault, self._write_fault_until_s = fault, time.monotonic() + _UNWRITABLE_FOR_S
            if is_committing:
                raise CommitUnknownError(type(getattr(error, "orig", error)).__name__) from error
            raise

    @property
    def write_fault(self) -> str | None:
        """Why the store has just refused a write, if that was no fault of the write's."""
        return self._write_fault if time.monotonic() < self._write_fault_until_s else None

    @asynccontextmanager
    async def turn(self, name: str) -> AsyncIterator[None]:
        """Keep other replicas out of some slow work, without holding up any writer. SQLite has no replicas."""
        if self._writer.dialect.name != "postgresql":
            yield
            return
        async with self.write() as session:
            await session.lock(name)
            yield

    async def aclose(self) -> None:
        await self._reader.dispose()
        await self._writer.dispose()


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
        # Two connections that switch a new file at once can collide, and SQLite does not wait in that case.
        for attempt in stamina.retry_context(on=sqlite3.OperationalError, attempts=8, wait_initial=0.01, wait_max=0.1):
            with attempt:
                cursor.execute("PRAGMA journal_mode=WAL")
        cursor.execute("PRAGMA synchronous=FULL")
        cursor.close()

    @event.listens_for(engine.sync_engine, "connect")
    def allow_interrupts(driver_connection: Any, record: Any) -> None:
        record.info["interrupt"] = driver_connection.driver_connection.interrupt

    if begin:

        @event.listens_for(engine.sync_engine, "begin")
        def take_write_lock(connection: Connection) -> None:
            connection.exec_driver_sql(begin)

    return engine
