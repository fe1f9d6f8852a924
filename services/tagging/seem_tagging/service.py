"""Tagging: reserves each exchange's path and submits its e-Tag."""

from seem_common.auth.audit_log import AUDIT_LOG_TABLES
from seem_common.events.engine import ExchangesMatched
from seem_common.events.network import MapLoaded
from seem_common.http.routes import joined
from seem_common.market_state.replicas import MAP_TABLES, store_map
from seem_common.service import Service
from seem_tagging import alarms, api, credentials_api, store
from seem_tagging.driver import drive
from seem_tagging.etag import callbacks
from seem_tagging.tables import TABLES

SERVICE = Service(
    "tagging",
    [TABLES, MAP_TABLES, AUDIT_LOG_TABLES],
    joined(api.router, callbacks.router, credentials_api.router),
    handlers={MapLoaded: store_map, ExchangesMatched: store.take_matches},
    jobs=[drive],
    stored_events=store.stored_events,
    keeps_secrets=True,
    checks=[alarms.check_connections],
)
