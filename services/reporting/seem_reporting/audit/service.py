"""The auditor's part of reporting."""

from seem_common.events.engine import HistoryEdited, IntervalCertified, IntervalDecided, UnclearedTallied
from seem_common.http.routes import joined
from seem_common.service import Service
from seem_reporting.audit import api, register, reports, summaries, summary_page, written_reports
from seem_reporting.audit.loader import CERTIFICATES, EDITS, UNCLEARED, store_link
from seem_reporting.audit.runs import run_screens
from seem_reporting.audit.tables import TABLES
from seem_reporting.framework import definition

definition.register(*summaries.REPORTS, *reports.REPORTS)

PART = Service(
    "reporting",
    [TABLES],
    joined(api.router, register.router, summary_page.router, written_reports.router),
    handlers={
        IntervalDecided: store_link,
        UnclearedTallied: UNCLEARED.store,
        HistoryEdited: EDITS.store,
        IntervalCertified: CERTIFICATES.store,
    },
    jobs=[run_screens],
)
