"""Market time. Every process reads the same clock, real or fast, from one stored row."""

import time
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Protocol, cast

from sqlalchemy import Boolean, Column, Double, Integer, MetaData, Table, select, update

from seem_common.db.columns import UtcTime
from seem_common.db.database import Database, Session
from seem_common.db.schema import COMMON_MIGRATIONS, TableSet, migrate
from seem_common.settings import StartupError

_STOPPED_POLL_S = 0.1  # how long another process may take to see that the clock has started again

_metadata = MetaData()
_clock = Table(
    "clock",
    _metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("fast", Boolean, nullable=False),
    Column("started_at", UtcTime, nullable=False),
    Column("leg_start", UtcTime, nullable=False),
    Column("leg_end", UtcTime, nullable=False),
    Column("wall_start_s", Double, nullable=False),
    Column("wall_end_s", Double, nullable=False),
)
CLOCK_TABLES = TableSet("clock", _metadata, COMMON_MIGRATIONS / "clock")


class Clock(Protocol):
    started_at: datetime
    """Market time when this market first ran."""

    async def now(self) -> datetime: ...


@dataclass
class RealClock:
    started_at: datetime

    async def now(self) -> datetime:
        return datetime.now(UTC)


@dataclass(frozen=True)
class _Leg:
    """A stretch of market time, and the stretch of wall time in which it passes."""

    leg_start: datetime
    leg_end: datetime
    wall_start_s: float
    wall_end_s: float

    def position(self) -> datetime:
        wall_s = time.time()
        if wall_s >= self.wall_end_s:
            return self.leg_end
        if wall_s <= self.wall_start_s:
            return self.leg_start
        share = (wall_s - self.wall_start_s) / (self.wall_end_s - self.wall_start_s)
        return self.leg_start + (self.leg_end - self.leg_start) * share


class FastClock:
    """A clock that runs to a stated time, and stands there until it is sent further.

    Each leg is stored before it begins, so no restart can turn the clock back.
    """

    def __init__(self, database: Database, started_at: datetime) -> None:
        self.started_at = started_at
        self._database = database
        self._leg = _Leg(started_at, started_at, 0, 0)
        self._latest = started_at
        self._look_again_s = 0.0

    async def now(self) -> datetime:
        if self._leg.position() >= self._leg.leg_end and time.monotonic() >= self._look_again_s:
            async with self._database.read() as session:
                self._adopt(await self._stored_leg(session))
        self._latest = max(self._latest, self._leg.position())
        return self._latest

    async def run_to(self, target: datetime, wall_s: float) -> None:
        """Start for `target`, to arrive in `wall_s` seconds. What remains of the present leg is skipped."""
        async with self._database.write() as session:
            await session.lock("clock")
            leg = await self._stored_leg(session)
            if target > leg.leg_end:
                wall_start_s = time.time()
                leg = _Leg(leg.leg_end, target, wall_start_s, wall_start_s + wall_s)
                await session.execute(update(_clock).values(asdict(leg)))
        self._adopt(leg)

    def _adopt(self, leg: _Leg) -> None:
        if leg.leg_end >= self._leg.leg_end:  # a slow read can return a leg that has since been replaced
            self._leg = leg
        self._look_again_s = time.monotonic() + _STOPPED_POLL_S

    @staticmethod
    async def _stored_leg(session: Session) -> _Leg:
        query = select(_clock.c.leg_start, _clock.c.leg_end, _clock.c.wall_start_s, _clock.c.wall_end_s)
        return _Leg(*(await session.execute(query)).one())


async def open_real_clock(database: Database) -> RealClock:
    return RealClock(await _claim(database, datetime.now(UTC), fast=False))


async def open_fast_clock(database: Database, start: datetime) -> FastClock:
    """`start` counts only for a new market. An existing one goes on from where it stood."""
    return FastClock(database, await _claim(database, start, fast=True))


async def open_stored_clock(database: Database) -> Clock:
    """The clock that the market already has; for a new market, the real one."""
    await migrate(database, [CLOCK_TABLES])
    async with database.read() as session:
        is_fast = await session.value(select(_clock.c.fast))
    return await (open_fast_clock(database, datetime.now(UTC)) if is_fast else open_real_clock(database))


async def _claim(database: Database, start: datetime, *, fast: bool) -> datetime:
    """A market keeps the kind of clock that it began with, since a change would make time jump."""
    await migrate(database, [CLOCK_TABLES])
    async with database.write() as session:
        stopped = asdict(_Leg(start, start, 0, 0))
        await session.insert_new(_clock, {"id": 1, "fast": fast, "started_at": start, **stopped})
        is_fast, started_at = (await session.execute(select(_clock.c.fast, _clock.c.started_at))).one()
    if is_fast != fast:
        holds, command = ("a demo, on a fast clock", "demo") if is_fast else ("a real market", "up")
        raise StartupError(f"This store holds {holds}. Start it with `seem {command}`, or choose another one.")
    return cast(datetime, started_at)
