"""What each audience is told of the market's events. Nobody is told a counterparty's order or benefit."""

from typing import Any

from sqlalchemy import select

from seem_common.events.engine import ExchangesMatched, IntervalDecided
from seem_common.events.intake import EligibilityChanged, OrdersChanged, OrdersFinalised, OrderVersion
from seem_common.events.network import ParticipantRegistered
from seem_common.events.tagging import Execution, ExecutionsChanged
from seem_common.market_state.exchanges import FullExchange, OwnExchange
from seem_common.runtime import Transaction
from seem_market.intervals import to_mwh
from seem_notifier.auction import AUCTION_TYPES
from seem_notifier.audiences import MARKET_ROLES, of_participant, of_provider, of_role
from seem_notifier.audit_handlers import TYPES as AUDIT_TYPES
from seem_notifier.feed import Notification, notify
from seem_notifier.tables import participants

TYPES = [
    *("order.saved", "order.accepted", "order.changed", "order.cancelled"),
    *("order.cleared", "order.partly_cleared", "order.uncleared", "order.error", "order.unsubmitted"),
    *("exchange.matched", "exchange.executed", "exchange.curtailed", "exchange.not_executed", "exchange.not_submitted"),
    *("interval.missed", "interval.within_gap", "profile.excluded", "profile.restored"),
    *AUCTION_TYPES,
    *AUDIT_TYPES,
]


async def store_participant(tx: Transaction, participant: ParticipantRegistered) -> None:
    await tx.insert_new(participants, {"code": participant.code})


async def notify_changes(tx: Transaction, changed: OrdersChanged) -> None:
    notify(tx, (_of_order(_change_of(each), each, changed.key) for each in changed.orders))


async def notify_results(tx: Transaction, final: OrdersFinalised) -> None:
    notify(tx, (_of_order(each.status, each, final.key) for each in final.orders))


def _change_of(order: OrderVersion) -> str:
    if order.version == 1:
        return "saved" if order.state == "draft" else "accepted"
    return "cancelled" if order.state == "cancelled" else "changed"


def _of_order(happening: str, order: OrderVersion, interval_start: str) -> Notification:
    data = {"interval_start": interval_start.replace("+00:00", "Z"), "status": order.state, **vars(order)}
    del data["state"]
    return Notification(of_participant(order.participant), f"order.{happening}", f"{order.id} {order.version}", data)


async def notify_matches(tx: Transaction, matched: ExchangesMatched) -> None:
    for each in FullExchange.all_in(matched):
        views = {party: OwnExchange.of(each, party) for party in (each.seller, each.buyer)}
        notify(
            tx,
            (
                Notification(of_participant(p), "exchange.matched", each.id, own, is_urgent=True)
                for p, own in views.items()
            ),
        )


async def notify_executions(tx: Transaction, changed: ExecutionsChanged) -> None:
    for each in (each for each in changed.executions if each.status != "pending" and each.is_news):
        is_curtailed = each.status == "executed" and each.flowed_mwh < to_mwh(each.mw)
        type_, key = f"exchange.{'curtailed' if is_curtailed else each.status}", f"{each.exchange} {each.version}"
        common = {"interval_start": changed.interval_start, **each.model_dump(exclude={"offer", "bid", "is_news"})}
        is_urgent = type_ != "exchange.executed"
        notify(
            tx,
            (Notification(audience, type_, key, common | own, is_urgent) for audience, own in _own_parts(each).items()),
        )


def _own_parts(execution: Execution) -> dict[str, dict[str, Any]]:
    parts: dict[str, dict[str, Any]] = {
        of_participant(execution.seller): {"side": "offer", "order": execution.offer},
        of_participant(execution.buyer): {"side": "bid", "order": execution.bid},
    }
    if execution.status != "not_submitted":
        for leg in execution.legs:
            parts.setdefault(of_provider(leg.provider), {"legs": []})["legs"].append(leg)
    return parts


async def notify_outcome(tx: Transaction, decided: IntervalDecided) -> None:
    if decided.outcome == "cleared" and not decided.within_gap:
        return
    traders = [of_participant(code) for code in await tx.values(select(participants.c.code))]
    overseers = [of_role(role) for role in MARKET_ROLES]
    data = decided.model_dump(include={"interval_start", "outcome", "decided_at"})
    if decided.within_gap:
        with_totals = data | decided.model_dump(mode="json", include={"total_benefit", "upper_bound"})
        notify(tx, (Notification(each, "interval.within_gap", decided.key, data) for each in traders))
        notify(tx, (Notification(each, "interval.within_gap", decided.key, with_totals) for each in overseers))
    else:
        notify(
            tx,
            (Notification(each, "interval.missed", decided.key, data, is_urgent=True) for each in traders + overseers),
        )


async def notify_eligibility(tx: Transaction, changed: EligibilityChanged) -> None:
    type_, key = "profile.excluded" if changed.excluded else "profile.restored", f"{changed.side} {changed.version}"
    notify(tx, [Notification(of_participant(changed.participant), type_, key, changed, is_urgent=True)])
