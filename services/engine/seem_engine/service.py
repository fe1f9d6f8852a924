"""Engine: clears each interval, and publishes its one outcome."""

from seem_common.auth.audit_log import AUDIT_LOG_TABLES
from seem_common.events.intake import IntakeSealed, OrdersChanged, ProfileChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.scheduler import IntervalClosed
from seem_common.events.transmission import LimitsFrozen, TransmissionSealed
from seem_common.http.routes import joined
from seem_common.market_state.replicas import (
    MAP_TABLES,
    PROFILE_TABLES,
    REGISTRY_TABLES,
    store_map,
    store_participant,
    store_profile,
)
from seem_common.service import Service
from seem_engine import api, handlers, parameters, public_api, receipts, replays_api
from seem_engine.auction.service import PART as AUCTION
from seem_engine.commitments import commit_to_seeds
from seem_engine.decider import decide_intervals, forget_decided, report_time_left
from seem_engine.history import watch_history
from seem_engine.outcomes import stored_events
from seem_engine.study.queue import analyse_intervals, run_study_queue
from seem_engine.tables import TABLES

SERVICE = Service(
    "engine",
    [TABLES, MAP_TABLES, REGISTRY_TABLES, PROFILE_TABLES, AUDIT_LOG_TABLES],
    joined(api.router, parameters.router, replays_api.router, public_api.router, receipts.router),
    handlers={
        MapLoaded: store_map,
        ParticipantRegistered: store_participant,
        ProfileChanged: store_profile,
        OrdersChanged: handlers.store_orders,
        IntervalClosed: handlers.note_closed,
        IntakeSealed: handlers.store_sealed,
        LimitsFrozen: handlers.store_sealed,
        TransmissionSealed: handlers.store_sealed,
    },
    jobs=[
        decide_intervals,
        forget_decided,
        report_time_left,
        analyse_intervals,
        run_study_queue,
        watch_history,
        commit_to_seeds,
    ],
    stored_events=stored_events,
).including(AUCTION)
