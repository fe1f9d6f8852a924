"""Intake: bids, offers and profiles."""

from seem_common.events.engine import IntervalDecided, OrdersDecided, ResendRequested
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.scheduler import HaltChanged, IntervalClosed
from seem_common.gate import SEAL_TABLES
from seem_common.service import Service
from seem_common.versions import MAP_TABLES, PROFILE_TABLES, REGISTRY_TABLES, keep_map, keep_participant
from seem_intake import handlers
from seem_intake.api import router
from seem_intake.tables import TABLES

SERVICE = Service(
    "intake",
    [TABLES, SEAL_TABLES, MAP_TABLES, REGISTRY_TABLES, PROFILE_TABLES],
    router,
    handlers={
        MapLoaded: keep_map,
        ParticipantRegistered: keep_participant,
        IntervalClosed: handlers.seal,
        ResendRequested: handlers.resend,
        OrdersDecided: handlers.record_results,
        IntervalDecided: handlers.record_unsolved,
        HaltChanged: handlers.keep_halt,
    },
    stored_events=handlers.stored_events,
)
