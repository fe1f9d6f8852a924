from contextlib import aclosing

import pytest

from seem_common.auth.limits import USAGE_TABLES, usage
from seem_common.bus.embedded import EmbeddedTransport
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.runtime import Runtime
from seem_sandbox.manual_clock import ManualClock
from tests.harness import BEGINNING

ROW = {"setting": "max_accounts", "owner": "P1", "period": BEGINNING, "count": 1}
MISSPELT = ROW | {"owner": "P2", "cuont": 1}


async def append(tx):
    tx.append(usage, MISSPELT)


@pytest.mark.parametrize(
    "insert",
    [
        lambda tx: tx.insert_new(usage, MISSPELT),
        lambda tx: tx.insert_new(usage, ROW, MISSPELT),
        lambda tx: tx.upsert(usage, [MISSPELT]),
        lambda tx: tx.add_to(usage, "count", [MISSPELT]),
        append,
    ],
)
async def test_a_value_that_has_no_column_is_an_error(settings, insert):
    async with aclosing(Database("intake", settings)) as database:
        await migrate(database, [USAGE_TABLES])
        runtime = Runtime(database, ManualClock(BEGINNING), settings, EmbeddedTransport([]))
        with pytest.raises(KeyError, match="The table usage has no column cuont"):
            async with runtime.write() as tx:
                await insert(tx)
