"""The calls to an OASIS node. Each is for one customer's requests in one interval, and raises CallError."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from seem_common.integrations.http_client import remark
from seem_common.integrations.oasis import SUCCESS, Node, Row, write_time
from seem_market.values import exact_number
from seem_tagging.delivery import Delivery
from seem_tagging.logins import Account
from seem_tagging.state_machines import ENDED, LEG_STATUSES, OFFERED, Action, Answer, Reservation

_REQUEST_COLUMNS = (
    "CONTINUATION_FLAG",
    "SELLER_CODE",
    "SELLER_DUNS",
    "PATH_NAME",
    "POINT_OF_RECEIPT",
    "POINT_OF_DELIVERY",
    "SOURCE",
    "SINK",
    "CAPACITY_REQUESTED",
    "SERVICE_INCREMENT",
    "TS_CLASS",
    "TS_TYPE",
    "TS_PERIOD",
    "TS_WINDOW",
    "TS_SUBCLASS",
    "STATUS_NOTIFICATION",
    "START_TIME",
    "STOP_TIME",
    "BID_PRICE",
    "PRECONFIRMED",
    "ANC_SVC_LINK",
    "POSTING_REF",
    "SALE_REF",
    "REQUEST_REF",
    "DEAL_REF",
    "CUSTOMER_COMMENTS",
    "REQUEST_TYPE",
    "RELATED_REF",
)
_CHANGE_COLUMNS = ("CONTINUATION_FLAG", "ASSIGNMENT_REF", "STATUS", "STATUS_COMMENTS")
_NO_ROW = Answer("lost", "the node's answer had no row for it")


class Request(NamedTuple):
    delivery: Delivery
    leg: Reservation


async def call_node(node: Node, account: Account, action: Action, requests: Sequence[Request]) -> list[Answer]:
    if action == "submit":
        return await _submit(node, account, requests)
    if action == "look":
        return await _look(node, account, requests)
    refs = [leg.assignment_ref or "" for _, leg in requests]
    return await _change(node, account, refs, "CONFIRMED" if action == "confirm" else "WITHDRAWN")


async def _submit(node: Node, account: Account, requests: Sequence[Request]) -> list[Answer]:
    rows = await node.upload("transrequest", account.login, _REQUEST_COLUMNS, [_row(node, *each) for each in requests])
    by_ref = {row.get("REQUEST_REF"): row for row in rows}

    def answer(row: Row | None) -> Answer:
        if row and row["RECORD_STATUS"] != SUCCESS:
            return Answer("refused", _complaint(row, account))
        if row and row.get("ASSIGNMENT_REF"):
            return Answer("seen", status="QUEUED", assignment_ref=remark(row["ASSIGNMENT_REF"]))
        return _NO_ROW

    return [answer(by_ref.get(leg.request_ref)) for _, leg in requests]


def _row(node: Node, delivery: Delivery, leg: Reservation) -> Row:
    return {
        "CONTINUATION_FLAG": "N",
        "SELLER_CODE": node.code,
        "SELLER_DUNS": node.endpoint.duns,
        "PATH_NAME": leg.segment,
        "POINT_OF_RECEIPT": leg.por,
        "POINT_OF_DELIVERY": leg.pod,
        "SOURCE": delivery.source,
        "SINK": delivery.sink,
        "CAPACITY_REQUESTED": str(delivery.mw),
        **node.endpoint.product.columns,
        **_window(delivery),
        "BID_PRICE": "0",
        "PRECONFIRMED": "YES" if node.endpoint.preconfirmed else "NO",
        "REQUEST_REF": leg.request_ref,
        "DEAL_REF": leg.request_ref.partition("-")[0],
        "REQUEST_TYPE": "ORIGINAL",
    }


def _window(delivery: Delivery) -> dict[str, str]:
    return {"START_TIME": write_time(delivery.interval_start), "STOP_TIME": write_time(delivery.end)}


async def _look(node: Node, account: Account, requests: Sequence[Request]) -> list[Answer]:
    """One query finds them all, and each is then picked out by our own reference."""
    filters = {"CUSTOMER_CODE": account.code, **_window(requests[0].delivery)}
    if len(requests) == 1:
        filters["REQUEST_REF"] = requests[0].leg.request_ref
    found: defaultdict[str, dict[str, Row]] = defaultdict(dict)
    for row in await node.query("transstatus", account.login, ("REQUEST_REF", "ASSIGNMENT_REF", "STATUS"), **filters):
        found[row["REQUEST_REF"]].setdefault(remark(row["ASSIGNMENT_REF"]), row)

    repeats = [ref for _, leg in requests for ref in _live_repeats(leg, found[leg.request_ref])]
    answers = await _change(node, account, repeats, "WITHDRAWN") if repeats else []
    not_withdrawn = {ref for ref, answer in zip(repeats, answers, strict=True) if answer.kind != "seen"}
    return [_state(each, found[each.leg.request_ref], not_withdrawn, account) for each in requests]


def _live_repeats(leg: Reservation, rows: dict[str, Row]) -> list[str]:
    """They can be told from the original only once its number is stored."""
    if leg.assignment_ref is None:
        return []
    return [ref for ref, row in rows.items() if ref != leg.assignment_ref and row["STATUS"].upper() not in ENDED]


def _state(request: Request, rows: dict[str, Row], not_withdrawn: set[str], account: Account) -> Answer:
    ref = request.leg.assignment_ref or min(rows, key=lambda ref: rows[ref]["STATUS"].upper() in ENDED, default=None)
    if ref is None or ref not in rows:
        return Answer("absent")
    row = rows[ref]
    status = row["STATUS"].upper()
    if status not in LEG_STATUSES or not ref:
        return Answer("lost", f"the node gave the unknown status {remark(status)}, or no ASSIGNMENT_REF")
    return Answer(
        "seen",
        remark(row.get("STATUS_COMMENTS", ""), account.login) or None,
        status,
        assignment_ref=ref,
        shortfall=_shortfall(row, status, request.delivery.mw),
        surplus=tuple(sorted(not_withdrawn & rows.keys())),
    )


def _shortfall(row: Row, status: str, mw: int) -> str | None:
    if status not in (*OFFERED, "CONFIRMED"):
        return None
    try:
        granted = exact_number(row.get("CAPACITY_GRANTED") or (0 if status == "COUNTEROFFER" else mw))
        price = exact_number(row.get("OFFER_PRICE") or 0)
    except ValueError:
        return f"is {status} on terms that cannot be read"
    if granted < mw:
        return f"was {'counter-offered' if status == 'COUNTEROFFER' else 'granted'} {granted} MW of {mw}"
    return f"was offered at a price of {price}, but NFEETS is free" if price > 0 else None


async def _change(node: Node, account: Account, refs: Sequence[str], status: str) -> list[Answer]:
    changes = [{"CONTINUATION_FLAG": "N", "ASSIGNMENT_REF": ref, "STATUS": status} for ref in refs]
    rows = await node.upload("transcust", account.login, _CHANGE_COLUMNS, changes)
    by_ref = {row.get("ASSIGNMENT_REF"): row for row in rows}

    def answer(row: Row | None) -> Answer:
        if row is None:
            return _NO_ROW
        if row["RECORD_STATUS"] != SUCCESS:  # its status has moved on, and a look will say where to
            return Answer("lost", _complaint(row, account))
        return Answer("seen", status=status)

    return [answer(by_ref.get(ref)) for ref in refs]


def _complaint(row: Row, account: Account) -> str:
    return remark(row.get("ERROR_MESSAGE") or f"status {row['RECORD_STATUS']}", account.login)
