"""A client for traders, readers and transmission providers. `Client` and `AsyncClient` have the same methods."""

from seem_client.client import AsyncClient, Client
from seem_client.errors import (
    AuthenticationError,
    ConflictError,
    FeedGapError,
    ForbiddenError,
    InvalidInputError,
    NotFoundError,
    OutcomeUnknownError,
    RateLimitError,
    SeemError,
    SwitchTriggeredError,
    UnavailableError,
    VerificationError,
)
from seem_client.events import Event
from seem_client.verifying import check_receipt, verify_webhook

__all__ = [
    "AsyncClient",
    "AuthenticationError",
    "Client",
    "ConflictError",
    "Event",
    "FeedGapError",
    "ForbiddenError",
    "InvalidInputError",
    "NotFoundError",
    "OutcomeUnknownError",
    "RateLimitError",
    "SeemError",
    "SwitchTriggeredError",
    "UnavailableError",
    "VerificationError",
    "check_receipt",
    "verify_webhook",
]
