"""The market's own records after a run, and how they must agree with the traders' logs and with each other."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import asyncpg

from seem_common.events.auction import AuctionDecided
from seem_common.events.engine import ExchangesMatched, IntervalDecided, OrdersDecided
from seem_market.intervals import cutoff_at
from tests.faults.traders import NOT_ON_THE_BOOK

at = datetime.fromisoformat


@dataclass
class Records:
    orders: list  # intake's
    volume_mw: int  # intake's running total
    outcomes: dict  # the engine's, by interval
    intervals: dict  # the scheduler's outcome for each
    exchanges: list  # reporting's
    published: list  # the engine's envelopes, as they are on Kafka
    dead_letters: list
    tags: list  # tagging's
    reservations: list  # those that the sandbox's nodes hold as confirmed
    implemented: list  # the sandbox authority's tags, once for each time that one was sent
    feeds: dict  # each participant's events


async def read_topics(market, *topics):
    async with market.listening(*topics) as reader:
        records = []
        for place, end in (await reader.end_offsets(list(reader.assignment()))).items():
            while await reader.position(place) < end:
                records.append(await reader.getone(place))
    return records


async def read_published(market):
    """The engine's envelopes that Kafka holds now."""
    topics = (each.topic for each in (ExchangesMatched, OrdersDecided, IntervalDecided, AuctionDecided))
    messages = await read_topics(market, *topics)
    return [json.loads(each.value) for each in messages if each.key not in (b"garbage", b"heartbeat")]


async def read_list(market, path, role, entity=None, **query):
    items = []
    while True:
        answer = await market.http.get(path, params={"limit": 1000, **query}, headers=market.signed(role, entity))
        page = answer.raise_for_status().json()
        items += page["items"]
        if not page["next"]:
            return items
        query["cursor"] = page["next"]


async def read_records(market, starts, published):
    admin, grid = market.simulation.admin, market.simulation.grid
    database = await asyncpg.connect(market.cluster.settings.database_url.get_secret_value())
    volume_mw = await database.fetchval("SELECT sum(mw) FROM seem_intake.volumes")
    await database.close()
    return Records(
        orders=await admin.list_all("/orders"),
        volume_mw=volume_mw,
        outcomes={s: await admin.call("GET", f"/outcomes/{s:%Y-%m-%dT%H:%MZ}", tolerate=["not_found"]) for s in starts},
        intervals={s: (await admin.call("GET", f"/intervals/{s:%Y-%m-%dT%H:%MZ}"))["outcome"] for s in starts},
        exchanges=await admin.list_all("/exchanges"),
        published=[each for each in published if each["type"] != AuctionDecided.type],
        dead_letters=[
            e for name in market.cluster.urls for e in await admin.list_all(f"/services/{name}/dead-letters")
        ],
        tags=await admin.list_all("/tags"),
        reservations=[ref for ref, each in grid.ledger.requests.items() if each.status == "CONFIRMED"],
        implemented=[*grid.authority.tags, *["a repeat"] * grid.authority.repeats],
        feeds={e.code: await read_list(market, "/events", "trader", e.code) for e in market.simulation.participants},
    )


def disagreements(log, records):
    """Each as a kind and a sentence."""
    yield from _order_faults(log, records)
    for start, stored in records.outcomes.items():
        if stored is None:
            yield "outcome", f"{start} has no outcome"
        else:
            yield from _interval_faults(start, stored, records)
    yield from _tag_faults(records)
    yield from _feed_faults(records)
    if records.volume_mw != sum(order["mw"] for order in records.orders if order["status"] != "cancelled"):
        yield "twice", "intake's running total differs from its orders"
    for letter in records.dead_letters:
        if letter["key"] != "garbage":
            yield "lost", f"a good message was set aside: {letter}"


