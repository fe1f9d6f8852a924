"""Network: versions of the map, and the participants with their sources and sinks."""

from seem_common.events.engine import ResendRequested
from seem_common.service import Service
from seem_common.versions import MAP_TABLES, REGISTRY_TABLES
from seem_network.api import router
from seem_network.handlers import resend
from seem_network.store import stored_events

SERVICE = Service(
    "network", [MAP_TABLES, REGISTRY_TABLES], router, handlers={ResendRequested: resend}, stored_events=stored_events
)
