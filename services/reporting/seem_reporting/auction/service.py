from sqlalchemy import Table

from seem_common.auction.replicas import CALENDAR_TABLES, REGISTER_TABLES, store_version
from seem_common.bus.envelope import Event
from seem_common.db.keyset import scan_events
from seem_common.events.auction import (
    AuctionDayChanged,
    AuctionDecided,
    AuctionParticipantChanged,
    AwardAdjusted,
    ChargeInvoiced,
    ChargeStatementPosted,
)
from seem_common.http.idempotency import ANSWER_TABLES, forget_old_answers
from seem_common.http.routes import joined
from seem_common.service import Service
from seem_reporting.auction import awards, inquiries, invoices, public, rates, statements, tables
from seem_reporting.auction.reports import REPORTS
from seem_reporting.framework.definition import register

register(*REPORTS)

_OWN_RECORDS: dict[Table, type[Event]] = {
    tables.adjustments: AwardAdjusted,
    tables.invoices: ChargeInvoiced,
    tables.statements: ChargeStatementPosted,
}

PART = Service(
    "reporting",
    [tables.TABLES, CALENDAR_TABLES, REGISTER_TABLES, ANSWER_TABLES],
    joined(awards.router, public.router, rates.router, invoices.router, statements.router, inquiries.router),
    handlers={
        AuctionParticipantChanged: store_version,
        AuctionDayChanged: store_version,
        AuctionDecided: awards.store_result,
    },
    jobs=[invoices.issue_invoices, statements.watch_statements, forget_old_answers],
    stored_events=lambda runtime: scan_events(runtime, _OWN_RECORDS),
)
