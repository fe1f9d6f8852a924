"""A stand-in for nginx: it sends each request to the service that owns its path."""

import itertools
from collections.abc import Mapping, Sequence

import httpx
from starlette.background import BackgroundTask
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from seem_common.http.problems import Problem, as_problem

_ANSWERS_THE_REST = "identity"  # any service could: each gives the whole API's documents
_WAIT_S = 120
_OF_ONE_HOP = {"connection", "transfer-encoding", "date"}


class RoutingTransport(httpx.AsyncHTTPTransport):
    """Takes a service's replicas in turn. It tries the next only if one cannot be reached, so nothing is sent twice."""

    def __init__(self, owners: Mapping[str, str], urls: Mapping[str, Sequence[str]]) -> None:
        super().__init__(trust_env=False)
        self._owners = {_area(path): service for path, service in owners.items()}
        self._urls = {service: [httpx.URL(url) for url in replicas] for service, replicas in urls.items()}
        self._turns = {service: itertools.count() for service in urls}

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        service = self._owners.get(_area(request.url.path), _ANSWERS_THE_REST)
        replicas = self._urls[service]
        first = next(self._turns[service]) % len(replicas)
        for replica in replicas[first:] + replicas[:first]:
            request.url = request.url.copy_with(host=replica.host, port=replica.port)
            try:
                return await super().handle_async_request(request)
            except httpx.ConnectError:
                continue
        raise httpx.ConnectError(f"{service} cannot be reached", request=request)


def _area(path: str) -> tuple[str, ...]:
    """As much of a path as decides its owner: `/api/v1/orders`, or `/api/v1/services/intake`."""
    parts = tuple(path.split("/"))
    if parts[3:4] in (("services",), ("public",)):
        return parts[:5]
    if parts[5:] == ("receipt",):
        return (*parts[:4], "receipt")
    return parts[:4]


def gateway_app(transport: RoutingTransport) -> ASGIApp:
    async def forward(request: Request) -> Response:
        query = request.scope["query_string"]
        target = httpx.URL("http://seem.invalid", raw_path=request.scope["raw_path"] + (query and b"?" + query))
        has_body = "content-length" in request.headers or "transfer-encoding" in request.headers
        onward = httpx.Request(
            request.method,
            target,
            headers=request.headers.raw,
            content=request.stream() if has_body else None,
            extensions={"timeout": httpx.Timeout(_WAIT_S).as_dict()},
        )
        try:
            answer = await transport.handle_async_request(onward)
            is_live = answer.headers.get("content-type", "").startswith("text/event-stream")
            body = b"" if is_live else await answer.aread()
        except ClientDisconnect as error:
            return as_problem(error).response()
        except httpx.ConnectError:
            return Problem("unavailable", "The service cannot be reached.", headers={"Retry-After": "2"}).response()
        except httpx.TransportError:
            return Problem("outcome_unknown", "The service did not answer.", headers={"Retry-After": "2"}).response()
        headers = {name: value for name, value in answer.headers.items() if name not in _OF_ONE_HOP}
        if is_live:
            return StreamingResponse(
                answer.aiter_raw(), answer.status_code, headers, background=BackgroundTask(answer.aclose)
            )
        return Response(body, answer.status_code, headers)

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        await (await forward(Request(scope, receive)))(scope, receive, send)

    return app
