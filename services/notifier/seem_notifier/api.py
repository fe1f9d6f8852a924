"""Webhooks, and the log of their deliveries."""

import secrets
import time
from base64 import b64encode
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Path, Query, Response
from sqlalchemy import RowMapping, Select, delete, func, insert, select, update

from seem_common.auth.audit_log import record, record_uncounted
from seem_common.auth.encryption import WrongKeyError, cipher_of
from seem_common.auth.limits import PINGS
from seem_common.auth.tokens import Caller, Role
from seem_common.db.database import Session
from seem_common.http.operations import Staff
from seem_common.http.paging import Page, PageQuery, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import NOT_CACHED, allow, api_router, runtime_of
from seem_common.runtime import Runtime, Transaction
from seem_market.values import Code, shown
from seem_notifier import audiences, feed
from seem_notifier.addresses import check_url
from seem_notifier.models import (
    Delivery,
    DeliveryQuery,
    FailingDelivery,
    FailingWebhook,
    NewWebhook,
    Webhook,
    WebhookChange,
    WebhookWithSecret,
)
from seem_notifier.payloads import PingPayload
from seem_notifier.tables import deliveries, webhooks

MOST_WEBHOOKS = 10
_DAY_S = 86_400
_IS_FAILING = deliveries.c.due_s.is_not(None) & (deliveries.c.failures > 0)

router = api_router("notifier")
RuntimeDep = Annotated[Runtime, runtime_of("notifier")]
Listener = Annotated[Caller, allow(*audiences.LISTENERS)]
Overlap = Annotated[int, Query(ge=0, le=7 * _DAY_S, description="How long requests are also signed with the old one.")]


@router.post("/webhooks", status_code=201)
async def create_webhook(runtime: RuntimeDep, caller: Listener, new: NewWebhook, reply: Response) -> WebhookWithSecret:
    """It gets the events from now on. Earlier ones are at `/events`."""
    audience, secret = new.for_caller(caller), _new_secret()
    check_url(new.url, runtime.settings.webhooks_to_loopback)
    async with runtime.write() as tx:
        await tx.lock(f"webhooks/{audience}")
        if await tx.value(select(func.count()).where(webhooks.c.audience == audience)) >= MOST_WEBHOOKS:
            raise Problem("limit_reached", f"You can have {MOST_WEBHOOKS} webhooks. Delete one first.")
        values = {"id": secrets.token_hex(12), "audience": audience, "entity": caller.entity, "url": new.url}
        values |= {"types": " ".join(sorted(new.types)), "description": new.description}
        made = insert(webhooks).values(
            secret=cipher_of(runtime).encrypt(secret), created_at=tx.now, created_by=caller.subject
        )
        [row] = await tx.rows(made.values(values).returning(webhooks))
        _record(tx, caller, row, "webhook_created")
    reply.headers.update(NOT_CACHED)
    return WebhookWithSecret.from_row(row, secret=secret)


@router.get("/webhooks")
async def list_webhooks(runtime: RuntimeDep, caller: Listener, page: Annotated[PageQuery, Query()]) -> Page[Webhook]:
    """Your own, and those that your agents have made for you. A security administrator gets all of its company's."""
    return await read_page(runtime, _removable_by(caller), [webhooks.c.id], page, Webhook.from_row)


@router.get("/webhooks/failing")
async def list_failing(
    runtime: RuntimeDep, _caller: Staff, page: Annotated[PageQuery, Query()]
) -> Page[FailingWebhook]:
    """For operators: whose listeners are not taking their deliveries."""
    retried = (deliveries.c.webhook == webhooks.c.id) & _IS_FAILING
    counted = select(webhooks.c.id, webhooks.c.audience, func.count().label("failing")).join(deliveries, retried)
    return await read_page(
        runtime, counted.group_by(webhooks.c.id), [webhooks.c.id], page, FailingWebhook.model_validate
    )


@router.get("/webhooks/{webhook_id}/failures")
async def list_failing_deliveries(
    runtime: RuntimeDep, _caller: Staff, webhook_id: Code, page: Annotated[PageQuery, Query()]
) -> Page[FailingDelivery]:
    """For operators: the deliveries that `/webhooks/failing` counts."""
    failing = select(deliveries).where(deliveries.c.webhook == webhook_id, _IS_FAILING)
    return await read_page(runtime, failing, [deliveries.c.number], page, FailingDelivery.from_row)


@router.get("/webhooks/{webhook_id}")
async def get_webhook(runtime: RuntimeDep, caller: Listener, webhook_id: Code) -> Webhook:
    async with runtime.read() as session:
        return Webhook.from_row(await _find(session, caller, webhook_id))


@router.patch("/webhooks/{webhook_id}")
async def change_webhook(runtime: RuntimeDep, caller: Listener, webhook_id: Code, wanted: WebhookChange) -> Webhook:
    """Deliveries that are still pending go to the new URL."""
    changes = wanted.model_dump(include={"description"}, exclude_unset=True)
    if wanted.url is not None:
        check_url(wanted.url, runtime.settings.webhooks_to_loopback)
        changes["url"] = wanted.url
    if wanted.url is not None or wanted.enabled:
        changes |= {"disabled_at": None, "paused_until_s": None}
    if wanted.types is not None:
        changes["types"] = " ".join(sorted(wanted.types))
    async with runtime.write() as tx:
        row = await _find(tx, caller, webhook_id)
        if changes:
            [row] = await tx.rows(update(webhooks).filter_by(id=webhook_id).values(changes).returning(webhooks))
            _record(tx, caller, row, "webhook_changed")
    return Webhook.from_row(row)


