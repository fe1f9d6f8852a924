"""Claims the calls that are due, and makes them. Every node and the authority have a lane of their own."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from seem_common.clock import Clock
from seem_common.events.base import in_parts
from seem_common.integrations.connections import Connections, Endpoint
from seem_common.integrations.http_client import CallError, LoginRefusedError, NotSentError
from seem_common.integrations.oasis import Node
from seem_tagging.delivery import Delivery
from seem_tagging.etag.authority import Authority
from seem_tagging.logins import Logins
from seem_tagging.oasis.calls import Request, call_node
from seem_tagging.state_machines import Action, Answer, Claim, Reservation, Tag

_ROWS_AT_ONCE = 200
_MARGIN_S = 0.5  # added to a claim, for storing the answer


class Done(NamedTuple):
    exchange: str
    request_ref: str | None  # None for the tag
    claim: Claim
    answer: Answer


Call = Callable[[], Coroutine[Any, Any, list[Done]]]


class _Lane:
    """A call may wait one time-out for its turn, and take another. Its claim outlasts both."""

    def __init__(self, name: str, endpoint: Endpoint | None) -> None:
        self.name = name
        self.timeout_s = endpoint.timeout_s if endpoint else 1.0
        self._turns = asyncio.Semaphore(endpoint.connections if endpoint else 1)

    def claim(self, action: Action, now: datetime, now_s: float) -> Claim:
        return Claim(action=action, began_s=now_s, until_s=now_s + 2 * self.timeout_s + _MARGIN_S, began_at=now)

    async def run(
        self, claim: Claim, clock: Clock, deadline: datetime, count: int, send: Callable[[], Awaitable[list[Answer]]]
    ) -> list[Answer]:
        last_start_s = claim.began_s + self.timeout_s
        try:
            await asyncio.wait_for(self._turns.acquire(), last_start_s - time.time())
        except TimeoutError:
            return [Answer("unsent", f"{self.name} is behind with its answers")] * count
        try:
            is_late = claim.action in ("submit", "confirm") and await clock.now() >= deadline
            # The second test is for a process that was frozen: another may have taken this over by now.
            if is_late or time.time() > last_start_s:
                return [Answer("unsent")] * count
            return await send()
        except CallError as error:
            comment = f"{self.name} {error}"
            if isinstance(error, NotSentError):
                return [Answer("unsent", comment)] * count
            if isinstance(error, LoginRefusedError) and claim.action == "submit":
                return [Answer("refused", comment)] * count
            return [Answer("lost", comment)] * count
        finally:
            self._turns.release()


class Calls:
    def __init__(self, connections: Connections, clock: Clock) -> None:
        self._clock = clock
        self._nodes = {provider: Node(provider, endpoint) for provider, endpoint in connections.nodes.items()}
        self._lanes = {provider: _Lane("the node", endpoint) for provider, endpoint in connections.nodes.items()}
        tp_codes = {provider: node.code for provider, node in self._nodes.items()}
        self._authority = Authority(connections.authority, tp_codes) if connections.authority else None
        self._tag_lane = _Lane("the authority", connections.authority)

    def claim_due(self, deliveries: Iterable[Delivery], logins: Logins, now: datetime, now_s: float) -> Iterator[Call]:
        """Marks each reservation and tag as claimed. Make the calls only once that is stored."""
        alike: defaultdict[tuple[str, str, Action, datetime], list[Request]] = defaultdict(list)
        for delivery in deliveries:
            for outbound, action in list(delivery.next_actions(now)):
                if outbound.due_s <= now_s and isinstance(outbound, Reservation):
                    key = (outbound.provider, outbound.customer, action, delivery.interval_start)
                    alike[key].append(Request(delivery, outbound))
                elif outbound.due_s <= now_s and isinstance(outbound, Tag):
                    yield self._tag_call(delivery, outbound, logins, self._tag_lane.claim(action, now, now_s))
        for (provider, _, action, _), requests in alike.items():
            lane = self._lanes.setdefault(provider, _Lane("the node", None))
            for part in in_parts(requests, _ROWS_AT_ONCE):
                yield self._node_call(lane, part, logins, lane.claim(action, now, now_s))

    def _node_call(self, lane: _Lane, requests: Sequence[Request], logins: Logins, claim: Claim) -> Call:
        first = requests[0]
        node, account = self._nodes.get(first.leg.provider), logins.for_node(first.leg.customer, first.leg.provider)
        for _, leg in requests:
            leg.begin(claim)

        async def send() -> list[Answer]:
            if node is None or account is None:
                raise NotSentError("is no longer configured, or its credentials are gone")
            return await call_node(node, account, claim.action, requests)

        async def call() -> list[Done]:
            answers = await lane.run(claim, self._clock, first.delivery.deadline, len(requests), send)
            return [Done(d.exchange, leg.request_ref, claim, a) for (d, leg), a in zip(requests, answers, strict=True)]

        return call

    def _tag_call(self, delivery: Delivery, tag: Tag, logins: Logins, claim: Claim) -> Call:
        account = logins.for_tags(delivery.seller)
        tag.pse = tag.pse or logins.pse_code(delivery.seller)
        pse_codes = {delivery.seller: tag.pse, delivery.buyer: logins.pse_code(delivery.buyer)}
        tag.begin(claim)

        async def send() -> list[Answer]:
            if self._authority is None or account is None:
                raise NotSentError("is no longer configured, or its credentials are gone")
            now = await self._clock.now()
            return [await self._authority.call(account.login, claim.action, delivery, tag, pse_codes, now)]

        async def call() -> list[Done]:
            [answer] = await self._tag_lane.run(claim, self._clock, delivery.deadline, 1, send)
            return [Done(delivery.exchange, None, claim, answer)]

        return call

    async def aclose(self) -> None:
        for node in self._nodes.values():
            await node.aclose()
        if self._authority:
            await self._authority.aclose()
