"""Transmission: ATC from OASIS, overrides, and loss rates and factors."""

from seem_common.events.engine import ResendRequested
from seem_common.events.network import MapLoaded
from seem_common.events.scheduler import IntervalClosed
from seem_common.http.routes import joined
from seem_common.market_state.gate import SEAL_TABLES
from seem_common.market_state.replicas import MAP_TABLES, store_map
from seem_common.service import Service
from seem_transmission import alarms, api, handlers, loss_uploads, losses_api, paths, pulls, readiness, uploads
from seem_transmission.tables import TABLES

SERVICE = Service(
    "transmission",
    [TABLES, SEAL_TABLES, MAP_TABLES],
    joined(
        api.router, uploads.router, losses_api.router, loss_uploads.router, pulls.router, readiness.router, paths.router
    ),
    handlers={MapLoaded: store_map, IntervalClosed: handlers.seal, ResendRequested: handlers.resend},
    jobs=[pulls.pull_atc, handlers.seal_late],
    stored_events=handlers.stored_events,
    checks=[alarms.check_providers],
)