@router.delete("/webhooks/{webhook_id}")
async def delete_webhook(runtime: RuntimeDep, caller: Listener, webhook_id: Code) -> Webhook:
    """Its delivery log goes with it."""
    async with runtime.write() as tx:
        row = await _find_in(tx, _removable_by(caller), webhook_id)
        await tx.execute(delete(webhooks).filter_by(id=webhook_id))
        await tx.execute(delete(deliveries).filter_by(webhook=webhook_id))
        record_uncounted(
            tx, caller, audiences.owner_of(row["audience"]), "webhook_deleted", webhook_id, **_details(row)
        )
    return Webhook.from_row(row)


@router.post("/webhooks/{webhook_id}/secret")
async def rotate_secret(
    runtime: RuntimeDep, caller: Listener, webhook_id: Code, reply: Response, overlap_s: Overlap = _DAY_S
) -> WebhookWithSecret:
    secret, cipher = _new_secret(), cipher_of(runtime)
    async with runtime.write() as tx:
        row = await _find(tx, caller, webhook_id)
        changes: dict[str, object] = {
            "secret": cipher.encrypt(secret),
            "previous_secret": None,
            "previous_until_s": None,
        }
        with suppress(WrongKeyError):
            changes |= {
                "previous_secret": cipher.encrypt(cipher.decrypt(row["secret"])),
                "previous_until_s": time.time() + overlap_s,
            }
        await tx.execute(update(webhooks).filter_by(id=webhook_id).values(changes))
        _record(tx, caller, row, "webhook_secret_rotated")
    reply.headers.update(NOT_CACHED)
    return WebhookWithSecret.from_row(row, secret=secret)


@router.post("/webhooks/{webhook_id}/ping", status_code=202)
async def send_ping(runtime: RuntimeDep, caller: Listener, webhook_id: Code) -> Delivery:
    """Queue a `ping` event for this webhook alone. The delivery log shows how it went."""
    async with runtime.write() as tx:
        audience = (await _find_enabled(tx, caller, webhook_id))["audience"]
        await PINGS.use(tx, audience)
        data = PingPayload(webhook=webhook_id)
        ping = feed.Notification(audience, "ping", secrets.token_hex(16), data, is_urgent=True)
        delivery = feed.new_delivery(webhook_id, ping, ping.body(feed.stamp_of(tx.now), None))
        [row] = await tx.rows(insert(deliveries).values(delivery).returning(deliveries))
    feed.deliveries_queued(runtime).set()
    return Delivery.from_row(row)


@router.get("/webhooks/{webhook_id}/deliveries")
async def list_deliveries(
    runtime: RuntimeDep, caller: Listener, webhook_id: Code, query: Annotated[DeliveryQuery, Query()]
) -> Page[Delivery]:
    """The last seven days' deliveries, oldest first, each with its attempts."""
    await get_webhook(runtime, caller, webhook_id)
    matching = where_given(deliveries, webhook=webhook_id, status=query.status, event_id=query.event_id)
    return await read_page(runtime, matching, [deliveries.c.number], query, Delivery.from_row)


@router.post("/webhooks/{webhook_id}/deliveries/{number}/redeliver", status_code=202)
async def redeliver(
    runtime: RuntimeDep, caller: Listener, webhook_id: Code, number: Annotated[int, Path(ge=1, le=2**62)]
) -> Delivery:
    """Send it again now, under the same id, with a fresh set of retries."""
    async with runtime.write() as tx:
        await _find_enabled(tx, caller, webhook_id)
        again = {"status": "pending", "queued_s": time.time(), "due_s": time.time(), "failures": 0}
        row = await tx.row(
            update(deliveries).filter_by(webhook=webhook_id, number=number).values(again).returning(deliveries)
        )
    if row is None:
        raise Problem("not_found", f"This webhook has no delivery {number}.")
    feed.deliveries_queued(runtime).set()
    return Delivery.from_row(row)


def _new_secret() -> str:
    return f"whsec_{b64encode(secrets.token_bytes(32)).decode()}"


def _visible_to(caller: Caller) -> Select[*tuple[Any, ...]]:
    """An agent sees only those that it made."""
    is_principal = webhooks.c.audience == audiences.of_participant(caller.entity or "")
    own = where_given(webhooks, audience=audiences.all_of(caller))
    return own.where(is_principal | (webhooks.c.entity == caller.entity))


def _removable_by(caller: Caller) -> Select[*tuple[Any, ...]]:
    """A security administrator can see where its company's events go, and stop them, but cannot read them."""
    if not caller.holds(Role.SECURITY_ADMIN):
        return _visible_to(caller)
    for_it = webhooks.c.audience == audiences.of_participant(caller.own_entity)
    return select(webhooks).where(for_it | (webhooks.c.entity == caller.entity))


async def _find(session: Session, caller: Caller, webhook_id: str) -> RowMapping:
    return await _find_in(session, _visible_to(caller), webhook_id)


async def _find_enabled(session: Session, caller: Caller, webhook_id: str) -> RowMapping:
    row = await _find(session, caller, webhook_id)
    if row["disabled_at"]:
        raise Problem("wrong_state", "Its listener answered 410. Change its `url`, or set `enabled`, first.")
    return row


async def _find_in(session: Session, among: Select[*tuple[Any, ...]], webhook_id: str) -> RowMapping:
    if row := await session.row(among.where(webhooks.c.id == webhook_id).with_for_update()):
        return row
    raise Problem("not_found", f"There is no webhook {shown(webhook_id)}.")


def _record(tx: Transaction, by: Caller, hook: RowMapping, action: str) -> None:
    record(tx, by, audiences.owner_of(hook["audience"]), action, hook["id"], **_details(hook))


def _details(hook: RowMapping) -> dict[str, object]:
    url = hook["url"].partition("?")[0]  # a query can hold the listener's own secret
    return {"url": url, "types": hook["types"].split()}
