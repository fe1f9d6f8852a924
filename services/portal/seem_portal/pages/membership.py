"""Admitting participants to each market, and the companies behind them."""

from functools import partial

from seem_common.auth.tokens import Role
from seem_portal.api import Row, part
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import number, when, words
from seem_portal.widgets.forms import REASON, Field, ask, given
from seem_portal.widgets.layout import button, panel, with_warnings
from seem_portal.widgets.tables import Column, DataTable, state
from seem_portal.widgets.uploads import upload_button

_CODE = Field("code", "Code", required=True)
_NAME = Field("name", "Name")
_WHO = [Column("code", "Code"), Column("name", "Name", width=200)]
_STATUS = Column("status", "Status", state, 120)
_EFFECTS = {
    "suspend": "Its open orders are cancelled, and new ones are refused.",
    "reinstate": "It can trade again. Its cancelled orders stay cancelled.",
    "terminate": "This is final. Its open orders are cancelled, and it loses access to its records.",
}


def _person(name: str, label: str) -> list[Field]:
    return [Field(f"{name}.{each}", f"{label}: {each}") for each in ("name", "title", "email", "phone")]


def _people(name: str, label: str, record: Row) -> list[Field]:
    """Room for those on record, and one more."""
    places = range(len(record.get(name, [])) + 1)
    return [field for place in places for field in _person(f"{name}[{place}]", f"{label} {place + 1}")]


def _spread(record: Row) -> Row:
    lists = ("contacts", "confidential_readers")
    return record | {f"{name}[{place}]": each for name in lists for place, each in enumerate(record.get(name, []))}


def _request_body(values: Row, record: Row) -> Row:
    """A person whose fields are all empty is left out. What the form does not show of the others is kept."""
    before = _spread(record)
    body: Row = {}
    for name, value in values.items():
        if isinstance(value, dict):
            value = given((before.get(name) or {}) | value) if any(value.values()) else None
        if "[" in name:
            body.setdefault(name.partition("[")[0], []).extend([value] if value else [])
        else:
            body[name] = value
    return given(body)


def _naming_fields(record: Row) -> list[Field]:
    """Only a new record is asked for its code."""
    return [_NAME] if record else [_CODE, _NAME]


def _add_decision(context: PageContext, table: DataTable, path: str, verb: str, *statuses: str) -> None:
    async def decide(row: Row) -> None:
        async def submit(values: Row) -> None:
            await context.api.send("POST", f"{path}/{row['code']}/{verb}", given(values))

        dated = Field("effective_from", "From the interval", "time", help="Leave it empty to terminate at once")
        fields = [REASON, dated] if verb == "terminate" else [REASON]
        await ask(context, f"{words(verb)} {row['code']}", fields, submit, verb=words(verb), explanation=_EFFECTS[verb])

    table.action(words(verb), decide, lambda row: row["status"] in statuses)


async def _edit(context: PageContext, path: str, fields: list[Field], record: Row) -> None:
    async def save(values: Row) -> str:
        method, where = ("PUT", f"{path}/{record['code']}") if record else ("POST", path)
        saved = await context.api.send(method, where, _request_body(values, record))
        missing = [f"It still needs: {', '.join(saved['missing'])}."] if saved.get("missing") else []
        done = f"{saved['code']} is {saved['status']}."
        return with_warnings(done, {"warnings": [*missing, *saved.get("warnings", [])]})

    title = f"Change {record['code']}" if record else "New participant"
    needs = "Each person needs a name, an email and a phone."
    await ask(context, title, [*_naming_fields(record), *fields], save, _spread(record), explanation=needs)


