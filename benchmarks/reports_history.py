"""The events that the other services would publish for seeded books, so that months of history take no clearing."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from hashlib import md5

from seem_common.bus.envelope import Event
from seem_common.events.base import Tally
from seem_common.events.engine import AtcValued, ExchangesMatched, LimitValue, MatchedExchange, OrdersDecided
from seem_common.events.intake import IntakeSealed, OrdersChanged, OrdersFinalised, ProfileChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.tagging import Execution, ExecutionsChanged, Leg
from seem_common.events.transmission import AtcValues, LimitsFrozen, ProviderLosses
from seem_engine.outcomes import StoredOutcome, announce
from seem_market.capacity import providers_of_limits
from seem_market.case import Case
from seem_market.intervals import cutoff_at, gate_at, to_mwh
from seem_market.result import Result
from seem_sandbox.applications import application


def opening_events(case: Case, start: datetime) -> Iterator[Event]:
    """The case's map, participants and profiles, in force from an interval on."""
    made = {"effective_from": start, "changed_at": start - timedelta(hours=1), "changed_by": "admin"}
    yield MapLoaded.model_validate({**made, "version": 1, "path_count": 0, "network": case.network})
    codes = [each.code for each in case.participants]
    for version, each in enumerate(case.participants, 1):
        applied = application(each.code, case.network.providers, codes)
        unset = {"version": version, "confidential_readers": (), "agreement_date": None}
        yield ParticipantRegistered.model_validate({**vars(each), **applied, **made, **unset})
        yield ProfileChanged.model_validate(
            {**vars(each), **made, "participant": each.code, "version": 1, "agent": None}
        )


def interval_events(case: Case, result: Result, start: datetime) -> Iterator[Event]:
    """Of the exchanges, every seventh is not executed, and every fifth of the rest is curtailed."""
    ids = {each.id: md5(f"{start}{each.id}".encode(), usedforsecurity=False).hexdigest() for each in case.orders}
    case = case.model_copy(update={"orders": [each.model_copy(update={"id": ids[each.id]}) for each in case.orders]})
    renamed = {
        "exchanges": [
            each.model_copy(update={"offer": ids[each.offer], "bid": ids[each.bid]}) for each in result.exchanges
        ],
        "unmatched": [each.model_copy(update={"order": ids[each.order]}) for each in result.unmatched],
    }
    outcome = StoredOutcome(interval_start=start, outcome="cleared", decided_at=cutoff_at(start), network_version=1)
    placed = {"version": 1, "state": "submitted", "created_at": gate_at(start), "changed_at": gate_at(start)}
    unset = dict.fromkeys(("client_order_id", "book", "strategy", "trader", "agent", "request_id"))
    orders = {
        each.id: {**vars(each), **placed, **unset, "changed_by": f"client:{each.participant}"} for each in case.orders
    }

    yield OrdersChanged.model_validate({"interval_start": start, "orders": list(orders.values())})
    yield _limits(case, start)
    yield IntakeSealed(
        interval_start=start,
        orders=Tally.of((id_, 1) for id_ in orders),
        profiles=Tally.of((each.code, 1) for each in case.participants),
        network_version=1,
        registry_version=len(case.participants),
    )
    for event in announce(outcome.model_copy(update={"case": case, "result": result.model_copy(update=renamed)})):
        if isinstance(event, OrdersDecided):
            final = [orders[each.id] | vars(each) for each in event.orders]
            yield OrdersFinalised.model_validate({"interval_start": start, "orders": final})
            continue
        yield event
        if isinstance(event, ExchangesMatched):
            ended = tuple(_execution(case, start, each, n) for n, each in enumerate(event.exchanges, 1))
            begun = {"version": 1, "status": "pending", "tag_id": None, "tag_status": None, "flowed_mwh": Decimal(0)}
            yield ExecutionsChanged(
                interval_start=start, executions=tuple(each.model_copy(update=begun) for each in ended)
            )
            yield ExecutionsChanged(interval_start=start, executions=ended)
    yield AtcValued(
        interval_start=start, limits=(LimitValue(id=case.network.segments[0].id, dollars_per_mwh=Decimal("1.25")),)
    )


def _limits(case: Case, start: datetime) -> LimitsFrozen:
    read_at = gate_at(start).replace(minute=0)
    atc = (
        AtcValues(id=id_, provider=each, posted_mw=mw, override_mw=None, posted_at=read_at, posted_by="oasis")
        for id_, providers in providers_of_limits(case.network).items()
        for each in sorted(providers)
        if (mw := case.atc_mw[id_]) is not None
    )
    losses = (ProviderLosses(provider=provider, **vars(each)) for provider, each in case.losses.items())
    return LimitsFrozen(interval_start=start, atc=tuple(atc), losses=tuple(losses))


def _execution(case: Case, start: datetime, exchange: MatchedExchange, number: int) -> Execution:
    network, mwh, is_denied = case.network, Decimal(to_mwh(exchange.mw)), number % 7 == 0
    legs = (
        Leg(
            segment=id_,
            provider=network.zone_by_code[network.segment_by_id[id_].zone].provider,
            customer=exchange.seller,
            status="CONFIRMED",
            assignment_ref=str(int(exchange.id[:6], 16) + n),
        )
        for n, id_ in enumerate(exchange.path)
    )
    return Execution(
        **exchange.model_dump(include={"seller", "buyer", "offer", "bid", "mw"}),
        exchange=exchange.id,
        version=2,
        changed_at=start,
        status="not_executed" if is_denied else "executed",
        cause="The tag was denied." if is_denied else None,
        flowed_mwh=Decimal(0) if is_denied else mwh if number % 5 else mwh * Decimal("0.75"),
        tag_id=f"TAG{exchange.id[:7]}",
        tag_status="DENIED" if is_denied else "IMPLEMENTED",
        legs=tuple(legs),
    )
