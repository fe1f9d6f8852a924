"""The hour-ahead auction in a fault run: its traders, its records, and how those must agree."""

import asyncio
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

import httpx

from seem_common.events.auction import AuctionDecided
from seem_market.auction.schedule import Schedule
from seem_market.intervals import INTERVAL
from seem_sandbox.client import until
from tests.auction.fixtures import application
from tests.faults.records import at, differences, read_list
from tests.faults.traders import NOT_ON_THE_BOOK, Entry, Traders

SELLERS, BUYERS = ("P11", "P12", "P13"), ("P14", "P15", "P16", "P17", "P18", "P19")
_MOST_STEPS = 1000


class AuctionTraders(Traders):
    """In their log, an entry's `interval_start` is its auction, and its MW are its units."""

    def __init__(self, market, rng):
        super().__init__(market, rng)
        self.limits = {}  # whether each seller, buyer and limit may have been stored; no limit is sent twice
        self.auctions = []

    async def closing_before(self, gate):
        """The auction that closes on the way to this gate, if any."""
        closing = [each for each in Schedule().closing(gate - INTERVAL, gate) if each.kind == "hour_ahead"]
        if not closing or closing[0].closes_at <= await self._market.clock.now():
            return None
        if not self.auctions:
            await self._register()
        self.auctions += closing
        # A storm can let so few of the random orders in that none cross, which would leave no award to check.
        await self._submit(closing[0].id, SELLERS[0], 5, 20)
        await self._submit(closing[0].id, BUYERS[0], 5, 45)
        return closing[0]

    async def trade(self, auction, done):
        """Set credit limits, and submit, change and withdraw orders, right through the close."""
        for _ in range(_MOST_STEPS):
            if done.is_set():
                return
            if self._rng.random() < 0.2:
                await self._set_limit(self._rng.choice(SELLERS), self._rng.choice(BUYERS))
            else:
                await self._place(auction.id, self._rng.choice(SELLERS + BUYERS))
            await asyncio.sleep(0.03)

    async def outcome(self, auction):
        async def look():
            with suppress(httpx.TransportError):
                answer = await self._market.http.get(f"/auctions/{auction.id}", headers=self._as_administrator())
                return answer.json().get("outcome")

        return await until(look, f"the outcome of {auction.id}", within_s=120)

    async def _register(self):
        for code in SELLERS + BUYERS:
            facts = {"code": code, **application(code)}
            answer = await self._market.http.post("/auction-participants", json=facts, headers=self._as_administrator())
            answer.raise_for_status()
        await self._market.settle()
        for seller in SELLERS:
            for buyer in BUYERS:
                await self._set_limit(seller, buyer)

    async def _set_limit(self, seller, buyer):
        """Limits rise as the run goes on, and are low enough to bind."""
        limit = 300 + 10 * len(self.limits)
        verdict = self._verdict(await self._send(seller, "PUT", f"/credit-limits/{buyer}", {"limit": limit}))
        self.answers[verdict] += 1
        self.limits[seller, buyer, limit] = {"acknowledged": {1}, "refused": {0}}.get(verdict, {0, 1})

    async def _submit(self, auction, code, units, price):
        name, side = f"a{len(self.log)}", "offer" if code in SELLERS else "bid"
        self.log[name] = Entry(auction, {NOT_ON_THE_BOOK})
        order = {"auction": auction, "side": side, "client_order_id": name}
        answer = await self._send(
            code, "POST", "/auction-orders", order | {"blocks": [{"units": units, "price": price}]}
        )
        self._note(name, units, self._verdict(answer))
        return name, answer

    async def _place(self, auction, code):
        units = self._rng.randint(5, 60)
        price = self._rng.randint(20, 35) if code in SELLERS else self._rng.randint(30, 45)
        name, answer = await self._submit(auction, code, units, price)
        if answer and answer.is_success and (chance := self._rng.random()) < 0.5:
            path, change = f"/auction-orders/{answer.json()['id']}", {"blocks": [{"units": units + 1, "price": price}]}
            if chance < 0.25:
                self._note(name, NOT_ON_THE_BOOK, self._verdict(await self._send(code, "DELETE", path, None)))
            else:
                self._note(name, units + 1, self._verdict(await self._send(code, "PATCH", path, change)))

    def _as_administrator(self):
        return self._market.signed("auction_admin")


