"""Errors as RFC 9457 problems, each with a stable code."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from typing import Self

from fastapi import Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field, ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from seem_common.auth.limits import LimitReachedError
from seem_common.db.database import CommitUnknownError, is_outage
from seem_common.db.group_commit import QueueFullError
from seem_common.market_state.gate import GateClosedError
from seem_common.observability.telemetry import log
from seem_market.values import FieldError, describe

MEDIA_TYPE = "application/problem+json"
_MOST_ERRORS = 50

STATUS_OF_CODE = {
    "bad_request": 400,
    "invalid_json": 400,
    "invalid_request": 400,
    "invalid_grant": 400,
    "unsupported_grant_type": 400,
    "otp_required": 400,
    "invalid_client": 401,
    "unauthenticated": 401,
    "forbidden": 403,
    "second_factor_required": 403,
    "sole_control": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "request_timeout": 408,
    "duplicate": 409,
    "gate_closed": 409,
    "not_open_yet": 409,
    "no_network": 409,
    "not_registered": 409,
    "order_cancelled": 409,
    "stale_version": 409,
    "last_admin": 409,
    "market_halted": 409,
    "still_failing": 409,
    "wrong_state": 409,
    "not_admitted": 409,
    "limit_reached": 409,
    "trading_stopped": 409,
    "body_too_large": 413,
    "nested_too_deeply": 413,
    "file_too_large": 413,
    "unsupported_media_type": 415,
    "invalid_input": 422,
    "invalid_location": 422,
    "volume_limit": 422,
    "trading_limit": 422,
    "invalid_file": 422,
    "idempotency_key_reused": 422,
    "too_many_requests": 429,
    "internal_error": 500,
    "unavailable": 503,
    "outcome_unknown": 503,
}


class Fault(BaseModel):
    field: str
    cause: str
    # Only for a spreadsheet.
    row: int | None = Field(default=None, exclude_if=lambda row: row is None)
    column: str | None = Field(default=None, exclude_if=lambda column: column is None)


class ProblemDocument(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    code: str
    detail: str
    errors: list[Fault]


class Problem(Exception):  # noqa: N818 (the RFC's word)
    def __init__(
        self,
        code: str,
        detail: str,
        errors: Sequence[FieldError] = (),
        headers: Mapping[str, str] | None = None,
        members: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.errors = errors
        self.headers = headers
        self.members = members or {}

    @classmethod
    def about(cls, code: str, field: str, cause: str) -> Self:
        error = FieldError(field, cause)
        return cls(code, str(error), [error])

    @classmethod
    def listing(cls, code: str, errors: Sequence[FieldError]) -> Self:
        return cls(code, "; ".join(map(str, errors[:3])), errors)

    def document(self) -> ProblemDocument:
        status = HTTPStatus(STATUS_OF_CODE[self.code])
        return ProblemDocument(
            title=status.phrase,
            status=status,
            code=self.code,
            detail=self.detail,
            errors=[Fault(**vars(error)) for error in self.errors],
        )

    def response(self) -> Response:
        body = json.dumps({**self.document().model_dump(), **self.members})  # ASCII, whatever the user sent
        return Response(body, STATUS_OF_CODE[self.code], self.headers, MEDIA_TYPE)


@contextmanager
def refused_as(code: str) -> Iterator[None]:
    """Give a rule's refusal a code of its own, in place of `invalid_input`."""
    try:
        yield
    except FieldError as error:
        raise Problem.about(code, error.field or "body", error.cause) from None


def as_problem(error: Exception) -> Problem:
    if isinstance(error, Problem):
        return error
    if isinstance(error, GateClosedError):
        return Problem.about("gate_closed", error.field, error.cause)
    if isinstance(error, LimitReachedError):
        return Problem("limit_reached", str(error))
    if isinstance(error, QueueFullError):
        return Problem("unavailable", str(error), headers={"Retry-After": "2"})
    if isinstance(error, FieldError):
        return Problem.about("invalid_input", error.field, error.cause)
    if isinstance(error, RequestValidationError):
        return Problem.listing("invalid_input", _field_errors(error))
    if isinstance(error, HTTPException):
        code = {404: "not_found", 405: "method_not_allowed"}.get(error.status_code, "bad_request")
        return Problem(code, error.detail, headers=error.headers)
    if isinstance(error, ClientDisconnect):
        return Problem("bad_request", "The request was cut short.")
    if is_outage(error):
        log.warning("outage", error=repr(getattr(error, "orig", error)))
        if isinstance(error, CommitUnknownError):
            detail = "The store was lost as it saved this. Look it up, or send it again with the same id."
            return Problem("outcome_unknown", detail, headers={"Retry-After": "2"})
        return Problem("unavailable", "The store cannot be reached. Try again.", headers={"Retry-After": "2"})
    log.error("request_failed", exc_info=error)
    return Problem("internal_error", "The request failed. The cause is in the server's log.")


def _field_errors(error: RequestValidationError) -> list[FieldError]:
    """FastAPI unpacks pydantic's error, and starts each place with `body` or `query`. Undo both."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError(each["type"], each["msg"], each.get("ctx")),
            loc=each["loc"][1:],
            input=None,
        )
        for each in error.errors()[:_MOST_ERRORS]
    ]
    described = describe(ValidationError.from_exception_data("request", details))
    return [FieldError(each.field or "body", each.cause) for each in described]
