"""A company that takes all that the limits allow, and goes on asking for more."""

import asyncio
import itertools
import json
from datetime import timedelta

from seem_market.intervals import INTERVAL
from seem_market.orders import BLOCK_MW

_MOST_REQUESTS = 100_000
_MOST_TRIES = 60


class Flooder:
    def __init__(self, market, code, batch_size):
        self.code = code
        self.reached = set()  # the sentences with which the market refused it
        self._market, self._batch_size = market, batch_size

    async def send(self, role, method, path, body=None, *, headers=None, **query):
        """The answer's JSON, or None if a limit refused it. Any other refusal is an error."""
        content = body if isinstance(body, str) else json.dumps(body)
        for _ in range(_MOST_TRIES):
            signed = {**self._market.signed(role, self.code), "Content-Type": "application/json", **(headers or {})}
            answer = await self._market.http.request(method, path, content=content, params=query, headers=signed)
            if answer.status_code not in (429, 503):
                break
            await asyncio.sleep(1)
        if answer.is_success:
            return answer.json()
        if answer.json()["code"] != "limit_reached":
            raise RuntimeError(f"{self.code}: {method} {path} answered {answer.text[:300]}")
        self.reached.add(answer.json()["detail"])
        return None

    async def exhaust(self, request):
        """Send `request(n)` until a limit refuses it."""
        for n in range(_MOST_REQUESTS):
            if await request(n) is None:
                return
        raise RuntimeError(f"{self.code} met no limit")

    def _order(self, start, n, draft):
        """Half are offers and half bids, of one block each, at 2,000 prices a side around the others'."""
        own = next(each for each in self._market.simulation.participants if each.code == self.code)
        side, location, cents = ("bid", own.sinks[0], 1000) if n % 2 else ("offer", own.sources[0], 3200)
        price = "{}.{:02}".format(*divmod(cents + n // 2 % 2000, 100))
        terms = {"side": side, "location": location, "mw": BLOCK_MW, "price": price, "draft": draft}
        return {**terms, "interval_start": start.isoformat()}

    async def send_batch(self, start, *, draft):
        """Returns the limit that refused some of it, if one did."""
        items = [self._order(start, n, draft) for n in range(self._batch_size)]
        answer = await self.send("trader", "POST", "/orders/batches", {"items": items})
        if not answer["refused"]:
            return None
        problem = answer["items"][-1]["problem"]
        if problem["code"] != "limit_reached":
            raise RuntimeError(f"{self.code}: a batch was refused with {problem}")
        self.reached.add(problem["detail"])
        return problem["detail"]

    async def fill_interval(self, start, *, draft):
        for _ in range(_MOST_REQUESTS):
            if limit := await self.send_batch(start, draft=draft):
                return limit
        raise RuntimeError(f"{self.code} met no limit")

    async def cancel(self, **which):
        for _ in range(_MOST_REQUESTS):
            if not (await self.send("trader", "DELETE", "/orders", **which))["more"]:
                return

    async def fill_orders(self, first):
        """The first interval gets live orders and changes, the second cancelled orders, and the rest drafts."""
        await self.fill_interval(first, draft=False)
        await self.fill_interval(first + INTERVAL, draft=False)
        await self.cancel(interval_start=(first + INTERVAL).isoformat())
        for n in itertools.count(2):
            if "SEEM_MAX_OPEN_ORDERS" in await self.fill_interval(first + n * INTERVAL, draft=True):
                break
        [order] = (await self.send("trader", "GET", "/orders", interval_start=first.isoformat(), limit=1))["items"]
        await self.exhaust(lambda n: self.send("trader", "PATCH", f"/orders/{order['id']}", {"book": f"book {n}"}))

    async def keep_flooding(self, start):
        """Take the room that each gate frees, and then go on being refused."""
        for _ in range(_MOST_REQUESTS):
            await self.send_batch(start, draft=True)

    async def add_webhooks(self, url):
        await self.exhaust(lambda n: self.send("trader", "POST", "/webhooks", {"url": url}))
        [hook] = (await self.send("trader", "GET", "/webhooks", limit=1))["items"]
        await self.exhaust(lambda n: self.send("trader", "POST", f"/webhooks/{hook['id']}/ping"))

    async def fill_the_rest(self, auction, block_count):
        others = [each.code for each in self._market.simulation.participants if each.code != self.code]
        profile = await self.send("trader", "GET", "/profile")
        lists = ("counterparties", "affiliates", "no_sell_to", "no_buy_from", "price_cap_areas")
        await self.exhaust(lambda n: self.send("trader", "PUT", "/profile", {name: profile[name] for name in lists}))

        def blocks(n):
            return [{"units": 1 + n, "price": 20 + number} for number in range(block_count)]

        offer = {"auction": auction, "side": "offer", "blocks": blocks(0)}
        path = f"/auction-orders/{(await self.send('trader', 'POST', '/auction-orders', offer))['id']}"
        await self.exhaust(lambda n: self.send("trader", "PATCH", path, {"blocks": blocks(n + 1)}))

        def credit(n):
            return "buyer,limit\n" + "".join(f"{code},{1_000_000 + n}\n" for code in others)

        as_csv = {"Content-Type": "text/csv"}
        await self.exhaust(lambda n: self.send("trader", "POST", "/credit-limits/uploads", credit(n), headers=as_csv))

        await self.exhaust(lambda n: self.send("security_admin", "POST", "/clients", {"roles": ["trader"]}))
        clients = (await self.send("security_admin", "GET", "/clients", limit=1000))["items"]
        newest = f"/clients/{max(clients, key=lambda each: each['created_at'])['client_id']}"
        await self.exhaust(lambda n: self.send("security_admin", "POST", f"{newest}/secret"))

    async def fill_fixed_limits(self):
        others = [each.code for each in self._market.simulation.participants if each.code != self.code]
        question = {"kind": "question", "subject": "Our orders", "text": "Why did they not clear?"}
        await self.exhaust(lambda n: self.send("trader", "POST", "/audit/register", question))
        await self.exhaust(lambda n: self.send("trader", "PUT", f"/reports/match-results/views/view-{n}", {}))
        await self.exhaust(lambda n: self.send("security_admin", "POST", "/agents", {"agent": others[-1 - n]}))

    async def fill_kept_answers(self):
        def request(n):
            return self.send("trader", "DELETE", "/orders", headers={"Idempotency-Key": str(n)}, book="none")

        await self.exhaust(request)

    async def fill_as_provider(self, first, segments):
        def overrides(n):
            starts = (first + number * INTERVAL for number in range(self._batch_size // len(segments)))
            spans = [{"start": start.isoformat(), "end": (start + INTERVAL).isoformat()} for start in starts]
            # Under one block: its OASIS node would rightly refuse a trade on ATC that is not there.
            return {"items": [{"id": id_, "mw": n % BLOCK_MW, **span} for id_ in segments for span in spans]}

        await self.exhaust(lambda n: self.send("transmission", "POST", "/atc/overrides", overrides(n)))
        losses = {"rate": "25.00", "factor_pct": "2", "effective_from": (first + timedelta(hours=1)).isoformat()}
        await self.exhaust(lambda n: self.send("transmission", "POST", "/losses", losses))
        path = f"/network/providers/{self.code}"
        await self.exhaust(lambda n: self.send("transmission", "PUT", path, {"atc_option": 1 if n % 2 else 2}))
