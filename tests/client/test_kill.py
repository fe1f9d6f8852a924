import asyncio
import json
from contextlib import ExitStack

from seem_client import AsyncClient
from seem_market.intervals import INTERVAL
from seem_sandbox.client import answer_to, until
from tests.cli.test_commands import running
from tests.client.fixtures import OFFER, answer_of, proxy_to
from tests.harness import MAP, details


async def test_an_order_is_placed_once_and_followed_once_if_the_server_is_killed_before_it_answers(tmp_path):
    with ExitStack() as stack:
        process, http = stack.enter_context(running("up", tmp_path))
        first = json.loads((tmp_path / "admin-credentials.json").read_text())[0]
        async with (
            proxy_to(http.base_url) as proxy,
            AsyncClient(proxy.url, first["client_id"], first["client_secret"]) as admin,
        ):
            await admin.request("POST", "/network", MAP)
            await admin.request("POST", "/participants", {"code": "P1", **details("P1")})
            account = {"roles": ["trader"], "entity": "P1"}
            made = await until(lambda: answer_to(admin.request("POST", "/clients", account), ["invalid_input"]), "P1")
            async with AsyncClient(proxy.url, made["client_id"], made["client_secret"], retry_for_s=120) as desk:
                terms = OFFER | {"interval_start": (await desk.clock.get()).first_open_interval + 4 * INTERVAL}
                before = await until(lambda: answer_to(desk.orders.submit(**terms), ["not_registered"]), "intake")
                events = (each async for each in desk.events.follow() if each.type == "order.accepted")
                heard = [await anext(events)]

                answered = proxy.set_trap(answer_of(b"POST /api/v1/orders"))
                placing = asyncio.create_task(desk.orders.submit(**terms))
                await answered
                process.kill()
                process.wait()
                proxy.close()
                _, http = stack.enter_context(running("up", tmp_path))
                await proxy.open(http.base_url.port)

                placed = [before.id, (await placing).id, (await desk.orders.submit(**terms)).id]
                heard += [await anext(events), await anext(events)]
                assert sorted([each.id async for each in desk.orders.list()]) == sorted(placed)
                assert [each.data.id for each in heard] == placed
