"""A request as plain data, which either client can send. So each method is written once, for both."""

import uuid
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, wraps
from os import PathLike
from pathlib import Path
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, Self, TypeVar, cast, overload
from urllib.parse import parse_qs, quote

import httpx
from pydantic import TypeAdapter
from pydantic_core import to_json

from seem_client.base import Item, Page

Answer = TypeVar("Answer")
Arguments = ParamSpec("Arguments")

File = bytes | str | PathLike[str]
"""A spreadsheet's bytes, or its path."""


@dataclass(frozen=True)
class Call(Generic[Answer]):
    method: str
    path: str
    answer_type: Any
    query: Mapping[str, object] = field(default_factory=dict)
    content: bytes | None = None
    content_type: str = "application/json"
    idempotency_key: str | None = None
    silence_s: float | None = None
    """For a stream: how long it may send nothing."""

    @property
    def is_repeatable(self) -> bool:
        """Whether sending it twice has the effect of sending it once."""
        return self.method in ("GET", "PUT") or self.idempotency_key is not None

    def request(self, http: httpx.Client | httpx.AsyncClient, url: str, token: str | None) -> httpx.Request:
        headers = {
            "Authorization": token and f"Bearer {token}",
            "Content-Type": self.content_type if self.content is not None else None,
            "Idempotency-Key": self.idempotency_key,
        }
        return http.build_request(
            self.method,
            f"{url}/api/v1{self.path}",
            params={name: _in_query(value) for name, value in self.query.items() if value is not None},
            content=self.content,
            headers={name: value for name, value in headers.items() if value is not None},
            timeout=self.silence_s or http.timeout,
        )

    def read(self, content: bytes) -> Answer:
        is_file = self.answer_type is bytes
        return cast(Answer, content if is_file else adapter(self.answer_type).validate_json(content or "null"))

    def at_cursor(self, cursor: str) -> Self:
        return replace(self, query={**self.query, "cursor": cursor})


@cache
def adapter(answer_type: Any) -> TypeAdapter[Any]:
    return TypeAdapter(answer_type)


def _in_query(value: object) -> Any:
    return value.isoformat() if isinstance(value, date) else value


def segment(value: object) -> str:
    """One part of a path. An empty id must not turn the cancelling of one order into another request."""
    if value in (None, "", ".", ".."):
        raise ValueError(f"{value!r} is not an id or a name")
    return quote(str(_in_query(value)), safe="")


def as_json(body: Mapping[str, object]) -> bytes:
    return to_json({name.removesuffix("_"): value for name, value in body.items()})  # `from_` stands for `from`


def as_bytes(file: File) -> bytes:
    return file if isinstance(file, bytes) else Path(file).read_bytes()


def any_call(method: str, path: str, body: object, key: str | None, query: Mapping[str, object]) -> Call[Any]:
    path, _, written = path.partition("?")  # httpx would drop it, and so make a dry run real
    query = {**parse_qs(written, keep_blank_values=True), **query}
    return Call(method.upper(), path, Any, query, None if body is None else to_json(body), idempotency_key=key)


def key_or_new(given: str | None) -> str:
    return str(uuid.uuid4()) if given is None else given


class Sender(Protocol):
    def send(self, call: Call[Answer]) -> Answer: ...
    def items(self, call: Call[Any]) -> Iterator[Any]: ...


class AsyncSender(Protocol):
    async def send(self, call: Call[Answer]) -> Answer: ...
    def items(self, call: Call[Any]) -> AsyncIterator[Any]: ...


AnySender = TypeVar("AnySender", bound=Sender | AsyncSender, covariant=True)


class Resource(Generic[AnySender]):
    """A group of methods, such as `orders`."""

    def __init__(self, sender: AnySender) -> None:
        self._sender = sender


def _bound(describe: Callable[..., Call[Any]], resource: Resource[Any] | None, how: str) -> Any:
    if resource is None:
        return describe
    method, send = describe.__get__(resource), getattr(resource._sender, how)
    return wraps(method)(lambda *arguments, **named: send(method(*arguments, **named)))


class operation(Generic[Arguments, Answer]):  # noqa: N801 (a decorator)
    """Makes a method that describes a call into one that sends it."""

    def __init__(self, describe: Callable[Concatenate[Any, Arguments], Call[Answer]]) -> None:
        self.describe = describe

    @overload
    def __get__(
        self, resource: Resource[AsyncSender], owner: type
    ) -> Callable[Arguments, Coroutine[Any, Any, Answer]]: ...
    @overload
    def __get__(self, resource: Resource[Sender], owner: type) -> Callable[Arguments, Answer]: ...
    def __get__(self, resource: Resource[Any] | None, owner: type) -> Any:
        return _bound(self.describe, resource, "send")


class listing(Generic[Arguments, Item]):  # noqa: N801 (a decorator)
    """The same for a list. The method gives the items, and fetches each page when it is reached."""

    def __init__(self, describe: Callable[Concatenate[Any, Arguments], Call[Page[Item]]]) -> None:
        self.describe = describe

    @overload
    def __get__(self, resource: Resource[AsyncSender], owner: type) -> Callable[Arguments, AsyncIterator[Item]]: ...
    @overload
    def __get__(self, resource: Resource[Sender], owner: type) -> Callable[Arguments, Iterator[Item]]: ...
    def __get__(self, resource: Resource[Any] | None, owner: type) -> Any:
        return _bound(self.describe, resource, "items")
