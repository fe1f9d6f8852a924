"""Who is notified of each of the market's events. Nobody is shown a counterparty's order or benefit."""

from datetime import datetime

from sqlalchemy import select

from seem_common.events.engine import ExchangesMatched, IntervalDecided
from seem_common.events.intake import EligibilityChanged, OrdersChanged, OrdersFinalised, OrderVersion
from seem_common.events.network import ParticipantRegistered
from seem_common.events.tagging import Execution, ExecutionsChanged
from seem_common.market_state.exchanges import FullExchange, OwnExchange
from seem_common.runtime import Transaction
from seem_market.intervals import to_mwh
from seem_notifier.administration_handlers import TYPES as ADMINISTRATION_TYPES
from seem_notifier.alarms import TYPES as ALARM_TYPES
from seem_notifier.auction import AUCTION_TYPES
from seem_notifier.audiences import MARKET_ROLES, of_participant, of_provider, of_role
from seem_notifier.audit_handlers import TYPES as AUDIT_TYPES
from seem_notifier.feed import Notification, notify
from seem_notifier.payloads import (
    EligibilityPayload,
    ExecutionPayload,
    IntervalPayload,
    IntervalTotalsPayload,
    MatchPayload,
    OrderPayload,
    OrderResultPayload,
    PartyExecutionPayload,
)
from seem_notifier.tables import participants

TYPES = [
    "order.saved",
    "order.accepted",
    "order.changed",
    "order.cancelled",
    "order.cleared",
    "order.partly_cleared",
    "order.uncleared",
    "order.error",
    "order.unsubmitted",
    "exchange.matched",
    "exchange.executed",
    "exchange.curtailed",
    "exchange.not_executed",
    "exchange.not_submitted",
    "interval.missed",
    "interval.within_gap",
    "profile.excluded",
    "profile.restored",
    "feed.restored",
    "webhook.disabled",
    *ALARM_TYPES,
    *AUCTION_TYPES,
    *AUDIT_TYPES,
    *ADMINISTRATION_TYPES,
]


async def store_participant(tx: Transaction, participant: ParticipantRegistered) -> None:
    await tx.insert_new(participants, {"code": participant.code})


async def notify_changes(tx: Transaction, changed: OrdersChanged) -> None:
    for order in changed.orders:
        fields = {**vars(order), "interval_start": changed.interval_start, "status": order.state}
        notify(tx, [_of_order(_type_of_change(order), OrderPayload.model_validate(fields))])


async def notify_results(tx: Transaction, final: OrdersFinalised) -> None:
    for order in final.orders:
        fields = {**vars(order), "interval_start": final.interval_start}
        notify(tx, [_of_order(f"order.{order.status}", OrderResultPayload.model_validate(fields))])


def _type_of_change(order: OrderVersion) -> str:
    if order.version == 1:
        return "order.saved" if order.state == "draft" else "order.accepted"
    return "order.cancelled" if order.state == "cancelled" else "order.changed"


def _of_order(type_: str, order: OrderPayload) -> Notification:
    return Notification(of_participant(order.participant), type_, f"{order.id} {order.version}", order)


async def notify_matches(tx: Transaction, matched: ExchangesMatched) -> None:
    for exchange in FullExchange.all_in(matched):
        for party in dict.fromkeys([exchange.seller, exchange.buyer]):
            data = MatchPayload.model_validate(OwnExchange.of(exchange, party))
            notify(tx, [Notification(of_participant(party), "exchange.matched", exchange.id, data, is_urgent=True)])


async def notify_executions(tx: Transaction, changed: ExecutionsChanged) -> None:
    for execution in changed.executions:
        if execution.status == "pending" or not execution.is_news:
            continue
        is_curtailed = execution.status == "executed" and execution.flowed_mwh < to_mwh(execution.mw)
        type_ = "exchange.curtailed" if is_curtailed else f"exchange.{execution.status}"
        key = f"{execution.exchange} {execution.version}"
        is_urgent = type_ != "exchange.executed"
        for audience, data in _payloads_by_audience(execution, changed.interval_start).items():
            notify(tx, [Notification(audience, type_, key, data, is_urgent)])


def _payloads_by_audience(execution: Execution, interval_start: datetime) -> dict[str, ExecutionPayload]:
    fields = {**vars(execution), "interval_start": interval_start}
    for_seller = PartyExecutionPayload.model_validate({**fields, "side": "offer", "order": execution.offer})
    for_buyer = PartyExecutionPayload.model_validate({**fields, "side": "bid", "order": execution.bid})
    payloads: dict[str, ExecutionPayload] = {
        of_participant(execution.seller): for_seller,
        of_participant(execution.buyer): for_buyer,
    }
    if execution.status != "not_submitted":
        for provider in dict.fromkeys(leg.provider for leg in execution.legs):
            own_legs = [leg for leg in execution.legs if leg.provider == provider]
            payloads[of_provider(provider)] = ExecutionPayload.model_validate({**fields, "legs": own_legs})
    return payloads


async def notify_outcome(tx: Transaction, decided: IntervalDecided) -> None:
    if decided.outcome == "cleared" and not decided.within_gap:
        return
    traders = [of_participant(code) for code in await tx.values(select(participants.c.code))]
    overseers = [of_role(role) for role in MARKET_ROLES]
    data = IntervalPayload.model_validate(decided)
    if decided.within_gap:
        with_totals = IntervalTotalsPayload.model_validate(decided)
        notify(tx, (Notification(each, "interval.within_gap", decided.key, data) for each in traders))
        notify(tx, (Notification(each, "interval.within_gap", decided.key, with_totals) for each in overseers))
    else:
        everyone = traders + overseers
        notify(tx, (Notification(each, "interval.missed", decided.key, data, is_urgent=True) for each in everyone))


async def notify_eligibility(tx: Transaction, changed: EligibilityChanged) -> None:
    type_ = "profile.excluded" if changed.excluded else "profile.restored"
    key = f"{changed.side} {changed.version}"
    data = EligibilityPayload.model_validate(changed)
    notify(tx, [Notification(of_participant(changed.participant), type_, key, data, is_urgent=True)])
