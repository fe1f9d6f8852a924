import asyncio
import logging
from datetime import timedelta
from decimal import Decimal

import pytest

from seem_client import (
    AuthenticationError,
    ConflictError,
    ForbiddenError,
    InvalidInputError,
    NotFoundError,
    OutcomeUnknownError,
    RateLimitError,
    UnavailableError,
)
from seem_market.intervals import INTERVAL
from tests.client.fixtures import OFFER, UNUSED, account, answer_of, proxy_to
from tests.harness import START, at


def sent(caplog, request_line):
    return [each.args[3] for each in caplog.records if each.name == "httpx" and request_line in each.getMessage()]


@pytest.fixture(autouse=True)
def _log_requests(caplog):
    caplog.set_level(logging.INFO)


class TestOnOneMarket:
    @pytest.fixture(scope="class")
    @classmethod
    async def market(cls, new_class_market):
        market = new_class_market()
        await market.start_open(without=UNUSED)
        market.trader_account = await account(market)
        return market

    @pytest.fixture
    def desk(self, market, connect):
        return connect(market.url, market.trader_account)

    async def test_money_is_decimal_and_times_have_a_zone(self, desk):
        order = await desk.orders.submit(**OFFER | {"price": Decimal("24.10")})
        assert (order.price, order.interval_start) == (Decimal("24.10"), START)

    @pytest.mark.parametrize(
        ("slip", "field"),
        [
            ({"interval_start": START.replace(tzinfo=None)}, "interval_start"),
            ({"price": 0.1 + 0.2}, "price"),
            ({"in_ful": True}, "in_ful"),
        ],
    )
    async def test_a_slip_is_refused_with_its_field(self, desk, slip, field):
        with pytest.raises(InvalidInputError) as raised:
            await desk.orders.submit(**OFFER | slip)
        assert [each.field for each in raised.value.errors] == [field]

    async def test_a_refusal_is_a_typed_error_with_the_problems_code(self, desk):
        for request, kind, code in (
            (desk.orders.submit(**OFFER | {"interval_start": at("14:00")}), ConflictError, "gate_closed"),
            (desk.orders.get("none"), NotFoundError, "not_found"),
            (desk.losses.post(rate="20.00", factor_pct="2.00"), ForbiddenError, "forbidden"),
        ):
            with pytest.raises(kind) as raised:
                await request
            assert raised.value.code == code

    async def test_a_wrong_secret_is_tried_once(self, market, connect, caplog):
        with pytest.raises(AuthenticationError):
            await connect(market.url, (market.trader_account[0], "wrong")).account.get()
        assert sent(caplog, "/token") == [401]

    async def test_an_empty_id_does_not_become_a_request_to_cancel_everything(self, desk):
        with pytest.raises(ValueError, match="not an id"):
            await desk.orders.cancel("")

    async def test_a_query_that_is_written_in_the_path_is_sent(self, desk):
        await desk.request("POST", "/orders?dry_run=true", OFFER | {"book": "only-tried"})
        assert [each async for each in desk.orders.list(book="only-tried")] == []

    async def test_a_page_is_fetched_only_when_it_is_reached(self, desk, caplog):
        book = f"paged-{id(desk)}"
        await desk.orders.submit_range(**OFFER, interval_end=START + 5 * INTERVAL, book=book)
        pages = [len(sent(caplog, "/orders?")) async for _ in desk.orders.list(book=book, page_size=2)]
        assert pages == [1, 1, 2, 2, 3]

    async def test_a_write_whose_answer_is_lost_happens_once(self, market, connect):
        async with proxy_to(market.url) as proxy:
            desk, cut = connect(proxy.url, market.trader_account), proxy.set_trap(answer_of(b"POST /api/v1/orders"))
            order = await desk.orders.submit(**OFFER, book=proxy.address[-5:])
            assert cut.done()
            assert [each.id async for each in desk.orders.list(book=order.book)] == [order.id]

    async def test_a_write_that_is_given_up_can_be_finished_with_its_key(self, market, connect, desk):
        async with proxy_to(market.url) as proxy:
            proxy.set_trap(answer_of(b"POST /api/v1/orders"))
            terms = OFFER | {"book": proxy.address[-5:]}
            with pytest.raises(OutcomeUnknownError) as raised:
                await connect(proxy.url, market.trader_account, retry_for_s=0).orders.submit(**terms)
        order = await desk.orders.submit(**terms, idempotency_key=raised.value.idempotency_key)
        assert [each.id async for each in desk.orders.list(book=order.book)] == [order.id]

    async def test_a_write_that_takes_no_key_is_not_sent_twice(self, market, connect):
        async with proxy_to(market.url) as proxy:
            provider = connect(proxy.url, await account(market, "PTP1", "transmission"))
            proxy.set_trap(answer_of(b"POST /api/v1/losses"))
            before = [each async for each in provider.losses.list()]
            with pytest.raises(OutcomeUnknownError):
                await provider.losses.post(rate="20.00", factor_pct="2.00", effective_from=at("16:00"))
            assert len([each async for each in provider.losses.list()]) == len(before) + 1

    async def test_a_write_that_never_left_is_known_to_have_changed_nothing(self, market, connect):
        async with proxy_to(market.url) as proxy:
            desk = connect(proxy.url, market.trader_account, retry_for_s=0.3)
        with pytest.raises(UnavailableError):
            await desk.orders.submit(**OFFER)

    async def test_a_spreadsheet_is_exported_and_uploaded_from_a_path(self, desk, tmp_path):
        order = await desk.orders.submit(**OFFER, book=tmp_path.name[-8:])
        (file := tmp_path / "orders.csv").write_bytes(
            (await desk.orders.export(book=order.book)).replace(b"35.", b"36.")
        )
        await desk.orders.upload(file)
        assert (await desk.orders.get(order.id)).price == Decimal("36.00")

    async def test_a_provider_posts_atc(self, market, connect):
        provider, hour = connect(market.url, await account(market, "PTP1", "transmission")), at("18:00")
        await provider.atc.post(
            items=[{"id": "PTP1/BA1-BA2", "start": hour, "end": hour + timedelta(hours=1), "mw": 7}]
        )
        assert 7 in [each.final_mw async for each in provider.atc.list(interval_start=hour)]

    async def test_the_public_routes_need_no_account(self, market, connect):
        assert (await connect(market.url).clock.get()).first_open_interval == START


async def test_a_token_is_renewed_before_it_runs_out(new_market, connect, caplog):
    market = new_market(token_lifetime_s=2)
    await market.start(only=("identity",))
    market.admin = market.user("admin")
    made = await market.admin.post("/clients", {"roles": ["operator"]})
    desk = connect(market.url, (made["client_id"], made["client_secret"]))
    await desk.account.get()
    await asyncio.sleep(2)
    await desk.account.get()
    assert (sent(caplog, "/token"), sent(caplog, "/me")) == ([200, 200], [200, 200])


async def test_retry_after_is_heeded(new_market, connect, caplog):
    market = new_market()
    await market.start_open(without=UNUSED)
    credentials, slow = await account(market), new_market(requests_per_s=0.4)
    await slow.start(only=("identity", "intake"))
    hasty, patient = connect(slow.url, credentials, retry_for_s=0), connect(slow.url, credentials)
    await patient.profile.get()
    with pytest.raises(RateLimitError):
        [await hasty.profile.get() for _ in range(100)]
    caplog.clear()
    await patient.profile.get()
    assert sent(caplog, "/profile") == [429, 200]