@dataclass
class AuctionRecords:
    orders: list  # intake's
    limits: list  # every change that intake holds, oldest first
    uses: list  # of credit, in intake
    outcomes: list  # the engine's, oldest first
    published: list  # the engine's envelopes
    awards: list  # reporting's


async def read_auction_records(market, auctions, published):
    async def outcome(auction):
        answer = await market.http.get(f"/auction-outcomes/{auction.id}", headers=market.signed("auction_admin"))
        return answer.raise_for_status().json()

    return AuctionRecords(
        orders=await read_list(market, "/auction-orders", "auction_admin"),
        limits=await read_list(market, "/credit-limits/history", "auction_admin"),
        uses=await read_list(market, "/credit-limits/uses", "auction_admin"),
        outcomes=[await outcome(each) for each in auctions],
        published=[each for each in published if each["type"] == AuctionDecided.type],
        awards=await read_list(market, "/awards", "auction_admin"),
    )


def auction_disagreements(log, limits, records):
    """Each as a kind and a sentence."""
    live = {each["client_order_id"]: each for each in records.orders if each["status"] != "withdrawn"}
    names = [each["client_order_id"] for each in records.orders]
    yield from differences("auction orders", set(names) & log.keys(), names)
    for name, entry in log.items():
        units = live[name]["blocks"][0]["units"] if name in live else NOT_ON_THE_BOOK
        if units not in entry.possible_mw:
            kind = "refused but kept" if entry.possible_mw == {NOT_ON_THE_BOOK} else "lost"
            yield kind, f"the auction order {name} has {units} units; its trader was told {entry.possible_mw}"

    stored = Counter((each["seller"], each["buyer"], Decimal(each["limit"])) for each in records.limits)
    for limit, possible in limits.items():
        if stored[limit] not in possible:
            yield ["lost", "refused but kept", "twice"][min(stored[limit], 2)], f"{stored[limit]} limits are {limit}"

    used = Counter()
    for outcome in records.outcomes:
        own = [each for each in live.values() if each["auction"] == outcome["auction"]["id"]]
        if outcome["case"]:
            yield from _case_faults(outcome, own, records.limits, used)
        yield from _award_faults(outcome, own, records)
        for each in outcome["result"]["awards"] if outcome["result"] else []:
            used[each["seller"], each["buyer"]] += each["units"] * Decimal(outcome["result"]["clearing_price"])
    due = [(each["id"], each["seller"], each["buyer"], Decimal(each["amount"])) for each in records.awards]
    uses = [(each["award"], each["seller"], each["buyer"], Decimal(each["amount"])) for each in records.uses]
    yield from differences("uses of credit", due, uses)


def _case_faults(outcome, orders, limits, used):
    case, auction = outcome["case"], outcome["auction"]
    yield from differences(
        f"orders in the case for {auction['id']}",
        [(each["id"], each["blocks"][0]["units"]) for each in orders],
        [(each["id"], each["blocks"][0]["units"]) for each in case["offers"] + case["bids"]],
    )
    earlier = [each for each in limits if at(each["changed_at"]) < at(auction["closes_at"])]
    in_force = {(each["seller"], each["buyer"]): Decimal(each["limit"]) for each in earlier}
    sellers, buyers = ({each["participant"] for each in case[side]} for side in ("offers", "bids"))
    yield from differences(
        f"lines of credit in the case for {auction['id']}",
        [(s, b, max(limit - used[s, b], 0)) for (s, b), limit in in_force.items() if s in sellers and b in buyers],
        [(each["seller"], each["buyer"], Decimal(each["limit"])) for each in case["credit"]],
    )


def _award_faults(outcome, orders, records):
    auction, result = outcome["auction"]["id"], outcome["result"]["awards"] if outcome["result"] else []
    events = {each["id"]: each["data"]["outcome"] for each in records.published if each["subject"] == auction}
    yield from differences(f"announcements of {auction}", [outcome["outcome"]], events.values())
    due = [(each["offer_block"].split(":")[0], each["bid_block"].split(":")[0], each["units"]) for each in result]
    reported = [(each["offer"], each["bid"], each["units"]) for each in records.awards if each["auction"] == auction]
    yield from differences(f"awards of {auction}", due, reported)
    for order in orders:
        shown, units = order["blocks"][0]["awarded_units"], sum(each[2] for each in due if order["id"] in each)
        if shown != units:
            yield "lost", f"{order['id']} shows {shown} units awarded, not {units}"
