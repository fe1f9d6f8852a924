"""Identity: users and API clients, and the tokens that they get."""

from seem_common.service import Service
from seem_identity.api import router
from seem_identity.tables import TABLES

SERVICE = Service("identity", [TABLES], router)
