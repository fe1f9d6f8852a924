"""`seem backup`: a copy of an embedded market as it stood at one moment, taken while it runs."""

import asyncio
import shutil
import sqlite3
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from seem_cli.commands.restore import BACKUP_MARKER
from seem_cli.hosting.runner import say
from seem_common.db.database import WAIT_S
from seem_common.settings import Settings, StartupError

_SECRETS = ("token-secret", "encryption-key", "*-credentials.json")


async def run_backup(settings: Settings, target: Path) -> int:
    say(f"Copied {await asyncio.to_thread(back_up, settings, target)} stores to {target}.")
    return 0


def back_up(settings: Settings, target: Path) -> int:
    """The copy is itself a data directory. It appears whole or not at all. Returns the number of stores."""
    if settings.database_url:
        raise StartupError(
            "This market is on PostgreSQL. Back it up with pg_dump, as docs/operators/operations.md shows."
        )
    if not (stores := sorted(settings.data_dir.glob("*.sqlite3"))):
        raise StartupError(f"{settings.data_dir} holds no market. Set --data-dir.")
    if target.exists():
        raise StartupError(f"{target} exists already. Name a new folder.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=f".{target.name}.") as scratch:
            (draft := Path(scratch) / "copy").mkdir(mode=0o700)
            _copy_stores(stores, draft)
            for secret in (each for pattern in _SECRETS for each in settings.data_dir.glob(pattern)):
                shutil.copy2(secret, draft)
            (draft / BACKUP_MARKER).touch(mode=0o600)
            draft.rename(target)
    except (OSError, sqlite3.Error) as error:
        raise StartupError(f"Cannot back up {settings.data_dir} to {target}: {error}") from None
    return len(stores)


def _copy_stores(stores: list[Path], folder: Path) -> None:
    with ExitStack() as open_readers:
        readers = [open_readers.enter_context(_connect(store)) for store in stores]
        # Were the files copied at different moments, a consumer could be ahead of its producer. So writers
        # are held for as long as it takes to begin reading each file.
        with ExitStack() as write_locks:
            for store in stores:
                write_locks.enter_context(_connect(store)).execute("BEGIN IMMEDIATE")
            for reader in readers:
                reader.execute("BEGIN")
                reader.execute("SELECT count(*) FROM sqlite_master").fetchall()
        for store, reader in zip(stores, readers, strict=True):
            (folder / store.name).touch(mode=0o600)
            with _connect(folder / store.name) as copy:
                reader.backup(copy)


def _connect(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(path, timeout=WAIT_S, isolation_level=None))
