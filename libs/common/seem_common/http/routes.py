"""Routes that check the token first, then read a bounded body as exact JSON."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from hmac import compare_digest
from typing import Any, ClassVar, TypeVar

from fastapi import APIRouter, Depends, Request, Response, params
from fastapi.openapi.models import OAuthFlowClientCredentials, OAuthFlowPassword, OAuthFlows
from fastapi.requests import HTTPConnection
from fastapi.routing import APIRoute
from fastapi.security import OAuth2
from pydantic import BaseModel, SecretStr, ValidationError

from seem_common.auth.access import current_access
from seem_common.auth.tokens import Caller, InvalidTokenError, Role
from seem_common.http.problems import MEDIA_TYPE, Problem, ProblemDocument, as_problem, refused_as
from seem_common.observability.telemetry import REQUEST_SECONDS
from seem_common.observability.tracing import correlated, correlation_id
from seem_common.runtime import Runtime
from seem_market.strict_json import TooDeepError, parse_json
from seem_market.values import FieldError

API_PREFIX = "/api/v1"
NOT_CACHED = {"Cache-Control": "no-store"}
_BODY_WAIT_S = 60
_PUBLIC_BODY_BYTES = 16_384
_FLOWS = OAuthFlows(
    clientCredentials=OAuthFlowClientCredentials(tokenUrl=f"{API_PREFIX}/token"),
    password=OAuthFlowPassword(tokenUrl=f"{API_PREFIX}/token"),
)

_Handler = Callable[[Request], Coroutine[Any, Any, Response]]
_Body = TypeVar("_Body", bound=BaseModel)
_PlainEndpoint = Callable[[Runtime, Caller, _Body, Request], Coroutine[Any, Any, Response]]
_CALLED_DIRECTLY: set[Callable[..., Any]] = set()


async def signed_in(request: Request, runtime: Runtime) -> Caller:
    """The caller as of now. A long answer asks again as it goes."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    try:
        if scheme.lower() != "bearer":
            raise InvalidTokenError(f"Send `Authorization: Bearer TOKEN`, with a token from {API_PREFIX}/token.")
        claimed = request.app.state.tokens.verify(token.strip())
        return (await current_access(runtime)).resolve(claimed)
    except InvalidTokenError as error:
        raise Problem("unauthenticated", str(error), headers={"WWW-Authenticate": "Bearer"}) from None


class _Access(OAuth2):
    def __init__(self, roles: tuple[Role, ...]) -> None:
        super().__init__(flows=_FLOWS, scheme_name="token")
        self.roles = roles

    async def check(self, request: Request, service: str) -> Caller:
        caller = await signed_in(request, request.app.state.runtimes[service])
        request.app.state.rate_limit.admit(caller.subject)
        self.require_role(caller)
        return caller

    def require_role(self, caller: Caller) -> None:
        if not caller.roles:
            detail = f"Turn on a second factor at {API_PREFIX}/me/second-factor, and then sign in again."
            raise Problem("second_factor_required", detail)
        if not caller.holds(*self.roles):
            raise Problem("forbidden", f"This needs one of the roles: {', '.join(self.roles)}.")

    async def __call__(self, request: HTTPConnection) -> Any:
        return request.state.caller


def allow(*roles: Role) -> Any:
    """A dependency that lets these roles in, and gives the `Caller`."""
    return Depends(_Access(roles))


class _AnyAccount(_Access):
    def require_role(self, caller: Caller) -> None:
        pass


ANY_ACCOUNT = Depends(_AnyAccount(tuple(Role)))
"""Like `allow` with every role. It also lets in a user who gets no roles until it has turned on a second factor."""


class _SharedSecret(_Access):
    """For an outside system that has no account, and shows a secret from the settings in place of a token."""

    def __init__(self, secret_of: Callable[[Runtime], SecretStr | None]) -> None:
        super().__init__(())
        self._secret_of = secret_of

    async def check(self, request: Request, service: str) -> Caller:
        secret, given = self._secret_of(request.app.state.runtimes[service]), request.headers.get("authorization")
        if secret and given and compare_digest(given.encode(), f"Bearer {secret.get_secret_value()}".encode()):
            return Caller("outside", frozenset(), None)
        request.app.state.rate_limit.admit(request.client.host if request.client else "")
        if given:
            raise Problem("forbidden", "That is not the secret that was agreed for this route.")
        detail = "Send `Authorization: Bearer SECRET`, with the secret that was agreed for this route."
        raise Problem("unauthenticated", detail, headers={"WWW-Authenticate": "Bearer"})


def allow_holder_of(secret_of: Callable[[Runtime], SecretStr | None]) -> Any:
    return Depends(_SharedSecret(secret_of))


async def _anyone() -> None:
    """Marks a route that needs no token."""


PUBLIC = Depends(_anyone)


