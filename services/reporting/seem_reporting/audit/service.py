"""The auditor's part of reporting."""

from seem_common.events.engine import HistoryEdited, IntervalDecided, UnclearedTallied
from seem_common.http.routes import joined
from seem_common.service import Service
from seem_reporting.audit import api, register, reports, summaries
from seem_reporting.audit.gathering import EDITS, UNCLEARED, keep_link
from seem_reporting.audit.runs import run_screens
from seem_reporting.audit.tables import TABLES
from seem_reporting.machinery import definition

definition.register(*summaries.REPORTS, *reports.REPORTS)

PART = Service(
    "reporting",
    [TABLES],
    joined(api.router, register.router),
    handlers={IntervalDecided: keep_link, UnclearedTallied: UNCLEARED.keep, HistoryEdited: EDITS.keep},
    jobs=[run_screens],
)
