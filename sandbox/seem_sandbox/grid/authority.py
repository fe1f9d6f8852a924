"""A stand-in for the tag authority. It checks each tag against the nodes' ledger."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element, ParseError
from xml.sax.saxutils import escape

import httpx
import stamina
from defusedxml.ElementTree import fromstring

from seem_sandbox.grid.faults import AuthorityFaults
from seem_sandbox.grid.ledger import Ledger

_ID_PARTS = ("GCACode", "PSECode", "TagCode", "LCACode")
_KEPT_TAGS = 20_000
_CALLS_AT_ONCE = 8
_FLOW = timedelta(minutes=15)


@dataclass
class SandboxTag:
    id_parts: tuple[str, ...]
    security_key: str
    start: datetime
    mw: int
    contracts: list[str]
    state: str = "PENDING"
    notes: str = ""
    changes: list[str] = field(default_factory=list)
    """The ExceptionProfile of each later request. The first is request 1, since the new tag is request 0."""
    approved: list[int] = field(default_factory=list)


class SandboxAuthority:
    def __init__(self, ledger: Ledger, http: httpx.AsyncClient, callback_secret: str) -> None:
        self.faults = AuthorityFaults()
        self.market_url: str | None = None
        self.tags: dict[str, SandboxTag] = {}
        self.repeats = 0
        """How often a tag that it already had was sent again."""
        self._ledger, self._http, self._secret = ledger, http, callback_secret
        self._tasks: set[asyncio.Task[None]] = set()
        self._turns = asyncio.Semaphore(_CALLS_AT_ONCE)

    def recall(self) -> None:
        self.tags |= self._ledger.memory.recall("tag", SandboxTag)
        for id_, tag in self.tags.items():
            if tag.state == "PENDING":
                self._spawn(self._decide(id_, tag))

    def answer(self, pse: str | None, body: bytes) -> str:
        try:
            call = fromstring(body, forbid_dtd=True)[0][0]
            method, parts = call.tag.rpartition("}")[2], tuple(_one(call, name) for name in _ID_PARTS)
            id_ = "{}_{}{}_{}".format(*parts)
            tag = self.tags.get(id_)
            if pse != parts[1]:
                return _failure(method, "NotAuthorized", "The login is not that of the tag's author")
            if method == "RequestNewTag":
                if tag is None:
                    return self._new(id_, parts, call)
                self.repeats += 1
                return _failure(method, "TagIDExists", "It is taken")
            if tag is None or tag.security_key != _one(call, "SecurityKey"):
                return _failure(method, "TagIDNotFound", "There is no such tag")
            if method == "WithdrawRequest":
                if tag.state != "PENDING":
                    return _failure(method, "WrongState", f"The tag is {tag.state}")
                tag.state = "WITHDRAWN"
                self._store(tag)
            if method == "RequestTerminateTag":
                return self._terminate(tag, datetime.fromisoformat(_one(call, "CallTimeStamp")))
            return _success(method, _state(tag))
        except (ParseError, ValueError, IndexError) as error:
            return _failure("Unknown", "InvalidMessage", str(error))

    def _new(self, id_: str, parts: tuple[str, ...], call: Element) -> str:
        contracts = [each.text or "" for each in call.iterfind(".//{*}ContractNumber")]
        start, mw = datetime.fromisoformat(_one(call, "DateTime")), int(_one(call, "MWLevel"))
        if len(parts[2]) != 7 or len(contracts) != len(call.findall(".//{*}Transmission")):
            return _failure("RequestNewTag", "InvalidTag", "It needs a 7-character code, and a contract for each leg")
        tag = self.tags[id_] = SandboxTag(parts, _one(call, "SecurityKey"), start, mw, contracts)
        self._store(tag)
        if len(self.tags) > _KEPT_TAGS:
            oldest = next(iter(self.tags))
            del self.tags[oldest]
            self._ledger.memory.forget("tag", oldest)
        self._spawn(self._decide(id_, tag))
        return _success("RequestNewTag", "")

    def _terminate(self, tag: SandboxTag, now: datetime) -> str:
        """Before its flow starts a tag is cancelled, and after that it is cut to 0 MW."""
        if not self.faults.terminates or tag.state not in ("CONFIRMED", "IMPLEMENTED"):
            return _failure("RequestTerminateTag", "WrongState", f"The tag stays {tag.state}")
        tag.state, tag.notes = "CANCELLED" if now <= tag.start else "TERMINATED", "At its author's request"
        if tag.state == "TERMINATED":
            tag.changes.append(_exception_profile(0, min(now, tag.start + _FLOW), tag.start + _FLOW))
            tag.approved.append(len(tag.changes))
        self._store(tag)
        self._spawn(self._notify_market(tag, "DistributeResolution", _state(tag)))
        return _success("RequestTerminateTag", "")

    def _store(self, tag: SandboxTag) -> None:
        self._ledger.memory.put("tag", "{}_{}{}_{}".format(*tag.id_parts), tag)

    async def _decide(self, id_: str, tag: SandboxTag) -> None:
        verdict = self.faults.verdict
        if verdict == "passive":
            await self._notify_market(tag, "DistributeStatus", _state(tag))
            await asyncio.sleep(self.faults.passive_after_s)
        requests = [self._ledger.requests.get(ref) for ref in tag.contracts]
        if tag.state != "PENDING" or verdict == "silent":
            return
        if not all(e and (e.status, e.start) == ("CONFIRMED", tag.start) and e.granted_mw >= tag.mw for e in requests):
            await self.resolve(id_, "DENIED", "A reservation does not cover it")
        elif verdict in ("deny", "expire"):
            await self.resolve(id_, "DENIED" if verdict == "deny" else "EXPIRED", "As the sandbox was told")
        else:
            await self.resolve(id_, "IMPLEMENTED", "Approved passively" if verdict == "passive" else "")

    async def resolve(self, id_: str, state: str, notes: str = "") -> None:
        tag = self.tags[id_]
        tag.state, tag.notes = state, notes
        self._store(tag)
        await self._notify_market(tag, "DistributeResolution", _state(tag))

    async def curtail(self, id_: str, mw: int, after: timedelta = timedelta(0)) -> None:
        """Limit the tag to `mw`, from that far into its interval until the end."""
        await self.resolve_change(id_, await self.request_change(id_, mw, after), "IMPLEMENTED")

    async def request_change(self, id_: str, mw: int, after: timedelta = timedelta(0)) -> int:
        """Ask for a curtailment, and leave it undecided. Returns the number of the request."""
        tag = self.tags[id_]
        tag.changes.append(_exception_profile(mw, tag.start + after, tag.start + _FLOW))
        self._store(tag)
        request = len(tag.changes)
        about = f"<RequestID>{request}</RequestID><ApprovalRights>false</ApprovalRights><Late>false</Late>"
        change = f"<ExceptionProfileChangeList>{tag.changes[-1]}</ExceptionProfileChangeList>"
        await self._notify_market(tag, "DistributeProfileChange", about + change)
        return request

    async def resolve_change(self, id_: str, request: int, status: str) -> None:
        tag = self.tags[id_]
        if status == "IMPLEMENTED":
            tag.approved.append(request)
            self._store(tag)
        await self._notify_market(tag, "DistributeResolution", _resolution(tag, request, status))

    async def _notify_market(self, tag: SandboxTag, method: str, content: str) -> None:
        if not (self.market_url and self.faults.calls_back):
            return
        info = f"<MessageInfo><SecurityKey>{escape(tag.security_key)}</SecurityKey></MessageInfo>"
        parts = "".join(f"<{name}>{escape(part)}</{name}>" for name, part in zip(_ID_PARTS, tag.id_parts, strict=True))
        with suppress(httpx.HTTPError):
            await self._post(_envelope(method, f"{info}<TagID>{parts}</TagID>{content}"))

    @stamina.retry(on=httpx.HTTPError, attempts=4)
    async def _post(self, message: str) -> None:
        headers = {"Authorization": f"Bearer {self._secret}", "Content-Type": "text/xml; charset=utf-8"}
        async with self._turns:
            answer = await self._http.post(f"{self.market_url}/api/v1/tags/messages", content=message, headers=headers)
        answer.raise_for_status()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def aclose(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)


def _one(call: Element, name: str) -> str:
    if not (text := call.findtext(f".//{{*}}{name}")):
        raise ValueError(f"{name} is missing")
    return text


def _state(tag: SandboxTag) -> str:
    return f"{_resolution(tag, 0, tag.state)}<Notes>{escape(tag.notes)}</Notes>"


def _resolution(tag: SandboxTag, request: int, status: str) -> str:
    """A request's status, and what the approved changes come to."""
    numbers = "".join(f"<RequestID>{each}</RequestID>" for each in tag.approved)
    in_force = f"<RequestIDList>{numbers}</RequestIDList><ExceptionProfileList>{_in_force(tag)}</ExceptionProfileList>"
    profile = f"<ResolutionProfile><ExceptionProfileSet>{in_force}</ExceptionProfileSet></ResolutionProfile>"
    return f"<RequestRef>{request}</RequestRef><RequestStatus>{status}</RequestStatus>{profile if numbers else ''}"


