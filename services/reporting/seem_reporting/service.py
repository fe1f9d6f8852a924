"""Reporting: read models built from events, and the reports, postings and public lists that are made of them."""

from seem_common.events.postings import PostingsDue
from seem_common.http.routes import joined
from seem_common.service import Service
from seem_common.trail import TRAIL_TABLES
from seem_common.versions import MAP_TABLES, PROFILE_TABLES, REGISTRY_TABLES
from seem_reporting import api, directory, notices
from seem_reporting.handlers import HANDLERS
from seem_reporting.machinery import api as reports_api
from seem_reporting.machinery.definition import register
from seem_reporting.machinery.poster import keep_call, post_reports
from seem_reporting.records import fold
from seem_reporting.reports import REPORTS
from seem_reporting.tables import TABLES

register(*REPORTS)

SERVICE = Service(
    "reporting",
    [TABLES, MAP_TABLES, REGISTRY_TABLES, PROFILE_TABLES, TRAIL_TABLES],
    joined(api.router, reports_api.router, directory.router, notices.router),
    handlers={**HANDLERS, PostingsDue: keep_call},
    jobs=[fold, post_reports],
)
