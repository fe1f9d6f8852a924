"""Sets of tables, and their Alembic migrations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from alembic.config import Config
from alembic.runtime.environment import EnvironmentContext
from alembic.runtime.migration import MigrationContext, MigrationStep
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from sqlalchemy import Connection, MetaData
from sqlalchemy.schema import CreateSchema

from seem_common.db.database import Database
from seem_common.settings import StartupError

COMMON_MIGRATIONS = Path(__file__).parents[1] / "migrations"


@dataclass(frozen=True)
class TableSet:
    """Tables with one line of migrations. A store holds its service's own set, and shared ones such as the outbox."""

    name: str
    metadata: MetaData
    migrations: Path

    @property
    def version_table(self) -> str:
        return f"alembic_version_{self.name}"


async def migrate(database: Database, table_sets: Sequence[TableSet]) -> None:
    """Bring a store up to date in one transaction. It is safe to run twice, or at once."""
    async with database.write() as session:
        await session.lock("migrate")
        if session.on_postgresql:
            await session.execute(CreateSchema(database.schema, if_not_exists=True))
        for table_set in table_sets:
            await session.connection.run_sync(_upgrade, table_set, database.name)


@cache
def _scripts_in(folder: Path) -> ScriptDirectory:
    """Loaded once, since every store shares several sets."""
    return ScriptDirectory(folder, version_locations=[folder])


def _upgrade(connection: Connection, table_set: TableSet, store: str) -> None:
    scripts = _scripts_in(table_set.migrations)

    def pending(current: tuple[str, ...], _context: MigrationContext) -> list[MigrationStep]:
        try:
            scripts.get_revisions(current)
        except CommandError as error:
            raise StartupError(f"The {store} store was written by a newer release of seem. Upgrade seem.") from error
        revisions = reversed(list(scripts.iterate_revisions("head", current, implicit_base=True)))
        return [MigrationStep.upgrade_from_script(scripts.revision_map, revision) for revision in revisions]

    # This is what an env.py would do. Doing it here lets every set share it.
    with EnvironmentContext(Config(), scripts, fn=pending) as environment:
        environment.configure(connection=connection, version_table=table_set.version_table)
        environment.run_migrations()