def _in_force(tag: SandboxTag) -> str:
    """Every change runs to the end of the flow, so each counts until a later one starts."""
    profiles, stop = [], tag.start + _FLOW
    for request in sorted(tag.approved, reverse=True):
        change = fromstring(tag.changes[request - 1])
        if (start := datetime.fromisoformat(_one(change, "DateTime"))) < stop:
            profiles.append(_exception_profile(int(_one(change, "MWLevel")), start, stop))
            stop = start
    return "".join(reversed(profiles))


def _exception_profile(mw: int, start: datetime, stop: datetime) -> str:
    begins, ends = (f"<DateTime>{each.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}</DateTime>" for each in (start, stop))
    block = f"<AbsoluteStart>{begins}</AbsoluteStart><MWLevel>{mw}</MWLevel><AbsoluteStop>{ends}</AbsoluteStop>"
    blocks = f"<AbsoluteBlockList><AbsoluteBlock>{block}</AbsoluteBlock></AbsoluteBlockList>"
    return f"<ExceptionProfile><ProfileRef>1</ProfileRef>{blocks}</ExceptionProfile>"


def _envelope(method: str, content: str) -> str:
    return (
        '<?xml version="1.0" encoding="utf-8"?><e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/">'
        f'<e:Body><{method} xmlns="urn:sandbox:etag">{content}</{method}></e:Body></e:Envelope>'
    )


def _success(method: str, content: str) -> str:
    return _envelope(f"{method}Response", f"<ReturnState><State>SUCCESS</State></ReturnState>{content}")


def _failure(method: str, code: str, description: str) -> str:
    error = f"<Error><Code>{code}</Code><Description>{escape(description)}</Description></Error>"
    return _envelope(f"{method}Response", f"<ReturnState><State>FAILURE</State>{error}</ReturnState>")