async def _participants(context: PageContext) -> None:
    async def edit(record: Row) -> None:
        network = (await context.api.get("/network"))["network"]
        locations = sorted(each["code"] for each in network["locations"])
        providers = sorted({zone["provider"] for zone in network["zones"]})
        fields = [
            Field("agreement_date", "Agreement date", "date"),
            Field("sources", "Sources", "many", locations),
            Field("sinks", "Sinks", "many", locations),
            Field("nfeets_agreements", "NFEETS agreements", "codes", help=f"It needs all of: {', '.join(providers)}"),
            Field("enabling_agreements", "Enabling agreements", "codes", help="It needs three that are not affiliates"),
            Field("affiliates", "Affiliates", "codes"),
            *_people("contacts", "Contact", record),
            *_person("security_admin", "Security administrator"),
            *_people("confidential_readers", "Confidential reader", record),
        ]
        await _edit(context, "/participants", fields, record)

    async def call_off(row: Row) -> None:
        submit = partial(context.api.send, "POST", f"/participants/{row['code']}/withdraw-termination")
        await ask(context, f"Call off the termination of {row['code']}", [REASON], submit, verb="Call it off")

    with panel("The 15-minute market", "A participant is pending until nothing is missing") as bar:
        columns = [*_WHO, _STATUS, Column("sources", "Sources", width=200), Column("sinks", "Sinks", width=200)]
        columns.append(Column("missing", "Missing", wide=True))
        columns += [Column("warnings", "To check", wide=True), Column("terminates_at", "Terminates", when)]
        table = DataTable(context, columns, rows=lambda: context.api.items("/participants"), key="code", height=13)
        table.action("Change", edit, lambda row: row["status"] != "terminated")
        _add_decision(context, table, "/participants", "suspend", "active", "pending")
        _add_decision(context, table, "/participants", "reinstate", "suspended")
        _add_decision(context, table, "/participants", "terminate", "active", "pending", "suspended")
        table.action("Call off", call_off, lambda row: bool(row["terminates_at"]))
    with bar:
        columns = [Column("row", "Row", number), *_WHO, Column("sources", "Sources"), Column("sinks", "Sinks")]
        columns.append(Column("missing", "Missing", wide=True, wraps=True))
        upload_button(context, "Import participants", "/participants/uploads", columns, "of the template")
        button(context, "New participant", lambda: edit({}), main=True)
    _draw_companies(context)


def _draw_companies(context: PageContext) -> None:
    async def edit(record: Row) -> None:
        async def save(values: Row) -> None:
            code = values.pop("code", None) or record["code"]
            await context.api.send("PUT", f"/entities/{part(code)}", _request_body(values, record))

        fields = [Field("is_member", "A member", "flag"), Field("providers", "Transmission providers", "codes")]
        fields = [*_naming_fields(record), *fields, *_people("contacts", "Contact", record)]
        await ask(context, f"Change {record['code']}" if record else "New company", fields, save, _spread(record))

    with panel("Companies", "Which are members, and which providers each holds") as bar:
        columns = [*_WHO, Column("is_member", "Member"), Column("providers", "Providers"), Column("agents", "Agents")]
        DataTable(context, columns, rows=lambda: context.api.items("/entities"), key="code", height=7).action(
            "Change", edit
        )
    with bar:
        button(context, "New company", lambda: edit({}))


async def _auction_participants(context: PageContext) -> None:
    path = "/auction-participants"

    async def edit(record: Row) -> None:
        fields = [
            Field("agreement_signed_on", "Agreement signed", "date", required=True),
            Field("is_bidder", "A bidder", "flag"),
            Field("is_offeror", "An offeror", "flag"),
        ]
        await _edit(context, path, [*fields, *_people("contacts", "Contact", record)], record)

    with panel("The Energy Auction") as bar:
        columns = [*_WHO, _STATUS, Column("is_bidder", "Bidder"), Column("is_offeror", "Offeror")]
        columns += [Column("agreement_signed_on", "Agreement signed"), Column("reason", "Reason", wide=True)]
        table = DataTable(context, columns, rows=lambda: context.api.items(path), key="code", height=22)
        table.action("Change", edit)
        _add_decision(context, table, path, "suspend", "active")
        _add_decision(context, table, path, "reinstate", "suspended")
    with bar:
        button(context, "New participant", lambda: edit({}), main=True)


PAGE = PortalPage("/admission", "Admission", _participants, [Role.ADMIN])
AUCTION_PAGE = PortalPage("/auction-admission", "Auction admission", _auction_participants, [Role.AUCTION_ADMIN])
