"""The calls to the tag authority."""

from collections.abc import Mapping
from datetime import datetime

from seem_common.integrations.connections import AuthorityEndpoint
from seem_common.integrations.http_client import CallError, HttpClient, Login, remark
from seem_market.values import FieldError
from seem_tagging.delivery import Delivery
from seem_tagging.etag import messages
from seem_tagging.state_machines import Action, Answer, Tag

_METHODS = {
    "submit": "RequestNewTag",
    "look": "QueryStatus",
    "withdraw": "WithdrawRequest",
    "terminate": "RequestTerminateTag",
}


class Authority:
    def __init__(self, endpoint: AuthorityEndpoint, tp_codes: Mapping[str, str]) -> None:
        self.endpoint = endpoint
        self._tp_codes = tp_codes
        self._client = HttpClient("authority", endpoint, messages.MOST_MESSAGE_BYTES)

    async def call(
        self, login: Login, action: Action, delivery: Delivery, tag: Tag, pse_codes: Mapping[str, str], now: datetime
    ) -> Answer:
        """Raises CallError."""
        endpoint, method = self.endpoint, _METHODS[action]
        about = messages.new_tag(delivery, tag, endpoint, pse_codes, self._tp_codes) if action == "submit" else None
        content = {**messages.message_info(tag, endpoint, tag.security_key, now), **(about or messages.tag_id(tag))}
        headers = {"content-type": "text/xml; charset=utf-8", "soapaction": f'"{method}"'}
        body = messages.envelope(method, endpoint.namespace, content)
        http_status, answered = await self._client.call("", login, body=body, headers=headers)
        try:
            reply = messages.read_message(answered, login, endpoint.new_tag_request)
        except FieldError as error:
            raise CallError(f"answered HTTP {http_status}, and not as agreed: {error}") from None
        if reply.tag_id not in (None, tag.id):
            raise CallError("answered about another tag")
        if reply.is_success and http_status == 200:
            taken = {"submit": "PENDING", "withdraw": "WITHDRAWN", "terminate": tag.status}.get(action)
            if status := reply.status or taken:
                return Answer("seen", reply.comment, status, changes=reply.changes, requests=reply.requests)
        if action == "look" and reply.error_code == endpoint.not_found_code:
            return Answer("absent")
        comment = reply.comment or remark(reply.error_code or f"the authority answered HTTP {http_status}")
        return Answer("refused" if action == "submit" and reply.error_code else "lost", comment)

    async def aclose(self) -> None:
        await self._client.aclose()
