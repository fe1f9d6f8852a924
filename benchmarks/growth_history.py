"""Gives a stopped market a past, by copying one real hour's rows in SQL with their times shifted back.

Only columns are shifted, so the stored documents keep the real hour's times. The outboxes, inboxes and feeds are not
copied, because they are pruned. Past three days, documents that nothing reads unasked are left empty, to save the disk.
"""

import asyncio
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import asyncpg

from seem_engine.chain import linked

HOUR = timedelta(hours=1)
_WHOLE_HOURS = 72
_DOCUMENTS = ("document", "deflated", "certificate")
_TABLES_AT_ONCE = 4
_FOR_BULK = {"maintenance_work_mem": "512MB", "max_parallel_maintenance_workers": "0", "jit": "off"}


class Copied(NamedTuple):
    time_column: str
    ids: tuple[str, ...] = ()
    """The columns that must differ in each copy."""
    earlier_by: timedelta = timedelta(0)
    """For rows that are written only once their hour is over."""
    emptied: tuple[str, ...] = ()
    """The columns that say when more work is due, as none is on a past row."""


_OF_INTERVAL = Copied("interval_start")
_OF_PAST_HOUR = HOUR / 2
TABLES = {
    "seem_scheduler.intervals": _OF_INTERVAL,
    "seem_scheduler.closed_auctions": Copied("closes_at", ("id",)),
    "seem_intake.orders": Copied("interval_start", ("id", "client_order_id")),
    "seem_intake.volumes": _OF_INTERVAL,
    "seem_intake.seals": _OF_INTERVAL,
    "seem_transmission.atc": Copied("starts_at", ("number",)),
    "seem_transmission.atc_steps": Copied("starts_at", ("number",)),
    "seem_transmission.losses": Copied("effective_from", ("version",)),
    "seem_transmission.seals": _OF_INTERVAL,
    "seem_engine.outcomes": Copied("interval_start", ("sequence",)),
    "seem_engine.analyses": _OF_INTERVAL,
    "seem_engine.certificates": _OF_INTERVAL,
    "seem_engine.commitments": _OF_INTERVAL,
    "seem_engine.order_intervals": Copied("interval_start", ("id",)),
    "seem_tagging.deliveries": Copied("interval_start", ("exchange", "tag_id"), emptied=("due_s", "due_at")),
    "seem_tagging.reservations": Copied("interval_start", ("request_ref", "exchange")),
    "seem_reporting.exchanges": Copied("interval_start", ("id", "offer", "bid")),
    "seem_reporting.parts": Copied("interval_start", ("number",), HOUR / 4),
    "seem_reporting.facts": _OF_INTERVAL,
    "seem_reporting.audit_links": Copied("interval_start", ("sequence",)),
    "seem_reporting.late_changes": Copied("hour_start", (), _OF_PAST_HOUR),
    "seem_reporting.postings": Copied("period_start", (), _OF_PAST_HOUR),
    "seem_reporting.posting_parts": Copied("period_start", (), _OF_PAST_HOUR),
}
_COLUMNS = """SELECT attname, atttypid::regtype::text FROM pg_attribute
    WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
_INDEXES = """SELECT
    coalesce('ALTER TABLE ' || $1 || ' DROP CONSTRAINT ' || conname, 'DROP INDEX ' || indexrelid::regclass),
    coalesce('ALTER TABLE ' || $1 || ' ADD CONSTRAINT ' || conname || ' ' || pg_get_constraintdef(c.oid),
             pg_get_indexdef(indexrelid))
    FROM pg_index LEFT JOIN pg_constraint c ON conindid = indexrelid WHERE indrelid = $1::text::regclass"""


async def add_history(database_url: str, hour_from: datetime, hours: int) -> None:
    """The copies end an hour before `hour_from`, to keep clear of the real rows."""

    async def fill(table: str, how: Copied) -> None:
        async with pool.acquire() as store:
            await _copy(store, table, how, hour_from - how.earlier_by, hours)
            await store.execute(f"VACUUM ANALYZE {table}")

    async with asyncpg.create_pool(
        database_url, min_size=1, max_size=_TABLES_AT_ONCE, server_settings=_FOR_BULK
    ) as pool:
        await asyncio.gather(*(fill(table, how) for table, how in TABLES.items()))
        await _mend_chain(pool)
        await pool.execute("VACUUM ANALYZE seem_engine.outcomes, seem_reporting.audit_links")
        await pool.execute("CHECKPOINT")


async def _copy(store: Any, table: str, how: Copied, since: datetime, hours: int) -> None:
    shifted = ", ".join(_shifted(name, kind, how) for name, kind in await store.fetch(_COLUMNS, table))
    indexes = await store.fetch(_INDEXES, table)
    # Emptied and filled in one transaction, a table needs no write-ahead log. Its indexes are quicker to build last.
    async with store.transaction():
        await store.execute(f"CREATE TEMP TABLE real_rows ON COMMIT DROP AS TABLE {table}; TRUNCATE {table}")
        for drop, _ in indexes:
            await store.execute(drop)
        of_hour = f"SELECT {shifted} FROM real_rows WHERE {how.time_column} >= $1 AND {how.time_column} < $2"
        copies = f"SELECT copy.* FROM generate_series($3::int, 2, -1) n, LATERAL ({of_hour} OFFSET 0) copy"
        await store.execute(f"INSERT INTO {table} {copies}", since, since + HOUR, hours + 1)
        await store.execute(f"INSERT INTO {table} TABLE real_rows")
        for _, create in indexes:
            await store.execute(create)


def _shifted(name: str, kind: str, how: Copied) -> str:
    if name in how.ids:  # a text keeps its length, so that the copies take the same room
        return f"overlay({name} PLACING to_hex(n + 65536) || '_' FROM 1)" if kind == "text" else f"{name} - n * 100000"
    if name in how.emptied:
        return f"NULL::{kind}"
    if name in _DOCUMENTS:
        return f"CASE WHEN n <= {_WHOLE_HOURS} THEN {name} ELSE '' END"
    return f"{name} - n * interval '1 hour'" if kind == "timestamp with time zone" else f'"{name}"'


async def _mend_chain(store: Any) -> None:
    """Or the engine's watch on its history would report every copy. The new links are left unsigned."""
    await store.execute("UPDATE seem_engine.outcomes SET signature = NULL, seed_secret = NULL")
    documents = ("case_document", "result_document", "client_order_ids", "left_out")
    columns = ", ".join(
        name for name, _ in await store.fetch(_COLUMNS, "seem_engine.outcomes") if name not in documents
    )
    last, links = None, []
    for row in await store.fetch(f"SELECT {columns} FROM seem_engine.outcomes ORDER BY interval_start"):
        last = linked(dict(row), last)
        links.append([last[name] for name in ("interval_start", "sequence", "previous_digest", "digest")])
    for table in ("seem_engine.outcomes", "seem_reporting.audit_links"):
        relink = f"UPDATE {table} SET sequence = $2, previous_digest = $3, digest = $4 WHERE interval_start = $1"
        await store.executemany(relink, reversed(links))  # the real rows first, which frees their numbers
