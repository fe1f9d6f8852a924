"""Reporting: read models, built from events."""

from seem_common.events.engine import ExchangesMatched
from seem_common.service import Service
from seem_reporting.api import router
from seem_reporting.handlers import keep_exchanges
from seem_reporting.tables import TABLES

SERVICE = Service("reporting", [TABLES], router, handlers={ExchangesMatched: keep_exchanges})
