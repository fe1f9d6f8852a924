"""The connections file: where each provider's OASIS node and the tag authority are, and how to speak to them."""

import ssl
from contextlib import suppress
from functools import cache
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Self

import httpx
from pydantic import AfterValidator, ConfigDict, Field, FilePath, SecretStr, ValidationError, model_validator

from seem_common.runtime import Runtime, per_runtime
from seem_common.settings import Settings, StartupError
from seem_market.strict_json import parse_json
from seem_market.values import Code, FieldError, Value, describe


def _safe_url(text: str) -> str:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        raise ValueError("is not a URL") from None
    if url.userinfo or url.query or url.fragment:
        raise ValueError("must hold no login, query or fragment")
    is_loopback = url.host == "localhost"
    with suppress(ValueError):
        is_loopback = ip_address(url.host).is_loopback
    if not url.host or not (url.scheme == "https" or (url.scheme == "http" and is_loopback)):
        raise ValueError("must start with https://, since logins are sent to it; http:// is only for loopback")
    return text.rstrip("/")


class Endpoint(Value):
    model_config = ConfigDict(hide_input_in_errors=True)

    url: Annotated[str, AfterValidator(_safe_url)]
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    timeout_s: float = Field(default=10, ge=0.1, le=60)
    connections: int = Field(default=8, ge=1, le=100)

    @model_validator(mode="after")
    def _files_can_be_used(self) -> Self:
        if self.key_file and not self.cert_file:
            raise FieldError("cert_file", "is required with `key_file`")
        self.tls()
        return self

    def tls(self) -> ssl.SSLContext:
        return _tls(self.ca_file, self.cert_file, self.key_file)


@cache
def _tls(ca_file: Path | None, cert_file: Path | None, key_file: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file) if ca_file else httpx.create_ssl_context(trust_env=False)
    except OSError:
        raise FieldError("ca_file", "cannot be read as PEM certificates") from None
    try:
        if cert_file:
            context.load_cert_chain(cert_file, key_file, password="")  # never prompt
    except OSError:
        raise FieldError("cert_file", "cannot be read as a PEM certificate with its unencrypted key") from None
    return context


class Product(Value):
    """How a node names NFEETS. Each field is the OASIS column of the same name."""

    service_increment: Code = "HOURLY"
    ts_class: Code = "NON-FIRM"
    ts_type: Code = "POINT_TO_POINT"
    ts_period: Code = "FULL_PERIOD"
    ts_window: Code = "FIXED"
    ts_subclass: Code = "NFEETS"

    @property
    def columns(self) -> dict[str, str]:
        return {name.upper(): value for name, value in self}


class NodeEndpoint(Endpoint):
    duns: Code
    provider_code: Code | None = None
    version: Code = "1.4"
    path: Code = Field(default="/OASIS/{provider}/data/{template}", pattern=r"^/.*\{template\}")
    product: Product = Product()
    preconfirmed: bool = False
    # The market's own login, for reading ATC.
    username: Code | None = None
    password: SecretStr | None = None


class AuthorityEndpoint(Endpoint):
    connections: int = Field(default=24, ge=1, le=100)
    entity: Code
    callback_secret: SecretStr = Field(min_length=32)
    namespace: Code = "urn:etag:1.7"
    energy_product: Code = "G-NF"
    transmission_product: Code = "NFEETS"
    not_found_code: Code = "TagIDNotFound"
    test_flag: bool = False
    new_tag_request: int = Field(default=0, ge=0)


class Connections(Value):
    model_config = ConfigDict(hide_input_in_errors=True)

    nodes: dict[Code, NodeEndpoint] = Field(default_factory=dict)
    authority: AuthorityEndpoint | None = None


def read_connections(settings: Settings) -> Connections:
    if settings.connections_file is None:
        return Connections()
    try:
        return Connections.model_validate(parse_json(settings.connections_file.read_bytes()))
    except ValidationError as error:
        causes = "; ".join(map(str, describe(error)[:5]))
    except FieldError as error:
        causes = str(error)
    except OSError as error:
        causes = str(error.strerror)
    raise StartupError(f"SEEM_CONNECTIONS_FILE: {settings.connections_file}: {causes}")


@per_runtime
def connections_of(runtime: Runtime) -> Connections:
    return read_connections(runtime.settings)
