from seem_common.auction.replicas import CALENDAR_TABLES, REGISTER_TABLES
from seem_common.events.auction import AuctionDayChanged, AuctionDecided, AuctionParticipantChanged, AuctionsClosed
from seem_common.http.idempotency import ANSWER_TABLES
from seem_common.http.routes import joined
from seem_common.service import Service
from seem_intake.auction import api, credit, handlers, uploads
from seem_intake.auction.tables import TABLES

PART = Service(
    "intake",
    [TABLES, CALENDAR_TABLES, REGISTER_TABLES, ANSWER_TABLES],
    joined(uploads.router, api.router, credit.router),
    handlers={
        AuctionParticipantChanged: handlers.follow_register,
        AuctionDayChanged: handlers.follow_calendar,
        AuctionsClosed: handlers.seal,
        AuctionDecided: handlers.record_results,
    },
    stored_events=handlers.stored_events,
)
