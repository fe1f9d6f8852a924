"""Intake: bids, offers, profiles, and the limits that companies set on them."""

from seem_common.auth.audit_log import AUDIT_LOG_TABLES
from seem_common.events.engine import IntervalDecided, OrdersDecided, ResendRequested
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.postings import PricePosted
from seem_common.events.scheduler import HaltChanged, IntervalClosed
from seem_common.http.idempotency import ANSWER_TABLES, forget_old_answers
from seem_common.http.routes import joined
from seem_common.market_state.gate import SEAL_TABLES
from seem_common.market_state.replicas import MAP_TABLES, PROFILE_TABLES, REGISTRY_TABLES
from seem_common.service import Service
from seem_intake import api, controls_api, dead_mans_switch, handlers, membership, profiles, uploads
from seem_intake.auction.service import PART as AUCTION
from seem_intake.tables import TABLES
from seem_intake.tasks import run_tasks

SERVICE = Service(
    "intake",
    [TABLES, SEAL_TABLES, MAP_TABLES, REGISTRY_TABLES, PROFILE_TABLES, ANSWER_TABLES, AUDIT_LOG_TABLES],
    joined(uploads.router, api.router, profiles.router, controls_api.router, dead_mans_switch.router),
    handlers={
        MapLoaded: membership.follow_map,
        ParticipantRegistered: membership.follow_participant,
        IntervalClosed: handlers.seal,
        ResendRequested: handlers.resend,
        OrdersDecided: handlers.record_results,
        IntervalDecided: handlers.record_unsolved,
        HaltChanged: handlers.store_halt,
        PricePosted: handlers.store_price,
    },
    jobs=[forget_old_answers, run_tasks, dead_mans_switch.watch_switches],
    stored_events=handlers.stored_events,
).including(AUCTION)