def _order_faults(log, records):
    stored = {order["client_order_id"]: order for order in records.orders}
    if len(stored) < len(records.orders) or stored.keys() - log.keys():
        yield "twice", "intake holds an order that no trader sent"
    on_the_book = defaultdict(dict)
    for name, entry in log.items():
        order = stored.get(name)
        mw = order["mw"] if order and order["status"] != "cancelled" else NOT_ON_THE_BOOK
        if mw not in entry.possible_mw:
            kind = "refused but kept" if entry.possible_mw == {NOT_ON_THE_BOOK} else "lost"
            yield kind, f"{name} has {mw} MW; its trader was told {entry.possible_mw}"
        if mw:
            on_the_book[at(entry.interval_start)][order["id"]] = mw
    for start, outcome in records.outcomes.items():
        if outcome and outcome["case"]:
            case = {order["id"]: order["mw"] for order in outcome["case"]["orders"]}
            for id_, mw in on_the_book[start].items() - case.items():
                yield "lost", f"{id_} of {mw} MW is not in the case for {start}"
            for id_ in case.keys() - on_the_book[start].keys():
                yield "refused but kept", f"{id_} is in the case for {start}"


def _interval_faults(start, stored, records):
    result = stored["result"]["exchanges"] if stored["result"] else []
    if records.intervals[start] != stored["outcome"]:
        yield "outcome", f"the scheduler has {records.intervals[start]} for {start}, and the engine {stored['outcome']}"
    if result and at(stored["decided_at"]) >= cutoff_at(start):
        yield "outcome", f"{start} traded after its cutoff"

    # The relay can put one event on Kafka twice, under one id. A second id would be a second publication.
    events = {each["id"]: each for each in records.published if at(each["subject"]) == start}.values()
    summaries = [each["data"]["outcome"] for each in events if each["type"] == IntervalDecided.type]
    if summaries != [stored["outcome"]]:
        yield "twice" if len(summaries) > 1 else "outcome", f"{start} was announced as {summaries}"
    announced = [exchange for each in events for exchange in each["data"].get("exchanges", [])]
    reported = [each for each in records.exchanges if at(each["interval_start"]) == start]
    for where, exchanges in ("on Kafka", announced), ("in reporting", reported):
        if _trades(exchanges) != _trades(result):
            yield "twice" if len(exchanges) > len(result) else "lost", f"the exchanges of {start} differ {where}"

    matched_mw = Counter()
    for each in result:
        matched_mw.update({each["offer"]: each["mw"], each["bid"]: each["mw"]})
    for order in records.orders:
        is_live = at(order["interval_start"]) == start and order["status"] != "cancelled"
        if is_live and order["matched_mw"] != matched_mw[order["id"]]:
            yield "lost", f"{order['id']} shows {order['matched_mw']} MW matched, not {matched_mw[order['id']]}"


def differences(what, wanted, found):
    """Each of `wanted` must be found as often as it is wanted, and nothing else."""
    wanted, found = Counter(wanted), Counter(found)
    for kind, odd in ("lost", wanted - found), ("twice", found - wanted):
        if odd:
            yield kind, f"{wanted.total()} {what} are due, and {found.total()} exist; see {next(iter(odd))}"


def _feed_faults(records):
    events = [each for feed in records.feeds.values() for each in feed]
    accepted = [each["data"]["id"] for each in events if each["type"] == "order.accepted"]
    yield from differences("notices of orders", [each["id"] for each in records.orders], accepted)
    matched = [each["data"]["order"] for each in events if each["type"] == "exchange.matched"]
    sides = [each[side] for each in records.exchanges for side in ("offer", "bid")]
    yield from differences("notices of matches", sides, matched)
    yield from differences("events", {each["id"] for each in events}, [each["id"] for each in events])
    for code, feed in records.feeds.items():
        for before, after in pairwise(feed):
            step = after["sequence"] - before["sequence"]
            if step < 1 or (step > 1 and after["type"] != "feed.restored"):
                kind = "twice" if step < 1 else "lost"
                yield kind, f"the feed of {code} goes from {before['sequence']} to {after['sequence']}"


def _tag_faults(records):
    for what, wanted, found in [
        ("tagging's records", [each["id"] for each in records.exchanges], [each["exchange"] for each in records.tags]),
        (
            "reservations",
            [leg["assignment_ref"] for each in records.tags for leg in each["legs"]],
            records.reservations,
        ),
        ("tags", [each["tag_id"] for each in records.tags], records.implemented),
    ]:
        yield from differences(what, wanted, found)


def _trades(exchanges):
    return sorted((each["offer"], each["bid"], each["mw"], each["price"], each["path"]) for each in exchanges)
