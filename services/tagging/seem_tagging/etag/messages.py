"""e-Tag messages. The tree is 1.7's; docs/providers/tagging.md says which parts of it are unconfirmed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import chain, islice
from typing import Any
from xml.etree.ElementTree import Element, ParseError, SubElement, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from seem_common.integrations.connections import AuthorityEndpoint
from seem_common.integrations.http_client import Login, remark
from seem_market.intervals import read_instant
from seem_market.values import FieldError, shown
from seem_tagging.delivery import Delivery
from seem_tagging.state_machines import TAG_RANK, ProfileChange, Tag

MOST_MESSAGE_BYTES = 256 * 1024
_MOST_BLOCKS = 200
_SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
_OFFSET = re.compile(r"PT(?=\d)(?:(\d{1,3})H)?(?:(\d{1,4})M)?(?:(\d{1,6})S)?", re.ASCII)
_WITHOUT_ZONE = re.compile(r"[\d-]+T[\d:.]+")  # e-Tag times are in UTC, so one may leave that unsaid
_TAG_ID = ("GCACode", "PSECode", "TagCode", "LCACode")
_REQUEST_WORDS = {"APPROVED": "CONFIRMED", "DEAD": "DENIED"}  # said of a request, and never of a tag

Tree = Mapping[str, Any]
"""Each value is text, another tree, or a list of trees for an element that repeats."""


def envelope(method: str, namespace: str, content: Tree) -> bytes:
    root = Element("soap:Envelope", {"xmlns:soap": _SOAP})
    _fill(SubElement(SubElement(root, "soap:Body"), method, xmlns=namespace), content)
    written: bytes = tostring(root, "utf-8", xml_declaration=True)
    return written


def _fill(parent: Element, tree: Tree) -> None:
    for name, value in tree.items():
        for each in value if isinstance(value, list) else [value]:
            child = SubElement(parent, name)
            if isinstance(each, Mapping):
                _fill(child, each)
            else:
                child.text = f"{each.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}" if isinstance(each, datetime) else str(each)


def message_info(tag: Tag, authority: AuthorityEndpoint, security_key: str, now: datetime) -> Tree:
    info = {"FromEntity": tag.pse, "ToEntity": authority.entity, "SecurityKey": security_key, "CallTimeStamp": now}
    return {"MessageInfo": info}


def tag_id(tag: Tag) -> Tree:
    return {"TagID": dict(zip(_TAG_ID, (tag.source_area, tag.pse, tag.code, tag.sink_area), strict=True))}


def new_tag(
    delivery: Delivery,
    tag: Tag,
    authority: AuthorityEndpoint,
    pse_codes: Mapping[str, str],
    tp_codes: Mapping[str, str],
) -> Tree:
    """Market segment 1 is the seller's and 2 the buyer's. The physical path is the source, each leg, and the sink."""
    parties = {delivery.seller: 1, delivery.buyer: 2}

    def resource(point: str) -> Tree:
        return {"ResourceList": {"Resource": {"TaggingPointID": point, "ProfileRef": 1}}}

    physical: list[tuple[str, Tree]] = [(delivery.seller, {"Generation": resource(delivery.source)})]
    allocations = []
    for n, leg in enumerate(delivery.legs, 1):
        wires = {"TPCode": tp_codes.get(leg.provider, leg.provider), "POR": leg.por, "POD": leg.pod}
        wheel = {"Transmission": {**wires, "SchedulingEntityList": {"SchedulingEntity": leg.area}}}
        physical.append((leg.customer, wheel))
        allocations.append(
            {
                "TransmissionAllocationID": n,
                "ParentSegmentRef": len(physical),
                "TransProductRef": authority.transmission_product,
                "ContractNumber": leg.assignment_ref,
                "TransmissionCustomerCode": pse_codes[leg.customer],
            }
        )
    physical.append((delivery.buyer, {"Load": resource(delivery.sink)}))
    market = [
        {"MarketSegmentID": n, "PSECode": pse_codes[party], "EnergyProductRef": authority.energy_product}
        for party, n in parties.items()
    ]
    segments = [
        {"PhysicalSegmentID": n, "ParentMarketSegmentRef": parties[party], **part}
        for n, (party, part) in enumerate(physical, 1)
    ]
    block = {"RelativeStart": {"TimeOffset": "PT0M"}, "MWLevel": delivery.mw, "RelativeStop": {"TimeOffset": "PT15M"}}
    profile = {"DateTimeList": {"DateTime": delivery.interval_start}, "RelativeBlockList": {"RelativeBlock": block}}
    base = {"ProfileID": 1, "RelativeProfileList": {"RelativeProfile": profile}}
    data = {
        "MarketSegmentList": {"MarketSegment": market},
        "PhysicalSegmentList": {"PhysicalSegment": segments},
        "ProfileSet": {"BaseProfileList": {"BaseProfile": base}},
        "TransmissionAllocationList": {"TransmissionAllocation": allocations},
    }
    flags = {"TestFlag": str(authority.test_flag).lower(), "TransactionType": "Normal"}
    return {"Tag": {**tag_id(tag), "TagData": data, "ContactInfo": {"Contact": tag.pse}, **flags}}


@dataclass(frozen=True)
class Message:
    """A call from the authority, or its answer to one of ours."""

    method: str
    tag_id: str | None
    security_key: str
    status: str | None  # of the tag
    comment: str | None
    error_code: str | None
    is_success: bool
    changes: tuple[ProfileChange, ...]
    requests: Mapping[int, str] = field(default_factory=dict)  # the statuses of later requests, by number


def read_message(body: bytes, login: Login | None = None, new_tag_request: int = 0) -> Message:
    """Elements are found by name, in any namespace and order. Raises FieldError."""
    if len(body) > MOST_MESSAGE_BYTES:
        raise FieldError("body", f"is over the limit of {MOST_MESSAGE_BYTES:,} bytes")
    try:
        root = fromstring(body, forbid_dtd=True)
    except DefusedXmlException:
        raise FieldError("body", "must have no DTD") from None
    except (ParseError, ValueError, LookupError) as error:
        raise FieldError("body", f"is not well-formed XML: {remark(str(error))}") from None
    if (call := root.find("{*}Body/*")) is None:
        raise FieldError("body", "is not a SOAP envelope with a message in it")
    number = _request_number(call)
    status, requests = _statuses(call, number, new_tag_request)
    changes = tuple(islice(chain(_relative_changes(call), _absolute_changes(call, number)), _MOST_BLOCKS + 1))
    if len(changes) > _MOST_BLOCKS:
        raise FieldError("body", f"has more than {_MOST_BLOCKS} blocks of changes")
    area, pse, code, sink = (_text(call, f"{{*}}TagID/{{*}}{name}") for name in _TAG_ID)
    words = _text(call, "{*}Description") or _text(call, "{*}Notes") or _text(call, "{*}faultstring")
    return Message(
        method=call.tag.rpartition("}")[2],
        tag_id=remark(f"{area}_{pse}{code}_{sink}") if code else None,
        security_key=_text(call, "{*}SecurityKey"),
        status=status,
        comment=remark(words, login) or None,
        error_code=_text(call, "{*}Error/{*}Code") or None,
        is_success=_text(call, "{*}ReturnState/{*}State").upper() == "SUCCESS",
        changes=changes,
        requests=requests,
    )


def _text(parent: Element, path: str) -> str:
    return (parent.findtext(f".//{path}") or "").strip()


def _request_number(call: Element) -> int | None:
    """The request that the message is about. A profile change is a request of its own."""
    for name in ("RequestRef", "RequestID"):
        if (found := call.find(f"{{*}}{name}")) is not None:
            return _whole(name, found.text)
    return None


def _statuses(call: Element, number: int | None, new_tag_request: int) -> tuple[str | None, dict[int, str]]:
    """That of the tag, and those of later requests."""
    status = _status(call, names_a_request=number is not None)
    requests = {each: "CONFIRMED" for each in _numbers_in_force(call) if each != new_tag_request}
    if number is None or number == new_tag_request:
        return status, requests
    if status:
        requests[number] = status
    elif call.find(".//{*}ProfileChange") is None:  # that form has no resolution to wait for
        requests.setdefault(number, "PENDING")
    # Only a tag can be terminated, whichever request asked for that.
    return status if status == "TERMINATED" else None, requests


def _status(call: Element, *, names_a_request: bool) -> str | None:
    for name in ("RequestStatus", "RequestState"):
        if word := _text(call, f"{{*}}{name}").upper():
            status = _REQUEST_WORDS.get(word, word) if names_a_request else word
            if status not in TAG_RANK:
                raise FieldError(name, f"{shown(word)} is not the state of a tag")
            return status
    return None


def _numbers_in_force(parent: Element) -> list[int]:
    return [_whole("RequestID", each.text) for each in parent.iterfind(".//{*}RequestIDList/{*}RequestID")]


def _absolute_changes(call: Element, number: int | None) -> Iterator[ProfileChange]:
    """What a request asks for. In a resolution, what the listed requests come to counts as the last one's."""
    profiles = [(each, number) for each in call.iterfind(".//{*}ExceptionProfileChangeList")]
    profiles += [
        (each, max(_numbers_in_force(each), default=number)) for each in call.iterfind(".//{*}ExceptionProfileSet")
    ]
    for profile, request in profiles:
        for block in profile.iterfind(".//{*}AbsoluteBlock"):
            if request is None:
                raise FieldError("RequestID", "is needed with an ExceptionProfile")
            start, stop = (_utc_time(block, name) for name in ("AbsoluteStart", "AbsoluteStop"))
            if stop < start:
                raise FieldError("AbsoluteStop", "is before AbsoluteStart")
            yield ProfileChange(request=request, start=start, stop=stop, mw=_count(block, "MWLevel"))


