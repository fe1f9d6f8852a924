"""Engine: clears each interval, and publishes its one outcome."""

from seem_common.events.intake import IntakeSealed, OrdersChanged, ProfileChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.scheduler import IntervalClosed
from seem_common.events.transmission import LimitsFrozen, TransmissionSealed
from seem_common.http.routes import joined
from seem_common.service import Service
from seem_common.trail import TRAIL_TABLES
from seem_common.versions import MAP_TABLES, PROFILE_TABLES, REGISTRY_TABLES, keep_map, keep_participant, keep_profile
from seem_engine import api, handlers, parameters, replays_api
from seem_engine.decider import decide_intervals, forget_decided, report_time_left
from seem_engine.history import watch_history
from seem_engine.outcomes import stored_events
from seem_engine.study.desk import analyse_intervals, keep_desk
from seem_engine.tables import TABLES

SERVICE = Service(
    "engine",
    [TABLES, MAP_TABLES, REGISTRY_TABLES, PROFILE_TABLES, TRAIL_TABLES],
    joined(api.router, parameters.router, replays_api.router),
    handlers={
        MapLoaded: keep_map,
        ParticipantRegistered: keep_participant,
        ProfileChanged: keep_profile,
        OrdersChanged: handlers.keep_orders,
        IntervalClosed: handlers.note_closed,
        IntakeSealed: handlers.keep_sealed,
        LimitsFrozen: handlers.keep_sealed,
        TransmissionSealed: handlers.keep_sealed,
    },
    jobs=[decide_intervals, forget_decided, report_time_left, analyse_intervals, keep_desk, watch_history],
    stored_events=stored_events,
)
