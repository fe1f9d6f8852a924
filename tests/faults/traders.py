"""Traders who keep their own log of what the market told them."""

import asyncio
from collections import Counter
from dataclasses import dataclass

import httpx

from seem_market.intervals import INTERVAL
from seem_sandbox.client import until

NOT_ON_THE_BOOK = None
_MOST_STEPS = 2000


@dataclass
class Entry:
    interval_start: str
    possible_mw: set  # more than one only after an answer that was lost


class Traders:
    def __init__(self, market, rng):
        self.log = {}  # by client_order_id
        self.answers = Counter()
        self.pause_s = 0.03
        self._market, self._rng = market, rng

    async def trade(self, start, done):
        """Submit, change and cancel, mostly for this interval, right through its gate."""
        books = [self._market.book(each, 240, self._rng) for each in (start, start, start, start + INTERVAL)]
        for _ in range(_MOST_STEPS):
            if done.is_set():
                return
            code, orders = self._rng.choice(sorted(self._rng.choice(books).items()))
            if self._rng.random() < 0.1:
                await self.submit_batch(code, orders[:5])
            elif (answer := await self.submit(code, self._rng.choice(orders))) and answer.is_success:
                await self._maybe_amend(code, answer.json())
            await asyncio.sleep(self.pause_s)

    async def submit(self, code, order):
        [named] = self._named([order])
        answer = await self._send(code, "POST", "/orders", named)
        self._note(named["client_order_id"], named["mw"], self._verdict(answer))
        return answer

    async def submit_batch(self, code, orders):
        named = self._named(orders)
        answer = await self._send(code, "POST", "/orders/batches", {"items": named})
        for n, order in enumerate(named):
            verdict = self._verdict(answer)
            if verdict == "acknowledged" and answer.json()["items"][n]["problem"]:
                verdict = "refused"
            self._note(order["client_order_id"], order["mw"], verdict)

    async def lose_answer(self, start, losing):
        """Send an order or a batch through `losing`, which drops the answer to a stored write, and then send it again.

        Returns None if nothing was stored, and otherwise whether the retry was known for one.
        """
        code, orders = self._rng.choice(sorted(self._market.book(start, 24, self._rng).items()))
        form = self._rng.choice(["order with a key", "order without a key", "batch with a key"])
        named = self._named(orders[: 3 if "batch" in form else 1])
        path, body = (
            ("/orders/batches", {"items": named, "all_or_none": True}) if "batch" in form else ("/orders", *named)
        )
        key = {} if "without" in form else {"Idempotency-Key": named[0]["client_order_id"]}
        was_stored = await losing(path, body, self._market.signed("trader", code) | key)
        for order in named:
            self._note(order["client_order_id"], order["mw"], "acknowledged" if was_stored else "unanswered")
        if not was_stored:
            return None

        async def retry():
            answer = await self._send(code, "POST", path, body, key)
            return answer is not None and answer.status_code != 503 and answer

        answer = await until(retry, "the answer to a retry", within_s=120)
        return "idempotent-replayed" in answer.headers if key else answer.json().get("code") == "duplicate"

    async def _maybe_amend(self, code, record):
        chance, path = self._rng.random(), f"/orders/{record['id']}"
        if chance < 0.15:
            answer, mw = await self._send(code, "DELETE", path, None), NOT_ON_THE_BOOK
        elif chance < 0.3:
            answer, mw = await self._send(code, "PATCH", path, {"mw": record["mw"] + 4}), record["mw"] + 4
        else:
            return
        self._note(record["client_order_id"], mw, self._verdict(answer))

    def _named(self, orders):
        named = [order | {"client_order_id": f"n{len(self.log) + n}"} for n, order in enumerate(orders)]
        self.log |= {order["client_order_id"]: Entry(order["interval_start"], {NOT_ON_THE_BOOK}) for order in named}
        return named

    def _note(self, name, mw, verdict):
        self.answers[verdict] += 1
        if verdict == "acknowledged":
            self.log[name].possible_mw = {mw}
        elif verdict != "refused":
            self.log[name].possible_mw.add(mw)

    async def _send(self, code, method, path, body, more_headers=None):
        """None if the answer was lost."""
        headers = self._market.signed("trader", code) | (more_headers or {})
        try:
            return await self._market.http.request(method, path, json=body, headers=headers)
        except httpx.ConnectError:
            return httpx.Response(503, json={"code": "unavailable"})  # it never left
        except httpx.TransportError:
            return None

    @staticmethod
    def _verdict(answer):
        if answer is None or answer.json().get("code") == "outcome_unknown":
            return "unanswered"
        return "acknowledged" if answer.is_success else "server error" if answer.status_code == 500 else "refused"