def _relative_changes(call: Element) -> Iterator[ProfileChange]:
    for change in call.iterfind(".//{*}ProfileChange"):
        request = _count(change, "RequestID")
        for profile in change.iterfind(".//{*}RelativeProfile"):
            for base in profile.iterfind("{*}DateTimeList/{*}DateTime"):
                for block in profile.iterfind("{*}RelativeBlockList/{*}RelativeBlock"):
                    start, stop = (_moment(base, block, name) for name in ("RelativeStart", "RelativeStop"))
                    yield ProfileChange(request=request, start=start, stop=stop, mw=_count(block, "MWLevel"))


def _count(parent: Element, name: str) -> int:
    return _whole(name, _text(parent, f"{{*}}{name}"))


def _whole(name: str, text: str | None) -> int:
    if not (found := re.fullmatch(r"\s*(\d{1,9})(\.0*)?\s*", text or "", re.ASCII)):
        raise FieldError(name, f"{shown(text or '')} is not a whole number")
    return int(found[1])


def _utc_time(block: Element, name: str) -> datetime:
    text = _text(block, f"{{*}}{name}/{{*}}DateTime")
    try:
        return read_instant(f"{text}Z" if _WITHOUT_ZONE.fullmatch(text) else text)
    except ValueError as error:
        raise FieldError(name, str(error)) from None


def _moment(base: Element, block: Element, name: str) -> datetime:
    text = _text(block, f"{{*}}{name}/{{*}}TimeOffset")
    offset = _OFFSET.fullmatch(text)
    if not offset:
        raise FieldError(name, f"{shown(text)} is not an offset such as PT5M")
    hours, minutes, seconds = (int(each or 0) for each in offset.groups())
    try:
        return read_instant(base.text) + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    except ValueError as error:
        raise FieldError("DateTime", str(error)) from None
