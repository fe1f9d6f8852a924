import asyncio
from contextlib import aclosing
from decimal import Decimal

import pytest
from sqlalchemy import delete

from seem_client import Event, FeedGapError, InvalidInputError, UnavailableError
from seem_notifier.tables import runs
from tests.client.fixtures import OFFER, account, proxy_to


async def place(desk, *labels):
    for label in labels:
        await desk.orders.submit(**OFFER, client_order_id=label)


async def labels(events, count):
    heard = []
    async with asyncio.timeout(60):
        while len(heard) < count:
            if (event := await anext(events)).type == "order.accepted":
                heard.append(event.data.client_order_id)
    return heard


async def test_following_goes_on_from_a_saved_cursor(market, connect):
    desk = connect(market.url, await account(market))
    await place(desk, "a", "b")
    await market.settle()
    *_, saved, _ = [each async for each in desk.events.list()]
    await place(desk, "c")
    async with aclosing(desk.events.follow(saved.sequence)) as events:
        assert await labels(events, 2) == ["b", "c"]


async def test_a_cut_connection_leaves_no_gap_and_no_repeat(market, connect):
    async with proxy_to(market.url) as proxy:
        credentials = await account(market)
        desk = connect(market.url, credentials)
        async with aclosing(connect(proxy.url, credentials).events.follow()) as events:
            await place(desk, "first")
            heard = await labels(events, 1)
            cut = proxy.set_trap(lambda link, data, is_answer: b"second" in data)
            await place(desk, "second", "third")
            heard += await labels(events, 2)
    assert (cut.done(), heard) == (True, ["first", "second", "third"])


async def test_a_stream_that_has_gone_silent_is_replaced(market, connect):
    async with proxy_to(market.url) as proxy:
        credentials = await account(market)
        desk = connect(market.url, credentials)
        async with aclosing(connect(proxy.url, credentials).events.follow(silence_s=1)) as events:
            await place(desk, "first")
            heard = await labels(events, 1)
            for link in proxy.links:
                link.server.transport.pause_reading()
            await place(desk, "second")
            assert heard + await labels(events, 1) == ["first", "second"]


async def test_following_gives_up_at_its_bound(market, connect):
    async with proxy_to(market.url) as proxy:
        desk = connect(proxy.url, await account(market))
    with pytest.raises(UnavailableError):
        await anext(desk.events.follow(give_up_after_s=0.3))


async def test_events_that_are_no_longer_kept_are_not_skipped_silently(market, connect):
    desk = connect(market.url, await account(market))
    for label in "abc":
        await place(desk, label)
        await market.settle()
    *_, saved, lost, _ = [each async for each in desk.events.list()]
    async with market.runtimes["notifier"].write() as tx:
        await tx.execute(delete(runs).where(runs.c.last_sequence <= lost.sequence))
    with pytest.raises(FeedGapError):
        await anext(desk.events.follow(saved.sequence))


async def test_a_cursor_past_the_end_is_refused(market, connect):
    with pytest.raises(InvalidInputError, match="past the end"):
        await anext(connect(market.url, await account(market)).events.follow(10**6))


def event(type_, **data):
    return Event.model_validate(
        {"id": "e", "type": type_, "timestamp": "2026-07-15T19:00:00Z", "sequence": 1, "data": data, "added": 2}
    )


def test_an_unknown_type_and_an_unknown_field_pass_through():
    unknown = event("weather.changed", sky="grey")
    assert (unknown.type, unknown.data.sky, unknown.added) == ("weather.changed", "grey", 2)


async def test_a_known_event_with_a_new_field_is_still_typed(market, connect):
    desk = connect(market.url, await account(market))
    await place(desk, "a")
    await market.settle()
    *_, accepted = await market.trader("P1").items("/events")
    data = event(accepted["type"], **accepted["data"], colour="red").data
    assert (data.price, data.colour) == (Decimal("35.00"), "red")
