"""Reporting alone, given the events that the other services would publish for seeded intervals on the 2026 map."""

import csv
import io
from datetime import datetime
from decimal import Decimal
from functools import cache
from random import Random

from benchmarks.reports_history import interval_events, opening_events
from seem_cli.hosting.services import SERVICES
from seem_common.background.consumer import Consumer
from seem_common.bus.envelope import encode
from seem_common.bus.transport import Message
from seem_common.events.identity import EntityChanged
from seem_common.events.postings import PostingsDue
from seem_common.events.transmission import AtcOverridden, OverrideChange
from seem_common.observability.tracing import Cause
from seem_engine.clearing import clear
from seem_market.intervals import INTERVAL
from seem_reporting.framework import publisher
from seem_reporting.framework.definition import CATALOGUE
from seem_reporting.service import SERVICE
from seem_sandbox.books import load_map, make_case, make_orders
from seem_sandbox.client import until
from tests.harness import accepted, at


def time(text):
    return datetime.fromisoformat(text)


def all_but(*names):
    return [each.name for each in SERVICES if each.name not in names]


@cache
def book(number):
    """A case and its result. They all have one map, ATC and set of participants."""
    case = book(0)[0] if number else make_case(load_map(), seed=1, orders=2, participants=10)
    case = case.model_copy(update={"orders": make_orders(case.network, case.participants, Random(number), 40)})
    return case, clear(case, seed=number)


def entity(code, **facts):
    return EntityChanged(code=code, version=1, changed_at=at("13:00"), changed_by="admin", **facts)


def history(*starts):
    events = list(opening_events(book(0)[0], starts[0]))
    for n, start in enumerate(starts):
        events += interval_events(*book(n % 3), start)
    return [*events, overridden(book(0)[0].network, starts[0])]


def overridden(network, start):
    """Each segment's override is cleared."""
    when = {"starts_at": start, "ends_at": start + INTERVAL, "changed_at": start - INTERVAL * 2, "changed_by": "test"}
    changes = [
        OverrideChange(number=n, id=each.id, provider=network.zone_by_code[each.zone].provider, mw=None, **when)
        for n, each in enumerate(network.segments, 1)
    ]
    return AtcOverridden(changes=changes)


async def reporting_alone(new_market, monkeypatch, started_at, posted=()):
    """It posts only the reports that are named, so that a jump of months is quick."""
    monkeypatch.setattr(publisher, "CATALOGUE", {name: CATALOGUE[name] for name in posted})
    market = new_market()
    market.clock.started_at = market.clock.time = started_at
    await market.start(without=all_but("reporting"))
    return market


async def deliver(market, events):
    """Each delivery has new event ids, as when a service publishes its records again."""
    now = await market.clock.now()
    messages = [
        Message(event.topic, event.key, envelope.encode())
        for event in events
        for envelope in encode(event, "test", now, Cause(), again=False)
    ]
    await Consumer(SERVICE, market.runtimes["reporting"]).apply(messages)
    assert await market.admin.items("/services/reporting/dead-letters") == []


async def go_to(market, moment):
    """Move the clock, call for postings as the scheduler does, and wait for them."""
    market.clock.time = moment
    await deliver(market, [PostingsDue(through=moment)])
    another_replica = publisher.Publisher(market.runtimes["reporting"])
    while await another_replica.step():
        pass


async def public(market, name, **query):
    return accepted(await market.http.get(f"/public/reports/{name}", params={"limit": 1000, **query}))["items"]


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


async def exported(user, name, **query):
    response = await user.send("GET", f"/reports/{name}", format="csv", **query)
    assert response.is_success, response.text
    return csv_rows(response.content)


async def export_when(user, export, is_wanted):
    async def look():
        found = await user.get(f"/reports/{export['report']}/exports/{export['id']}")
        return is_wanted(found) and found

    return await until(look, "the export", within_s=30)


def is_finished(export):
    return export["status"] in ("done", "failed")


async def finished_export(user, name, **wanted):
    return await export_when(user, await user.post(f"/reports/{name}/exports", wanted), is_finished)


def total(rows, column):
    return sum(Decimal(row[column] or 0) for row in rows)


def totals(rows, by, column):
    sums = {}
    for row in rows:
        key = tuple(row[name] for name in by.split())
        sums[key] = sums.get(key, 0) + Decimal(row[column] or 0)
    return sums
