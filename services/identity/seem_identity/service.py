"""Identity: entities, their users, API clients and agents, and the tokens that they get."""

from seem_common.auth.audit_log import AUDIT_LOG_TABLES
from seem_common.events.network import ParticipantRegistered
from seem_common.http.routes import joined
from seem_common.service import Service
from seem_identity import api, entities, entities_api, sign_in
from seem_identity.tables import TABLES
from seem_identity.throttle import forget_old_failures

SERVICE = Service(
    "identity",
    [TABLES, AUDIT_LOG_TABLES],
    joined(sign_in.router, api.router, entities_api.router),
    handlers={ParticipantRegistered: entities.follow_participant},
    jobs=[forget_old_failures],
    stored_events=entities.stored_events,
)
