"""What the engine and its worker say to each other: one JSON object a line, over the worker's standard streams."""

from decimal import Decimal

from pydantic import BaseModel

from seem_engine.auction.outcomes import Verdict
from seem_engine.study.models import Study
from seem_market.auction.case import AuctionCase
from seem_market.case import Case
from seem_market.network import Network
from seem_market.result import AtTimeLimit, Result


class Hello(BaseModel):
    engine_version: str


class Clearing(BaseModel):
    case: Case
    seed: int
    time_limit_s: float
    mip_gap: Decimal = Decimal(0)
    at_time_limit: AtTimeLimit = "no_matches"
    stop_by_s: float | None = None
    """On the monotonic clock, which both processes share. Unlike the limit, it holds if the worker restarts."""


class AuctionClearing(BaseModel):
    case: AuctionCase
    time_limit_s: float
    version: str | None = None
    """Of the engine whose rules apply. None is today's."""


class Job(BaseModel):
    prepare: Network | None = None
    clear: Clearing | None = None
    study: Study | None = None
    clear_auction: AuctionClearing | None = None


class Reply(BaseModel):
    result: Result | None = None
    refusal: str | None = None
    """Why a clearing has no result."""
    answer: str | None = None
    """To a study, as JSON. The engine passes it on unread, which keeps its event loop free."""
    bad_input: tuple[str, str] | None = None
    """The field and the cause."""
    is_late: bool = False
    auction: Verdict | None = None