def raw_body(*media_types: str) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads `await request.body()` itself. The body is bounded all the same."""
    # Client generators skip a route whose media types they do not know, and the body's type is found from its bytes.
    content = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    about = f"The file itself, as {' or '.join(media_types)}. `Content-Type` may also name that type."
    return {"requestBody": {"required": True, "description": about, "content": content, "x-media-types": media_types}}


def runtime_of(service: str) -> Any:
    """A dependency that gives a service its own `Runtime`."""

    async def find(request: Request) -> Runtime:
        runtime: Runtime = request.app.state.runtimes[service]
        return runtime

    return Depends(find)


def called_directly(endpoint: _PlainEndpoint[_Body]) -> _PlainEndpoint[_Body]:
    """For a very busy route that takes just a runtime, a caller, a body and the request, in that order.

    FastAPI works out a route's arguments anew for each request, which costs about as much as storing an order.
    """
    _CALLED_DIRECTLY.add(endpoint)
    return endpoint


class _BoundedRequest(Request):
    document: Any = None

    async def read_body(self, limit_bytes: int) -> None:
        too_large = Problem("body_too_large", f"The body is over the limit of {limit_bytes:,} bytes.")
        declared = self.headers.get("content-length", "")
        if declared.isdecimal() and int(declared) > limit_bytes:
            raise too_large
        body = bytearray()
        try:
            async with asyncio.timeout(_BODY_WAIT_S):
                async for chunk in self.stream():
                    body += chunk
                    if len(body) > limit_bytes:
                        raise too_large
        except TimeoutError:
            raise Problem("request_timeout", f"The body did not arrive within {_BODY_WAIT_S} s.") from None
        self._body = bytes(body)

    async def read_document(self) -> None:
        if self.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            raise Problem("unsupported_media_type", "Send the body with `Content-Type: application/json`.")
        with refused_as("invalid_json"):
            try:
                self.document = parse_json(self._body)
            except TooDeepError as error:
                raise Problem.about("nested_too_deeply", "body", error.cause) from None

    async def body(self) -> bytes:
        """Empty on a route that takes none, whatever was sent."""
        return getattr(self, "_body", b"")

    async def json(self) -> Any:
        return self.document


def _require_dry_run_is_heeded(request: Request, *, takes_dry_run: bool) -> None:
    """To ignore it would make a binding write of what was meant as a trial."""
    for name in request.query_params:
        if "".join(filter(str.isalpha, name.lower())) == "dryrun" and not (takes_dry_run and name == "dry_run"):
            raise FieldError(name, "must be written dry_run" if takes_dry_run else "is not taken by this route")


class _GuardedRoute(APIRoute):
    service: ClassVar[str]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if access := self._access():
            self.openapi_extra = {**(self.openapi_extra or {}), "x-roles": list(access.roles)}

    def _access(self) -> _Access | None:
        for dependency in self.dependant.dependencies:
            if isinstance(dependency.call, _Access):
                return dependency.call
            if dependency.call is _anyone:
                return None
        raise TypeError(f"{self.path} must depend on `allow(...)` or on `PUBLIC`")

    def _takes_dry_run(self) -> bool:
        names = [each["name"] for each in (self.openapi_extra or {}).get("parameters", ())]
        for field in self.dependant.query_params:
            names += getattr(field.field_info.annotation, "model_fields", [field.alias])
        return "dry_run" in names

    def _direct_handler(self, usual: _Handler) -> _Handler:
        if len(self.dependant.dependencies) != 2:
            raise TypeError(f"{self.path} is called directly, so it can depend only on its runtime and its caller")
        [body_field] = self.dependant.body_params
        model: Any = body_field.field_info.annotation

        async def answer(request: Request) -> Response:
            try:
                body = model.model_validate(await request.json())
            except ValidationError:
                return await usual(request)  # which refuses it in the same words as any other route
            runtime = request.app.state.runtimes[self.service]
            response: Response = await self.endpoint(runtime, request.state.caller, body, request)
            return response

        return answer

    def get_route_handler(self) -> _Handler:
        answer = super().get_route_handler()
        if self.endpoint in _CALLED_DIRECTLY:
            answer = self._direct_handler(answer)
        access = self._access()
        has_body = bool(self.body_field) or "requestBody" in (self.openapi_extra or {})
        takes_dry_run = self._takes_dry_run()

        async def guarded(request: _BoundedRequest) -> Response:
            if access:
                request.state.caller = await access.check(request, self.service)
            else:
                request.app.state.rate_limit.admit(request.client.host if request.client else "")
            if request.scope["query_string"] and request.method != "GET":
                _require_dry_run_is_heeded(request, takes_dry_run=takes_dry_run)
            if has_body:
                await request.read_body(request.app.state.max_body_bytes if access else _PUBLIC_BODY_BYTES)
                if self.body_field and not isinstance(self.body_field.field_info, params.Form):
                    await request.read_document()
            return await answer(request)

        async def handle(request: Request) -> Response:
            began_s = time.perf_counter()
            with correlated(id_ := correlation_id(request.headers.get("x-request-id"))):
                try:
                    response = await guarded(_BoundedRequest(request.scope, request.receive))
                except Exception as error:
                    response = as_problem(error).response()
            response.raw_headers.append((b"x-request-id", id_.encode()))
            REQUEST_SECONDS.labels(request.method, self.path, response.status_code).observe(
                time.perf_counter() - began_s
            )
            return response

        return handle


def api_router(service: str, tag: str | None = None) -> APIRouter:
    """A router on which a route that does not say who may use it cannot be declared."""
    content = {MEDIA_TYPE: {"schema": {"$ref": f"#/components/schemas/{ProblemDocument.__name__}"}}}
    problem = {"model": ProblemDocument, "description": "A problem", "content": content}
    route_class = type("GuardedRoute", (_GuardedRoute,), {"service": service})
    return APIRouter(prefix=API_PREFIX, tags=[tag or service], route_class=route_class, responses={"default": problem})


def joined(*routers: APIRouter) -> APIRouter:
    """One router for a service that declares its routes by topic."""
    return APIRouter(routes=[route for router in routers for route in router.routes])
