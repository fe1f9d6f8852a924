"""Users, API clients and agents. A security administrator gets its own company's."""

from collections.abc import Awaitable
from operator import itemgetter

from seem_common.auth.tokens import ENTITY_ROLES, Role
from seem_portal.api import Row, part
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import instant, when, words
from seem_portal.pages.account_policy import OWNERS
from seem_portal.widgets.forms import Field, Filters, ask, given, named, show_facts
from seem_portal.widgets.layout import button, panel, with_warnings
from seem_portal.widgets.tables import Column, DataTable, pages_of, state

_MANAGERS = (Role.ADMIN, Role.SECURITY_ADMIN)
_CREDENTIALS_KEY = ("participant", "system", "provider")
_DESCRIPTION = Field("description", "Description")
_PASSWORD = Field("password", "Password", "password", help="12 to 256 characters", required=True)
_ACCOUNT = [
    Column("entity", "Company"),
    Column(lambda row: [words(role) for role in row["roles"]], "Roles", width=170),
    Column("description", "Description", wide=True),
    Column("created_at", "Made", when),
    Column(lambda row: "disabled" if row["disabled_at"] else "active", "Status", state, 110),
]


def _is_active(account: Row) -> bool:
    return not account["disabled_at"]


def _roles(context: PageContext) -> Field:
    own = ENTITY_ROLES if context.me["entity"] else context.me["roles"]
    return Field("roles", "Roles", "many", named(*map(str, Role if context.holds(Role.ADMIN) else own)), required=True)


def _new_account_fields(context: PageContext) -> list[Field]:
    if not context.holds(Role.ADMIN):
        return [_roles(context), _DESCRIPTION]
    company = Field("entity", "Company's code", help="For a company's staff")
    return [_roles(context), company, _DESCRIPTION]


def _account_table(context: PageContext, path: str, name: Column, filters: Filters) -> DataTable:
    key = str(name.source)

    async def change(account: Row) -> None:
        async def save(values: Row) -> None:
            if set(values["roles"]) == set(account["roles"]):
                del values["roles"]
            await context.api.send("PATCH", f"{path}/{part(account[key])}", values)

        await ask(context, f"Change {account[key]}", [_roles(context), _DESCRIPTION], save, account)

    async def disable(account: Row) -> None:
        async def confirmed(_values: Row) -> None:
            await context.api.send("DELETE", f"{path}/{part(account[key])}")

        warning = "It stops working at once, and cannot be enabled again."
        await ask(context, f"Disable {account[key]}", [], confirmed, verb="Disable", explanation=warning)

    table = DataTable(context, [name, *_ACCOUNT], pages=pages_of(context, path, filters.values), key=key, height=20)
    filters.changed = table.restart
    table.action("Change", change, _is_active)
    table.action("Disable", disable, _is_active)
    return table


def _company_filter(context: PageContext) -> Filters:
    return Filters([Field("entity", "Company")] if context.holds(Role.ADMIN) else [])


async def _users(context: PageContext) -> None:
    async def create(values: Row) -> str:
        made = await context.api.send("POST", "/users", given({"entity": context.me["entity"]} | values))
        return with_warnings("New user: done.", made)

    async def remove_second_factor(user: Row) -> None:
        path, title = (
            f"/users/{part(user['username'])}/second-factor",
            f"Remove the second factor of {user['username']}",
        )
        await ask(context, title, [], lambda _: context.api.send("DELETE", path), verb="Remove")

    async def reset(user: Row) -> None:
        path = f"/users/{part(user['username'])}"
        title = f"New password for {user['username']}"
        await ask(context, title, [_PASSWORD], lambda values: context.api.send("PATCH", path, values))

    fields = [Field("username", "Username", required=True), _PASSWORD, *_new_account_fields(context)]
    with panel("People who sign in") as bar:
        with bar:
            filters = _company_filter(context)
            button(context, "New user", lambda: ask(context, "New user", fields, create), main=True)
        table = _account_table(context, "/users", Column("username", "Username", width=180), filters)
        table.action("Reset password", reset, _is_active)
        table.action("Remove second factor", remove_second_factor, itemgetter("has_second_factor"))


async def _clients(context: PageContext) -> None:
    def show_secret(client: Row) -> None:
        facts = {"Client ID": client["client_id"], "Secret": client["client_secret"]}
        show_facts("The client's secret", facts, "Copy it now. It is not shown again.")

    async def create(values: Row) -> str:
        made = await context.api.send("POST", "/clients", given({"entity": context.me["entity"]} | values))
        show_secret(made)
        return with_warnings("New client: done.", made)

    async def replace_secret(client: Row) -> None:
        async def confirmed(_values: Row) -> None:
            show_secret(await context.api.send("POST", f"/clients/{part(client['client_id'])}/secret"))

        warning = f"The old secret of {client['client_id']} stops working at once."
        await ask(context, "Replace secret", [], confirmed, verb="Replace", explanation=warning)

    with panel("Programs that use the API") as bar:
        with bar:
            filters = _company_filter(context)
            button(
                context,
                "New client",
                lambda: ask(context, "New client", _new_account_fields(context), create),
                main=True,
            )
        table = _account_table(context, "/clients", Column("client_id", "Client ID", width=210), filters)
        table.action("Replace secret", replace_secret, _is_active)


