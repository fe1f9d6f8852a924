"""Reports on PostgreSQL and SQLite, with one month stored and with ten. Exits 1 if a target is missed."""

import argparse
import asyncio
import os
import secrets
import socket
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AsyncExitStack, ExitStack, aclosing, closing, contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import median

import asyncpg
import httpx
import psutil
from pydantic import SecretStr
from sqlalchemy import func, select, text

from benchmarks.reports_server import REPORTING
from benchmarks.reports_store import copy_days, fill
from seem_cli.local.postgres import LocalPostgres
from seem_cli.local.processes import LOOPBACK, Child, free_port
from seem_common.auth.tokens import Caller, Tokens
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.settings import Settings
from seem_market.calendar import DAY
from seem_reporting.reports import REPORTS
from seem_reporting.tables import exchanges

Verdicts = Iterator[tuple[bool, str]]

_FIRST_DAY = date(2026, 7, 1)
_DATABASES = {"postgresql": "PostgreSQL", "sqlite": "SQLite"}
_MONTHS = 10
_MAX_SLOWDOWN = 1.5
_MAX_MB = 250
_ROUNDS = 5
_READERS = {"participant": ("trader", "P01"), "provider": ("transmission", "SOCO")}
# The auditor's, which hold everyone's rows.
_EXPORTS = (
    ("bids-and-offers", {"format": "csv"}),
    ("bids-and-offers", {"format": "csv", "sort": "-price"}),
    ("bids-and-offers", {"format": "xlsx"}),
    ("capability-history", {"format": "csv"}),
)


@dataclass(frozen=True)
class Server:
    settings: Settings
    process: psutil.Process
    http: httpx.Client

    def download(self, name: str, reader: tuple[str, str | None], **query: object) -> tuple[float, int]:
        """Seconds and bytes."""
        token = Tokens(self.settings).issue(Caller("client:bench", frozenset([reader[0]]), reader[1]))
        headers, params = {"Authorization": f"Bearer {token}"}, {key: str(value) for key, value in query.items()}
        began_s = time.perf_counter()
        with self.http.stream("GET", f"/reports/{name}", params=params, headers=headers) as answer:
            size = sum(map(len, answer.raise_for_status().iter_raw()))
        return time.perf_counter() - began_s, size


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@contextmanager
def serving(settings: Settings, variables: dict[str, str]) -> Iterator[Server]:
    port, given = free_port(), {"token_secret": settings.token_secret, "database_url": settings.database_url}
    environment = {f"SEEM_{name.upper()}": value.get_secret_value() for name, value in given.items() if value}
    environment |= {"SEEM_DATA_DIR": str(settings.data_dir), "SEEM_PORT": str(port), **variables}
    others = {name: value for name, value in os.environ.items() if not name.startswith("SEEM_")}
    command = [sys.executable, "-m", "benchmarks.reports_server", "2027-06-01T00:00Z"]
    child = Child("reporting", command, settings.data_dir / "log", lambda: _listens(port), env=others | environment)
    try:
        child.start()
        with httpx.Client(base_url=f"http://{LOOPBACK}:{port}/api/v1", timeout=900, trust_env=False) as http:
            yield Server(settings, psutil.Process(child.pid), http)
    finally:
        child.stop()


def one_day(small: Server, large: Server, day: date) -> Verdicts:
    """The two stores take turns, so that a busy machine slows both alike."""
    for report in (each for each in REPORTS if each.scope and each.span == "day"):
        reader, query = _READERS[report.scope or ""], {"date": day, "format": "csv"}
        runs = [[each.download(report.name, reader, **query) for each in (small, large)] for _ in range(_ROUNDS + 1)]
        if len({size for pair in runs for _, size in pair}) != 1:
            raise RuntimeError(f"{report.name} differs between the two stores")
        small_s, large_s = (median(pair[n][0] for pair in runs[1:]) for n in (0, 1))
        yield large_s <= _MAX_SLOWDOWN * small_s, (
            f"{report.name}, one day: {small_s * 1000:,.0f} ms, then {large_s * 1000:,.0f} ms "
            f"({large_s / small_s:.2f}×); target {_MAX_SLOWDOWN}×"
        )  # fmt: skip


def whole_month(server: Server, days: Sequence[date]) -> Verdicts:
    for name, query in _EXPORTS:
        peak_mb = 0.0
        with ThreadPoolExecutor(1) as thread:
            download = thread.submit(
                server.download, name, ("auditor", None), to=days[-1], **{"from": days[0]}, **query
            )
            while wait([download], timeout=0.05).not_done:
                peak_mb = max(peak_mb, server.process.memory_info().rss / 2**20)
        seconds, size = download.result()
        yield peak_mb < _MAX_MB, (
            f"{name} {' '.join(query.values())}, {len(days)} days: {size / 2**20:,.0f} MB in {seconds:.0f} s, "
            f"with a peak of {peak_mb:.0f} MB resident; target {_MAX_MB}"
        )  # fmt: skip


async def _empty_store(folder: Path, postgresql_url: str | None, secret: SecretStr) -> Settings:
    await asyncio.to_thread(folder.mkdir)
    if postgresql_url is None:
        return Settings(data_dir=folder, database_url=None, token_secret=secret)
    server = await asyncpg.connect(postgresql_url)
    await server.execute(f"CREATE DATABASE {folder.name}")
    await server.close()
    url = SecretStr(f"{postgresql_url.rpartition('/')[0]}/{folder.name}")
    return Settings(data_dir=folder, database_url=url, token_secret=secret)


async def _stores(folder: Path, postgresql_url: str | None, days: Sequence[date]) -> list[Settings]:
    """A store of one month and a store of ten."""
    secret = SecretStr(secrets.token_hex(32))
    stores = [await _empty_store(folder / name, postgresql_url, secret) for name in ("small", "large")]
    async with AsyncExitStack() as stack:
        databases = [await stack.enter_async_context(aclosing(Database("reporting", each))) for each in stores]
        for database in databases:
            await migrate(database, REPORTING.all_tables)
        await fill(databases, days)
        await copy_days(databases[1], days, _MONTHS - 1)
        for settings, database in zip(stores, databases, strict=True):
            async with database.read() as session:
                if session.on_postgresql:
                    await session.execute(text("ANALYZE"))  # as autovacuum would have by then
                count = await session.value(select(func.count()).select_from(exchanges))
            print(f"       The {settings.data_dir.name} store holds {count:,} exchanges", flush=True)
    return stores


def _measure(database: str, days: Sequence[date]) -> Verdicts:
    with ExitStack() as stack:
        folder, postgresql_url = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seem-bench-"))), None
        if database == "postgresql":
            postgres = stack.enter_context(closing(LocalPostgres(folder)))
            postgres.start()
            postgresql_url = postgres.url
        stores = asyncio.run(_stores(folder, postgresql_url, days))
        one_month, ten_months = (stack.enter_context(serving(each, {})) for each in stores)
        yield from one_day(one_month, ten_months, days[len(days) // 2])
        yield from whole_month(ten_months, days)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=31, choices=range(1, 32), metavar="N", help="in a month, up to 31")
    parser.add_argument("--database", choices=_DATABASES, help="only this one")
    asked = parser.parse_args()
    days, missed = [_FIRST_DAY + DAY * n for n in range(asked.days)], 0
    for database in [asked.database] if asked.database else _DATABASES:
        for is_met, line in _measure(database, days):
            print("met   " if is_met else "MISSED", f"{_DATABASES[database]}: {line}", flush=True)
            missed += not is_met
    return min(missed, 1)


if __name__ == "__main__":
    sys.exit(main())
