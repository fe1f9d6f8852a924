"""Intake: bids, offers and profiles."""

from seem_common.events.engine import IntervalDecided, OrdersDecided, ResendRequested
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.scheduler import HaltChanged, IntervalClosed
from seem_common.http.idempotency import ANSWER_TABLES, forget_old_answers
from seem_common.http.routes import joined
from seem_common.market_state.gate import SEAL_TABLES
from seem_common.market_state.replicas import MAP_TABLES, PROFILE_TABLES, REGISTRY_TABLES
from seem_common.service import Service
from seem_intake import api, handlers, membership, profiles, uploads
from seem_intake.auction.service import PART as AUCTION
from seem_intake.tables import TABLES
from seem_intake.tasks import run_tasks

SERVICE = Service(
    "intake",
    [TABLES, SEAL_TABLES, MAP_TABLES, REGISTRY_TABLES, PROFILE_TABLES, ANSWER_TABLES],
    joined(api.router, uploads.router, profiles.router),
    handlers={
        MapLoaded: membership.follow_map,
        ParticipantRegistered: membership.follow_participant,
        IntervalClosed: handlers.seal,
        ResendRequested: handlers.resend,
        OrdersDecided: handlers.record_results,
        IntervalDecided: handlers.record_unsolved,
        HaltChanged: handlers.store_halt,
    },
    jobs=[forget_old_answers, run_tasks],
    stored_events=handlers.stored_events,
).including(AUCTION)
