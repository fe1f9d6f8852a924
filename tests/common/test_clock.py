from contextlib import aclosing
from datetime import timedelta

import pytest

from seem_common.clock import open_fast_clock, open_real_clock
from seem_common.db.database import Database
from seem_common.settings import StartupError
from seem_sandbox.client import until
from tests.harness import BEGINNING, START


@pytest.fixture
async def database(settings):
    async with aclosing(Database("clock", settings)) as database:
        yield database


async def test_the_fast_clock_stands_where_it_was_sent_and_never_goes_back(database):
    clock = await open_fast_clock(database, BEGINNING)
    assert await clock.now() == BEGINNING
    await clock.run_to(START, 0)
    await clock.run_to(BEGINNING, 0)
    assert await clock.now() == START


async def test_a_restart_in_mid_leg_does_not_turn_the_clock_back(database):
    clock = await open_fast_clock(database, BEGINNING)
    await clock.run_to(START, 3600)
    before = await clock.now()
    restarted = await open_fast_clock(database, BEGINNING - timedelta(days=1))
    assert BEGINNING < before <= await restarted.now() < START
    assert restarted.started_at == BEGINNING


async def test_another_process_sees_the_clock_start_again(database, settings):
    driver = await open_fast_clock(database, BEGINNING)
    async with aclosing(Database("clock", settings)) as elsewhere:
        follower = await open_fast_clock(elsewhere, BEGINNING)
        assert await follower.now() == BEGINNING
        await driver.run_to(START, 0)

        async def moved():
            now = await follower.now()
            return now != BEGINNING and now

        assert await until(moved, "the follower", within_s=30) == START


async def test_a_demo_store_refuses_the_real_clock(database):
    await open_fast_clock(database, BEGINNING)
    with pytest.raises(StartupError, match="holds a demo"):
        await open_real_clock(database)


async def test_a_real_market_refuses_the_fast_clock(database):
    await open_real_clock(database)
    with pytest.raises(StartupError, match="holds a real market"):
        await open_fast_clock(database, BEGINNING)
