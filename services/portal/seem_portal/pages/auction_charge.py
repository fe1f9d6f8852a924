"""The Energy Auction's administrative charge: its invoices, its rates and its yearly statements."""

from functools import partial

from seem_common.auth.tokens import AUCTION_OVERSEERS, TRADING_STAFF, Role
from seem_portal.api import Row, part
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import money, number, when
from seem_portal.widgets.forms import Field, ask, confirm, given
from seem_portal.widgets.layout import box, button, panel
from seem_portal.widgets.tables import Column, DataTable, pages_of


def _draw_invoices(context: PageContext) -> None:
    def path(invoice: Row) -> str:
        return f"/auction-charges/invoices/{part(invoice['id'])}/payment"

    async def mark_paid(invoice: Row) -> None:
        fields = [Field("paid_on", "Paid on", "date", help="By default, today"), Field("reference", "Reference")]
        title = f"{invoice['participant']} has paid ${money(invoice['amount'])}"
        await ask(context, title, fields, lambda values: context.api.send("PUT", path(invoice), given(values)))

    async def mark_unpaid(invoice: Row) -> str:
        await context.api.send("DELETE", path(invoice))
        return f"The invoice of {invoice['participant']} for {invoice['month']} is unpaid again."

    with panel("Invoices"):
        columns = [
            Column("month", "Month"),
            Column("participant", "Participant"),
            Column("issued_at", "Issued", when),
            Column("mwh", "MWh", number),
            Column("amount", "Amount $", money),
            Column(lambda row: row["payment"]["paid_on"] if row["payment"] else "Not yet", "Paid"),
        ]
        pages = pages_of(context, "/auction-charges/invoices", lambda: {"participant": context.participant})
        table = DataTable(context, columns, pages=pages, key="id", empty="None has been issued.")
    if context.holds(Role.AUCTION_ADMIN):
        table.action("Mark as paid", mark_paid, lambda invoice: not invoice["payment"])
        table.action("Mark as unpaid", mark_unpaid, lambda invoice: bool(invoice["payment"]))


def _draw_rates(context: PageContext) -> None:
    async def set_interest(values: Row) -> None:
        await context.api.send("PUT", f"/auction-charges/interest-rates/{part(values.pop('quarter'))}", values)

    with panel("Rates") as rates:
        columns = [Column("effective_from", "From"), Column("rate", "$/MWh", money)]
        DataTable(context, columns, pages=pages_of(context, "/public/auction-charges/rates"))
    with panel("Interest on refunds") as interest:
        columns = [Column("quarter", "Quarter"), Column("annual_pct", "% a year", money), Column("set_at", "Set", when)]
        DataTable(context, columns, pages=pages_of(context, "/auction-charges/interest-rates"), empty="None is set.")
    if context.holds(Role.AUCTION_ADMIN):
        with rates:
            fields = [
                Field("rate", "$/MWh", "money", required=True),
                Field("effective_from", "From", "date", required=True),
            ]
            submit = partial(context.api.send, "POST", "/auction-charges/rates")
            button(context, "Change the rate", partial(ask, context, "Change the rate", fields, submit))
        with interest:
            fields = [
                Field("quarter", "Quarter", help="Such as 2026-Q3", required=True),
                Field("annual_pct", "% a year", "money", required=True),
            ]
            button(context, "Set an interest rate", partial(ask, context, "Set an interest rate", fields, set_interest))


def _draw_statements(context: PageContext) -> None:
    async def post(values: Row) -> None:
        draft = await context.api.send("POST", "/auction-charges/statements", given(values) | {"dry_run": True})
        facts = "\n".join(f"{each.title}: {each.text(draft) or 'None'}" for each in columns)
        await confirm("Check the statement", facts, ["A statement is final."], "Post it")
        await context.api.send("POST", "/auction-charges/statements", given(values))

    with panel("Yearly statements") as bar:
        columns = [
            Column("year", "Year"),
            Column("recovered", "Recovered $", money),
            Column("costs", "Costs $", money),
            Column("shortfall_carried_forward", "Shortfall $", money),
            Column("overage", "Excess $", money),
            Column("interest", "Interest $", money),
            Column("refund_on", "Refund on"),
            Column("revised_rate", "Revised $/MWh", money),
        ]
        DataTable(context, columns, pages=pages_of(context, "/auction-charges/statements"), empty="None is posted.")
    if context.holds(Role.AUCTION_ADMIN):
        fields = [
            Field("year", "Year", "whole", required=True),
            Field("costs", "Costs $", "money", required=True),
            Field("revised_rate", "Revised $/MWh", "money"),
            Field("refund_on", "Refund on", "date"),
        ]
        with bar:
            button(context, "Post a statement", partial(ask, context, "Post a statement", fields, post, verb="Check"))


async def _draw(context: PageContext) -> None:
    _draw_invoices(context)
    with box("columns"):
        _draw_rates(context)
    _draw_statements(context)


PAGE = PortalPage("/auction-charge", "Auction charge", _draw, (*TRADING_STAFF, *AUCTION_OVERSEERS))
