import asyncio
import json
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from seem_cli.local.processes import free_port
from tests.harness import accepted, at, order

EXAMPLES = Path(__file__).parents[2] / "examples"


@asynccontextmanager
async def example(name, *arguments, **variables):
    command = [sys.executable, EXAMPLES / name, *map(str, arguments)]
    process = await asyncio.create_subprocess_exec(*command, env=variables, stdout=asyncio.subprocess.PIPE)
    try:
        async with asyncio.timeout(90):
            await process.stdout.readline()  # it is ready
            yield process
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()


async def bot_in(market):
    client = await market.admin.post("/clients", {"roles": ["trader"], "entity": "P1"})
    signed_in = {f"SEEM_{name.upper()}": client[name] for name in ("client_id", "client_secret")}
    return example("bot.py", "offer", "BA1.GEN", 24, "35.00", SEEM_URL=market.url, **signed_in)


async def test_the_bot_ends_when_its_order_is_cancelled(new_market):
    market = new_market()
    await market.start_open(without=("reporting", "tagging"))
    async with await bot_in(market) as bot:
        accepted(await market.trader("P1").send("DELETE", "/orders", all=True))
        assert (await bot.stdout.read()).split() == [b"19:30", b"cancelled"]
        assert await bot.wait() == 0


async def test_the_bot_trades_and_the_listener_hears_of_it(new_market):
    market = new_market(webhooks_to_loopback=True)
    await market.start_open(without=("reporting", "tagging"))
    url = f"http://127.0.0.1:{(port := free_port())}/"
    hook = await market.trader("P1").post("/webhooks", {"url": url, "types": ["exchange.matched"]})
    await market.trader("P3").post("/orders", order("bid", interval_start=at("14:30").isoformat()))

    async with (
        example("listener.py", port, SEEM_WEBHOOK_SECRET=hook["secret"]) as listener,
        await bot_in(market) as bot,
    ):
        assert (await market.http.post(url, json={"type": "forged"})).status_code == 401
        await market.clear(at("14:30"))
        printed = (await bot.stdout.read()).decode()
        kind, _, data = (await listener.stdout.readline()).decode().partition(" ")
        assert await bot.wait() == 0
    assert "24 MW from P1 to P3 at $48.06" in printed
    assert "19:30 cleared" in printed
    assert (kind, json.loads(data)["price"]) == ("exchange.matched", "48.06")
