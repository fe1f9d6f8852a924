"""Every error has a `code`. If the market refused the request, that is the code of its problem document."""

from collections.abc import Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx
from pydantic import ValidationError

from seem_client.models import Fault, ProblemDocument


class SeemError(Exception):
    response: httpx.Response | None = None
    """The refusal as it came. Its `X-Request-ID` header helps an operator to find it."""

    def __init__(
        self,
        code: str,
        detail: str,
        status: int | None = None,
        errors: Sequence[Fault] = (),
        retry_after_s: float | None = None,
    ) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
        self.status = status
        self.errors = errors
        self.retry_after_s = retry_after_s

    def __str__(self) -> str:
        return f"{self.code}: {self.detail}"


class InvalidInputError(SeemError):
    """`errors` names each field, row or column that is at fault."""


class AuthenticationError(SeemError):
    """The client id or the secret is wrong, or the client is disabled."""


class ForbiddenError(SeemError):
    """The client lacks the role, or may not act for that company."""


class NotFoundError(SeemError):
    """There is no such thing, or it is not yours."""


class ConflictError(SeemError):
    """The request is sound, but the market's state forbids it. For example, the gate has closed."""


class RateLimitError(SeemError):
    """There were too many requests, for longer than the client waits."""


class UnavailableError(SeemError):
    """The market gave no usable answer, and nothing was changed."""


class OutcomeUnknownError(SeemError):
    """A write may or may not have been stored. Look it up, or send it again with this `idempotency_key`."""

    idempotency_key: str | None = None


class FeedGapError(SeemError):
    """The events after your cursor are no longer kept."""


class SwitchTriggeredError(SeemError):
    """The dead man's switch ran out, so your orders were cancelled."""


class VerificationError(SeemError):
    """A webhook or a receipt does not hold."""


_OF_STATUS: dict[int, type[SeemError]] = {
    **dict.fromkeys([400, 413, 415, 422], InvalidInputError),
    401: AuthenticationError,
    403: ForbiddenError,
    404: NotFoundError,
    409: ConflictError,
    429: RateLimitError,
}


def refusal(response: httpx.Response) -> SeemError:
    status = response.status_code
    kind = _OF_STATUS.get(status, UnavailableError)
    try:
        problem = ProblemDocument.model_validate_json(response.content)
    except ValidationError:  # it is from a proxy, or the address is not the market's
        detail = f"{response.request.url.copy_with(query=None)} answered {status} {response.reason_phrase}."
        error = kind(f"http_{status}", detail, status, retry_after_s=_retry_after_s(response))
    else:
        error = kind(problem.code, problem.detail, status, problem.errors, _retry_after_s(response))
    error.response = response
    return error


def _retry_after_s(response: httpx.Response) -> float | None:
    given = response.headers.get("retry-after", "").strip()
    if given.isdecimal():
        return float(given)
    try:
        return (parsedate_to_datetime(given) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return None
