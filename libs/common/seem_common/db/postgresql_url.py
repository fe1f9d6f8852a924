"""`SEEM_DATABASE_URL`, in libpq's form. SQLAlchemy reads all of it but a list of hosts."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlencode

from sqlalchemy import exc, make_url

from seem_common.settings import StartupError

_URL = re.compile(r"(?P<start>[\w+]+://(?:[^:/]*(?::[^@]*)?@)?)(?P<hosts>[^/?]*)(?P<rest>.*)")
_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<name>[^:@]*))(?::(?P<port>\d{0,5}))?")
_CHECKING_MODES = ("require", "verify-ca", "verify-full")
_CHOICES = {
    "sslmode": ("disable", "allow", "prefer", *_CHECKING_MODES),
    "target_session_attrs": ("read-write", "primary", "any"),  # libpq's others ask for a server that cannot write
}
_OPTIONS = ("host", "sslrootcert", *_CHOICES)


class Address(NamedTuple):
    """What is left out comes from `PGHOST` and `PGPORT`, or from the driver's defaults."""

    host: str | None
    port: int | None

    def __str__(self) -> str:
        return f"{self.host or 'localhost'}:{self.port or 5432}"


@dataclass(frozen=True)
class DatabaseUrl:
    addresses: list[Address]
    arguments: dict[str, Any] = field(repr=False)
    """For `asyncpg.connect`, whichever the address."""


def read_url(text: str) -> DatabaseUrl:
    try:
        if (parts := _URL.fullmatch(text)) is None:
            raise ValueError
        url = make_url(parts["start"] + parts["rest"])
        addresses = [_address(each) for each in parts["hosts"].split(",")]
        if hosts := url.normalized_query.get("host"):
            addresses = [_address(each, addresses[0].port) for each in ",".join(hosts).split(",")]
        if len(addresses) > 1 and not all(each.host for each in addresses):
            raise ValueError
    except (ValueError, exc.ArgumentError):
        raise _refusal("must look like postgresql://USER:PASSWORD@HOST:PORT,HOST:PORT/NAME") from None
    options = _checked({name: values[-1] for name, values in url.normalized_query.items() if name != "host"})
    if len(addresses) > 1:
        options.setdefault("target_session_attrs", "read-write")
    login = {"user": url.username, "password": url.password, "database": url.database}
    # The driver takes `sslrootcert` only in a URL.
    return DatabaseUrl(addresses, {"dsn": f"postgresql://?{urlencode(options)}", **login})


def _address(text: str, usual_port: int | None = None) -> Address:
    if (found := _ADDRESS.fullmatch(text)) is None or int(found["port"] or 0) > 65_535:
        raise ValueError
    return Address(found["ipv6"] or unquote(found["name"]) or None, int(found["port"] or 0) or usual_port)


def _checked(options: dict[str, str]) -> dict[str, str]:
    for name, value in options.items():
        if name not in _OPTIONS:
            raise _refusal(f"the options are {', '.join(_OPTIONS)}, not {name!r}")
        if name in _CHOICES and value.replace("_", "-") not in _CHOICES[name]:
            raise _refusal(f"{name} must be one of {', '.join(_CHOICES[name])}")
    options = {name: value.replace("_", "-") if name in _CHOICES else value for name, value in options.items()}
    if "sslrootcert" in options:
        if not Path(options["sslrootcert"]).is_file():
            raise _refusal(f"sslrootcert: there is no file {options['sslrootcert']}")
        # In the other modes the driver would ignore the certificate, and trust any server.
        if options.setdefault("sslmode", "verify-full") not in _CHECKING_MODES:
            raise _refusal(f"with sslrootcert, sslmode must be one of {', '.join(_CHECKING_MODES)}")
    return options


def _refusal(cause: str) -> StartupError:
    return StartupError(f"SEEM_DATABASE_URL: {cause}")
