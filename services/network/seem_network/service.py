"""Network: versions of the map, and the registry of participants."""

from seem_common.auth.audit_log import AUDIT_LOG_TABLES
from seem_common.events.engine import ResendRequested
from seem_common.http.routes import joined
from seem_common.market_state.replicas import MAP_TABLES, REGISTRY_TABLES
from seem_common.service import Service
from seem_network import api, participants_api, uploads
from seem_network.auction.service import PART as AUCTION
from seem_network.handlers import resend
from seem_network.participants import carry_out_terminations
from seem_network.store import stored_events

SERVICE = Service(
    "network",
    [MAP_TABLES, REGISTRY_TABLES, AUDIT_LOG_TABLES],
    joined(api.router, uploads.router, participants_api.router),
    handlers={ResendRequested: resend},
    jobs=[carry_out_terminations],
    stored_events=stored_events,
).including(AUCTION)
