"""Whether a service's store takes writes, has room, and holds secrets that the encryption key can read."""

import asyncio
import shutil
from collections.abc import AsyncIterator
from datetime import UTC, datetime

from sqlalchemy import func, select

from seem_common.auth.encryption import WrongKeyError, cipher_of
from seem_common.bus.tables import inbox
from seem_common.db.columns import ENCRYPTED
from seem_common.db.database import is_outage, is_timeout
from seem_common.observability.findings import Finding, found
from seem_common.runtime import Runtime
from seem_common.service import Service

_WRITES_WITHIN_S = 20
_FULL_MIB = 2
_NEARLY_FULL_SHARE = 0.8


async def try_a_write(runtime: Runtime, within_s: float) -> None:
    async with asyncio.timeout(within_s), runtime.write() as tx:
        await tx.upsert(inbox, [{"event_id": "store-check", "handled_at": datetime.now(UTC)}])


def why_unwritable(runtime: Runtime) -> str | None:
    if not runtime.settings.database_url and _free_mib(runtime) < _FULL_MIB:
        return "The disk is full."
    return runtime.database.write_fault


def _free_mib(runtime: Runtime) -> int:
    return shutil.disk_usage(runtime.settings.data_dir).free // 2**20


async def check_writing(runtime: Runtime) -> AsyncIterator[Finding]:
    failure = None
    try:
        await try_a_write(runtime, _WRITES_WITHIN_S)
    except Exception as error:
        if not is_outage(error):
            raise
        failure = f"A small write took over {_WRITES_WITHIN_S} s." if is_timeout(error) else None
    if cause := why_unwritable(runtime) or failure:
        yield found("store_unwritable", cause)


async def check_room(runtime: Runtime) -> AsyncIterator[Finding]:
    settings = runtime.settings
    if not settings.database_url:
        if (free_mib := _free_mib(runtime)) < settings.min_free_disk_mib:
            yield found("disk_nearly_full", f"The data directory's disk has {free_mib:,} MiB left.")
    elif capacity_gib := settings.database_capacity_gib:
        async with runtime.read() as session:
            share = await session.value(select(func.pg_database_size(func.current_database()))) / 2**30 / capacity_gib
        if share >= _NEARLY_FULL_SHARE:
            yield found("disk_nearly_full", f"The database has used {share:.0%} of its {capacity_gib:g} GiB.")


async def check_secrets(service: Service, runtime: Runtime) -> AsyncIterator[Finding]:
    tables = [table for each in service.tables for table in each.metadata.tables.values()]
    for column in (column for table in tables for column in table.c if column.info == ENCRYPTED):
        async with runtime.read() as session:
            stored = await session.values(select(column).where(column.is_not(None)))
        if unreadable := sum(not _is_readable(runtime, each) for each in stored):
            cause = f"The encryption key cannot read {unreadable} of the {len(stored)} secrets in {column.table.name}."
            yield found("secrets_unreadable", cause, column.table.name)


def _is_readable(runtime: Runtime, stored: str) -> bool:
    try:
        cipher_of(runtime).decrypt(stored)
    except (WrongKeyError, OSError):  # the second if there is no key, and none can be made
        return False
    return True
