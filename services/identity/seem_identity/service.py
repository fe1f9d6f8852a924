"""Identity: entities, their users, API clients and agents, and the tokens that they get."""

from seem_common.auth.audit_log import AUDIT_LOG_TABLES
from seem_common.events.auction import AuctionParticipantChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.http.routes import joined
from seem_common.service import Service
from seem_identity import api, entities, entities_api, policies_api, second_factor_api, sign_in
from seem_identity.tables import TABLES
from seem_identity.throttle import forget_old_failures

SERVICE = Service(
    "identity",
    [TABLES, AUDIT_LOG_TABLES],
    joined(sign_in.router, second_factor_api.router, api.router, policies_api.router, entities_api.router),
    handlers={
        ParticipantRegistered: entities.follow_participant,
        MapLoaded: entities.follow_map,
        AuctionParticipantChanged: entities.follow_auction_participant,
    },
    jobs=[forget_old_failures],
    stored_events=entities.stored_events,
)
