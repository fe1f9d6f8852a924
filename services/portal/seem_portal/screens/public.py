"""What anyone can see."""

from seem_portal.desk import Desk, Screen
from seem_portal.widgets.layout import panel
from seem_portal.widgets.tables import Column, Table, state

_NAME = [Column("code", "Code"), Column("name", "Name", width=240)]
_CONTACTS = Column(
    lambda row: "; ".join(", ".join(filter(None, each.values())) for each in row["contacts"]), "Contacts", wide=True
)


async def _participants(desk: Desk) -> None:
    with panel("The 15-minute market"):
        facts = [Column("status", "Status", state, 110), Column("is_member", "Member")]
        columns = [*_NAME, *facts, Column("agreement_date", "Agreement date"), _CONTACTS]
        Table(desk, columns, rows=lambda: desk.api.items("/public/participants"), height=14, is_live=False)
    with panel("Members"):
        columns = [*_NAME, Column("providers", "Transmission providers"), _CONTACTS]
        Table(desk, columns, rows=lambda: desk.api.items("/public/members"), is_live=False)
    with panel("The Energy Auction"):
        Table(desk, _NAME, rows=lambda: desk.api.items("/public/auction-participants"), is_live=False)


SCREENS = [Screen("/", "Participants", _participants)]
