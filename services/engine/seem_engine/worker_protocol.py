"""What the engine and its worker say to each other: one JSON object a line, over the worker's standard streams."""

from pydantic import BaseModel

from seem_market.case import Case
from seem_market.network import Network
from seem_market.result import Result


class Hello(BaseModel):
    engine_version: str


class Clearing(BaseModel):
    case: Case
    seed: int
    time_limit_s: float


class Job(BaseModel):
    prepare: Network | None = None
    clear: Clearing | None = None


class Reply(BaseModel):
    result: Result | None = None
    refusal: str | None = None
    """Why a clearing has no result."""
