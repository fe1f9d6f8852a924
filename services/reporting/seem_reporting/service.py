"""Reporting: read models built from events, and the reports, postings and public lists that are made of them."""

from seem_common.auth.audit_log import AUDIT_LOG_TABLES
from seem_common.events.postings import PostingsDue
from seem_common.http.routes import joined
from seem_common.market_state.replicas import MAP_TABLES, PROFILE_TABLES, REGISTRY_TABLES
from seem_common.service import Service
from seem_reporting import api
from seem_reporting.auction.service import PART as AUCTION
from seem_reporting.audit.service import PART as AUDIT
from seem_reporting.framework import api as reports_api
from seem_reporting.framework import export_api
from seem_reporting.framework.definition import register
from seem_reporting.framework.export_store import prune_exports
from seem_reporting.framework.export_worker import make_exports
from seem_reporting.framework.publisher import post_reports, store_due_postings
from seem_reporting.public import directory, notices
from seem_reporting.read_models.handlers import HANDLERS
from seem_reporting.read_models.records import compact
from seem_reporting.reports import REPORTS
from seem_reporting.tables import TABLES

register(*REPORTS)

SERVICE = Service(
    "reporting",
    [TABLES, MAP_TABLES, REGISTRY_TABLES, PROFILE_TABLES, AUDIT_LOG_TABLES],
    joined(api.router, reports_api.router, export_api.router, directory.router, notices.router),
    handlers={**HANDLERS, PostingsDue: store_due_postings},
    jobs=[compact, post_reports, make_exports, prune_exports],
).including(AUCTION, AUDIT)
