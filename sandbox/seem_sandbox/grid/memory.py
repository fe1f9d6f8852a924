"""Where the stand-ins keep their records, so that they outlive a restart of the demo as real systems would."""

import sqlite3
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter
from pydantic_core import to_json

_Record = TypeVar("_Record")


class Memory:
    """It keeps nothing until it is opened. A record is in the file when `put` returns, so a kill loses none."""

    def __init__(self) -> None:
        self._file: sqlite3.Connection | None = None

    def open(self, path: Path, *, is_new: bool) -> None:
        path.touch(mode=0o600)
        self._file = sqlite3.connect(path, isolation_level=None)
        self._file.execute("PRAGMA journal_mode=WAL")
        self._file.execute("PRAGMA synchronous=NORMAL")
        self._file.execute("CREATE TABLE IF NOT EXISTS records (kind, key, record, PRIMARY KEY (kind, key))")
        if is_new:
            self._file.execute("DELETE FROM records")

    def put(self, kind: str, key: str, record: object) -> None:
        if self._file:
            upsert = "INSERT INTO records VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET record = excluded.record"
            self._file.execute(upsert, (kind, key, to_json(record)))

    def forget(self, kind: str, key: str) -> None:
        if self._file:
            self._file.execute("DELETE FROM records WHERE kind = ? AND key = ?", (kind, key))

    def recall(self, kind: str, type_: type[_Record]) -> dict[str, _Record]:
        """The oldest first."""
        query, adapter = "SELECT key, record FROM records WHERE kind = ? ORDER BY rowid", TypeAdapter(type_)
        rows = self._file.execute(query, (kind,)) if self._file else ()
        return {key: adapter.validate_json(record) for key, record in rows}

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
