"""Where a webhook may go: over HTTPS to a public address, so that no user can aim the market at its own network."""

import socket
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

from seem_market.values import FieldError

Address = IPv4Address | IPv6Address

_PUBLIC_V6 = ip_network("2000::/3")
# Python counts these as global. They are tunnels to other addresses, or for protocols' own use.
_SPECIAL = [ip_network(each) for each in ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "2002::/16", "3fff::/20")]


def resolve(host: str) -> list[Address]:
    """Blocks."""
    return [ip_address(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


def literal_address(host: str) -> Address | None:
    with suppress(ValueError):
        return ip_address(host)
    with suppress(OSError, ValueError):
        return ip_address(socket.inet_aton(host))  # such as 2130706433 and 0x7f.1
    return None


def check_address(address: Address, scheme: str, allow_loopback: bool) -> None:
    address = getattr(address, "ipv4_mapped", None) or address
    if allow_loopback and address.is_loopback:
        return
    is_special = address.is_multicast or any(address in each for each in _SPECIAL)
    if not address.is_global or is_special or (address.version == 6 and address not in _PUBLIC_V6):
        raise FieldError("url", "is not at a public address")
    if scheme != "https":
        raise FieldError("url", "must start with https://")


def check_url(text: str, allow_loopback: bool) -> None:
    """As much as can be told without looking the name up. Each delivery checks what it then resolves to."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode("ascii").rstrip(".")
        is_sound = bool(host.encode("idna")) and url.scheme in ("http", "https") and 0 < (url.port or 443) < 2**16
    except (httpx.InvalidURL, ValueError):
        is_sound = False
    if not is_sound or " " in text or "%" in host:
        raise FieldError("url", "must be a URL such as https://example.com/seem")
    if url.userinfo:
        raise FieldError("url", "must hold no username or password. Check the signature instead")
    if address := literal_address("127.0.0.1" if f".{host}".endswith(".localhost") else host):
        check_address(address, url.scheme, allow_loopback)
    elif url.scheme != "https":
        raise FieldError("url", "must start with https://")
