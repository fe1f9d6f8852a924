"""The dead man's switch, webhooks, receipts, reports and the auction."""

import asyncio
from datetime import timedelta
from decimal import Decimal

import pytest

from seem_client import SwitchTriggeredError, VerificationError, check_receipt, verify_webhook
from seem_sandbox.client import until
from tests.auction import fixtures as auction
from tests.client.fixtures import OFFER, UNUSED, account
from tests.docs.test_python import ROOT, block
from tests.harness import START
from tests.notifier.listeners import Listeners


async def expiry_is(desk, moment):
    async def look():
        return (await desk.dead_mans_switch.get()).expires_at == moment

    await until(look, f"the switch to expire at {moment}", within_s=30)


async def test_the_switch_is_kept_alive_in_the_block_and_disarmed_after_it(market, connect):
    desk = connect(market.url, await account(market))
    order = await desk.orders.submit(**OFFER)
    async with desk.dead_mans_switch.keep_alive(60, every_s=0.05):
        for _ in range(2):
            market.clock.time += timedelta(seconds=50)
            await expiry_is(desk, market.clock.time + timedelta(seconds=60))
    assert (await desk.dead_mans_switch.get()).expires_at is None
    assert (await desk.orders.get(order.id)).status == "submitted"


async def test_a_crash_in_the_block_leaves_the_switch_armed(market, connect):
    desk = connect(market.url, await account(market))
    with pytest.raises(ZeroDivisionError):
        async with desk.dead_mans_switch.keep_alive(60):
            raise ZeroDivisionError
    assert (await desk.dead_mans_switch.get()).expires_at is not None


async def test_a_switch_that_ran_out_is_not_rearmed_silently(market, connect):
    desk = connect(market.url, await account(market))
    await desk.orders.submit(**OFFER)

    async def stall():
        market.clock.time += timedelta(seconds=61)
        await expiry_is(desk, market.clock.time + timedelta(seconds=60))

    with pytest.raises(SwitchTriggeredError):
        async with desk.dead_mans_switch.keep_alive(60, every_s=0.05):
            await stall()


class TestWebhooks:
    @pytest.fixture
    async def delivered(self, new_market, monkeypatch):
        listeners, market = Listeners(monkeypatch), new_market()
        await market.start_open(without=UNUSED)
        hook = await market.trader("P1").post("/webhooks", {"url": "https://desk.example/"})
        await market.trader("P1").post("/orders", OFFER | {"interval_start": START.isoformat()})
        await listeners.heard("desk.example", 1)
        request = listeners.requests["desk.example"][0]
        return request.content, request.headers, hook["secret"]

    def test_a_true_one_gives_its_event(self, delivered):
        assert verify_webhook(*delivered).data.price == Decimal("35.00")

    def test_a_changed_or_unsigned_one_is_refused(self, delivered):
        body, headers, secret = delivered
        for forged in ((body.replace(b"35.00", b"53.00"), headers), (body, {}), (b"\xff", headers)):
            with pytest.raises(VerificationError):
                verify_webhook(*forged, secret)


class TestAfterAClearing:
    @pytest.fixture(scope="class")
    @classmethod
    async def market(cls, new_class_market):
        market = new_class_market()
        await market.start_open(without=("tagging",))
        market.seller = await account(market)
        market.order_id = (await market.submit_example())["P1"]["id"]
        await market.clear()
        return market

    async def test_a_receipt_holds_only_for_the_terms_that_were_solved(self, market, connect):
        desk = connect(market.url, market.seller)
        receipt, keys = await desk.orders.receipt(market.order_id), [each async for each in desk.public.signing_keys()]
        check_receipt(receipt, keys)
        receipt.record["mw"] += 4
        with pytest.raises(VerificationError):
            check_receipt(receipt, keys)

    async def test_a_receipt_holds_only_under_a_trusted_key(self, market, connect):
        with pytest.raises(VerificationError):
            check_receipt(await connect(market.url, market.seller).orders.receipt(market.order_id), ["00" * 32])

    async def test_a_frame_keeps_money_exact_and_times_zoned(self, market, connect):
        frame = await connect(market.url, market.seller).reports.frame("bids-and-offers", date=START.date())
        assert (frame["price"].tolist(), frame["interval_start"].tolist()) == ([Decimal("40.00")], [START])

    async def test_a_frame_with_no_rows_has_its_columns(self, market, connect):
        frame = await connect(market.url, market.seller).reports.frame("bids-and-offers", date="2026-07-01")
        assert (len(frame), "price" in frame.columns) == (0, True)

    async def test_a_list_of_columns_gives_them_all(self, market, connect):
        frame = await connect(market.url, market.seller).reports.frame("bids-and-offers", columns=["side", "mw"])
        assert list(frame.columns) == ["side", "mw"]

    async def test_a_frame_holds_every_page(self, market, connect):
        auditor = connect(market.url, await account(market, None, "auditor"))
        assert len(await auditor.reports.frame("bids-and-offers", date=START.date(), limit=1)) == 4

    async def test_the_lists_read_into_their_models(self, market, connect):
        desk = connect(market.url, market.seller)
        lists = [desk.exchanges.list, desk.participants.list, desk.intervals.list, desk.reports.list, desk.public.chain]
        assert [] not in [[item async for item in each()] for each in lists]


async def test_an_auction_is_traded_from_offer_to_award(new_market, connect):
    market = new_market()
    await market.start(without=("transmission", "tagging"))
    await auction.register(market, "A", "B")
    seller, buyer = [connect(market.url, await account(market, code)) for code in "AB"]
    await seller.credit_limits.set("B", limit=Decimal(1_000_000))
    await asyncio.gather(
        seller.auction_orders.submit(auction=auction.FIRM, side="offer", blocks=[{"units": 1, "price": "30.00"}]),
        buyer.auction_orders.submit(auction=auction.FIRM, side="bid", blocks=[{"units": 1, "price": Decimal(40)}]),
    )
    await auction.close(market, auction.FIRM)
    assert [(each.units, each.price) async for each in buyer.awards.list()] == [(1, Decimal("30.00"))]


async def test_the_manuals_example_places_an_order_and_hears_of_it(market, capsys):
    client_id, client_secret = await account(market)
    given = {"url": market.url, "client_id": client_id, "client_secret": client_secret, "location": "BA1.GEN"}
    await asyncio.to_thread(exec, block((ROOT / "docs/traders/python-client.md").read_text(), "python"), given)
    assert "24.50 2026-07-15 19:15:00+00:00" in capsys.readouterr().out
