from random import Random

from sqlalchemy import text

from seem_market.intervals import INTERVAL
from seem_transmission.tables import atc_steps, late_seals, losses
from tests.harness import START, span
from tests.parts import on_both_databases

SEGMENT = "PTP1/BA1-BA2"
INTERVALS = 24


@on_both_databases
async def test_the_newest_override_that_covers_an_interval_counts_also_in_a_released_store(new_market):
    market, rng, expected = new_market(), Random(1), [None] * INTERVALS
    await market.start_registered(only=("network", "transmission"))

    async def overrides():
        rows = await market.admin.items("/atc", interval_start=START, intervals=INTERVALS, id=SEGMENT)
        return [each["override_mw"] for each in rows]

    for mw in range(1, 13):
        first, second, third = sorted(rng.sample(range(1, INTERVALS), 3))
        items = []
        for begin, end, value in (first, second, mw), (second + rng.randint(0, 1), third, rng.choice([None, 100])):
            if begin < end:
                items.append(span(SEGMENT, START + begin * INTERVAL, START + end * INTERVAL, mw=value))
                expected[begin:end] = [value] * (end - begin)
        await market.provider("PTP1").post("/atc/overrides", {"items": items})
        assert await overrides() == expected

    async with market.runtimes["transmission"].write() as tx:  # back to the released tables
        for table in (atc_steps, late_seals):
            await tx.connection.run_sync(table.drop)
        await tx.execute(text("CREATE INDEX ix_atc_ends_at ON atc (ends_at)"))
        for index in losses.indexes:
            await tx.connection.run_sync(index.drop)
        for column in ("effective_until", "withdrawn_at", "withdrawn_by"):
            await tx.execute(text(f"ALTER TABLE losses DROP COLUMN {column}"))
        await tx.execute(text("CREATE INDEX losses_by_time ON losses (provider, effective_from, version)"))
        await tx.execute(text("UPDATE alembic_version_transmission SET version_num = '0001'"))
    await market.start(only=("transmission",))
    assert await overrides() == expected
