"""What the tag authority tells us: a tag's status, its resolution, and curtailments."""

import time
from hmac import compare_digest

from fastapi import Request, Response
from pydantic import SecretStr

from seem_common.http.problems import Problem
from seem_common.http.routes import allow_holder_of, api_router, raw_body
from seem_common.integrations.connections import connections_of
from seem_common.runtime import Runtime
from seem_market.values import FieldError, shown
from seem_tagging.api import RuntimeDep
from seem_tagging.etag.messages import Message, envelope, read_message
from seem_tagging.store import UnitOfWork, hold
from seem_tagging.tables import deliveries

_METHODS = ("DistributeStatus", "DistributeResolution", "DistributeProfileChange")
_MOST_CHANGES = 400

router = api_router("tagging")


def _secret(runtime: Runtime) -> SecretStr | None:
    authority = connections_of(runtime).authority
    return authority.callback_secret if authority else None


@router.post(
    "/tags/messages",
    dependencies=[allow_holder_of(_secret)],
    openapi_extra=raw_body("text/xml"),
    response_class=Response,
    responses={200: {"content": {"text/xml": {}}}},
)
async def take_message(runtime: RuntimeDep, request: Request) -> Response:
    """For the tag authority alone. It shows the agreed secret, and in the message the tag's own security key."""
    authority = connections_of(runtime).authority
    message = read_message(await request.body(), new_tag_request=authority.new_tag_request if authority else 0)
    if message.method not in _METHODS:
        raise FieldError("body", f"{shown(message.method)} is not one of {', '.join(_METHODS)}")
    if message.tag_id is None or not (message.status or message.changes or message.requests):
        raise FieldError("body", "needs a TagID, and a RequestStatus or a profile change")
    await _apply(runtime, message)
    taken = {"ReturnState": {"State": "SUCCESS"}}
    body = envelope(f"{message.method}Response", authority.namespace if authority else "", taken)
    return Response(body, media_type="text/xml")


async def _apply(runtime: Runtime, message: Message) -> None:
    async with runtime.write() as tx:
        await hold(tx)
        changes = UnitOfWork(tx)
        await changes.read(deliveries.c.tag_id == message.tag_id)
        delivery = next(iter(changes.by_exchange.values()), None)
        tag = delivery.tag if delivery else None
        if not delivery or not tag or not compare_digest(tag.security_key.encode(), message.security_key.encode()):
            raise Problem("not_found", "No tag has that id and that security key.")
        tag.hear(message.status, message.comment, message.changes, tx.now, message.requests)
        if max(len(tag.changes), len(tag.requests)) > _MOST_CHANGES:
            raise Problem("limit_reached", f"A tag can have {_MOST_CHANGES} requests, and as many blocks of changes.")
        delivery.judge(tx.now)
        await changes.save(time.time())
