from seem_common.auction.replicas import CALENDAR_TABLES
from seem_common.events.auction import AuctionDecided
from seem_common.http.routes import joined
from seem_common.service import Service
from seem_scheduler.auction import api, calendar, closing
from seem_scheduler.auction.tables import TABLES

PART = Service(
    "scheduler",
    [TABLES, CALENDAR_TABLES],
    joined(api.router, calendar.router),
    handlers={AuctionDecided: closing.record_outcome},
    jobs=[closing.close_auctions, closing.repeat_closings],
    stored_events=closing.stored_events,
)