async def _agents(context: PageContext) -> None:
    async def appoint(values: Row) -> Row:
        return await context.api.send("POST", "/agents", given(values))

    async def declare(row: Row) -> None:
        async def submit(values: Row) -> Row:
            path = f"/agents/{part(row['agent'])}/declaration"
            return await context.api.send("PUT", path, given(values), principal=row["principal"])

        fields = [
            Field("signed_on", "Signed on", "date", required=True),
            Field("signed_by", "Signed by", required=True),
        ]
        title = f"The Declaration of Authority for {row['agent']}"
        await ask(context, title, [*fields, Field("title", "Title")], submit, row["declaration"])

    async def end(row: Row) -> None:
        async def confirmed(_values: Row) -> None:
            await context.api.send("DELETE", f"/agents/{row['agent']}", principal=row["principal"])

        warning = f"{row['agent']} can no longer act for {row['principal']}. Its orders stay on the book."
        await ask(context, "End the appointment", [], confirmed, verb="End it", explanation=warning)

    fields = [Field("agent", "Agent's code", required=True), Field("relationship", "Relationship")]
    if context.holds(Role.ADMIN):
        fields.insert(0, Field("principal", "Principal's code", required=True))
    with panel("Appointments", "An agent's traders can act for its principal") as bar:
        columns = [
            Column("principal", "Principal"),
            Column("agent", "Agent"),
            Column("relationship", "Relationship", wide=True),
            Column(lambda row: (row["declaration"] or {}).get("signed_on", "None on record"), "Declaration", width=130),
            Column("appointed_at", "Appointed", when),
            Column("appointed_by", "By", width=180),
        ]
        table = DataTable(
            context,
            columns,
            rows=lambda: context.api.items("/agents"),
            key=lambda row: (row["principal"], row["agent"]),
            empty="No agent is appointed.",
        )
        table.action("Record the declaration", declare)
        table.action("End the appointment", end)
    with bar:
        button(context, "Appoint an agent", lambda: ask(context, "Appoint an agent", fields, appoint), main=True)


async def _credentials(context: PageContext) -> None:
    systems = {"oasis": "OASIS", "etag": "Tagging"}

    async def enter(row: Row | None = None) -> None:
        fields = [
            Field("system", "System", "one", systems, required=True),
            Field("provider", "Provider", help="For one OASIS node. Leave it empty for all"),
            Field("code", "Customer or PSE code", required=True),
            Field("username", "Username", required=True),
            Field("password", "Password", "password", required=True),
        ]
        if context.holds(Role.ADMIN):
            fields.insert(0, Field("participant", "Participant", required=True))
        await ask(
            context,
            "Enter credentials",
            fields,
            lambda values: context.api.send("PUT", "/credentials", given(values)),
            row,
        )

    async def delete(row: Row) -> None:
        async def confirmed(_values: Row) -> None:
            await context.api.send("DELETE", "/credentials", **{name: row[name] for name in _CREDENTIALS_KEY})

        warning = "Exchanges that need them will not be executed."
        await ask(context, "Delete credentials", [], confirmed, verb="Delete", explanation=warning)

    with panel("On file", "The market reserves and tags in a participant's name. A password is never shown") as bar:
        columns = [
            Column("participant", "Participant"),
            Column("system", "System", systems.__getitem__),
            Column(lambda row: row["provider"] or "All", "Provider"),
            Column("code", "Code"),
            Column(lambda row: "✓ Usable" if row["usable"] else "✕ Enter again", "Status", marked=True),
            Column("changed_at", "Changed", when),
            Column("changed_by", "By", width=180),
        ]
        pages = pages_of(context, "/credentials")
        table = DataTable(
            context, columns, pages=pages, key=itemgetter(*_CREDENTIALS_KEY), height=20, empty="None is on file."
        )
        table.action("Replace", enter)
        table.action("Delete", delete)
    with bar:
        button(context, "Enter credentials", enter, main=True)


async def _audit_log(context: PageContext) -> None:
    def load(cursor: str | None) -> Awaitable[Row]:
        return pages_of(context, f"/services/{filters.values()['service']}/audit-trail")(cursor)

    with panel("Who changed what") as bar:
        columns = [
            Column("changed_at", "When", instant),
            Column("changed_by", "Who", width=170),
            Column("entity", "Company"),
            Column("action", "Did", words, 160),
            Column("target", "To", width=190),
            Column("details", "Details", wide=True),
        ]
        table = DataTable(context, columns, pages=load, height=22)
    with bar:
        services = {
            "identity": "Accounts",
            "network": "Map and participants",
            "notifier": "Webhooks",
            "intake": "Trading limits",
        }
        filters = Filters([Field("service", "Of", "one", services)], {"service": "identity"})
    filters.changed = table.restart


PAGES = [
    PortalPage("/users", "Users", _users, (Role.ADMIN, *OWNERS)),
    PortalPage("/clients", "API clients", _clients, (Role.ADMIN, *OWNERS)),
    PortalPage("/agents", "Agents", _agents, _MANAGERS),
    PortalPage("/credentials", "OASIS and tag logins", _credentials, _MANAGERS),
    PortalPage("/trail", "Audit log", _audit_log, (*_MANAGERS, Role.AUDITOR, Role.REGULATOR)),
]
