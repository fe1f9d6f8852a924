"""The auction's calendar and its register. Their owners and their consumers keep every version alike."""

from typing import Any

from sqlalchemy import Column, Integer, MetaData, Select, Table, Text, exists, select

from seem_common.db.database import Session
from seem_common.db.schema import COMMON_MIGRATIONS, TableSet
from seem_common.events.auction import AuctionDayChanged, AuctionParticipantChanged
from seem_market.auction.schedule import Schedule
from seem_market.calendar import Calendar


def _copy(name: str) -> tuple[Table, TableSet]:
    key, version = Column("key", Text, primary_key=True), Column("version", Integer, primary_key=True)
    table = Table(name, MetaData(), key, version, Column("document", Text, nullable=False))
    return table, TableSet(name, table.metadata, COMMON_MIGRATIONS / name)


days, CALENDAR_TABLES = _copy("auction_days")
register, REGISTER_TABLES = _copy("auction_register")


def newest(table: Table) -> Select[*tuple[Any, ...]]:
    later = table.alias()
    return select(table).where(~exists().where(later.c.key == table.c.key, later.c.version > table.c.version))


async def store_version(session: Session, event: AuctionDayChanged | AuctionParticipantChanged) -> None:
    row = {"key": event.key, "version": event.version, "document": event.model_dump_json()}
    await session.insert_new(days if isinstance(event, AuctionDayChanged) else register, row)


async def read_edits(session: Session) -> list[AuctionDayChanged]:
    return [AuctionDayChanged.model_validate_json(row["document"]) for row in await session.rows(newest(days))]


async def read_schedule(session: Session) -> Schedule:
    edits = await read_edits(session)
    calendar = Calendar({each.day: each.is_business_day for each in edits})
    return Schedule(calendar, frozenset(each.day for each in edits if each.is_delivery_day))


async def find_registration(session: Session, code: str) -> AuctionParticipantChanged | None:
    row = await session.row(newest(register).where(register.c.key == code))
    return AuctionParticipantChanged.model_validate_json(row["document"]) if row else None


async def read_register(session: Session) -> dict[str, AuctionParticipantChanged]:
    rows = await session.rows(newest(register).order_by(register.c.key))
    return {row["key"]: AuctionParticipantChanged.model_validate_json(row["document"]) for row in rows}
