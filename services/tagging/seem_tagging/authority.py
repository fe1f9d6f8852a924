"""The calls to the tag authority."""

from collections.abc import Mapping
from datetime import datetime

from seem_common.outside.connections import AuthorityEndpoint
from seem_common.outside.peer import CallError, Login, Peer, remark
from seem_market.values import FieldError
from seem_tagging import etag
from seem_tagging.delivery import Delivery
from seem_tagging.errands import Action, Answer, Tag

_METHODS = {"submit": "RequestNewTag", "look": "QueryStatus", "withdraw": "WithdrawRequest"}


class Authority:
    def __init__(self, endpoint: AuthorityEndpoint, tp_codes: Mapping[str, str]) -> None:
        self.endpoint = endpoint
        self._tp_codes = tp_codes
        self._peer = Peer("authority", endpoint, etag.MOST_MESSAGE_BYTES)

    async def call(
        self, login: Login, action: Action, delivery: Delivery, tag: Tag, pse_codes: Mapping[str, str], now: datetime
    ) -> Answer:
        """Raises CallError."""
        endpoint, method = self.endpoint, _METHODS[action]
        about = etag.new_tag(delivery, tag, endpoint, pse_codes, self._tp_codes) if action == "submit" else None
        content = {**etag.message_info(tag, endpoint, tag.security_key, now), **(about or etag.tag_id(tag))}
        headers = {"content-type": "text/xml; charset=utf-8", "soapaction": f'"{method}"'}
        body = etag.envelope(method, endpoint.namespace, content)
        http_status, answered = await self._peer.call("", login, body=body, headers=headers)
        try:
            reply = etag.read_message(answered, login)
        except FieldError as error:
            raise CallError(f"answered HTTP {http_status}, and not as agreed: {error}") from None
        if reply.tag_id not in (None, tag.id):
            raise CallError("answered about another tag")
        if reply.is_success and http_status == 200:
            taken = {"submit": "PENDING", "withdraw": "WITHDRAWN"}.get(action)
            if status := reply.status or taken:
                return Answer("seen", reply.comment, status, changes=reply.changes)
        if action == "look" and reply.error_code == endpoint.not_found_code:
            return Answer("absent")
        comment = reply.comment or remark(reply.error_code or f"the authority answered HTTP {http_status}")
        return Answer("refused" if action == "submit" and reply.error_code else "lost", comment)

    async def aclose(self) -> None:
        await self._peer.aclose()
