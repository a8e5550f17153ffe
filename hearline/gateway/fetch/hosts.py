"""Decides which hosts, and which of the addresses that they resolve to, may be connected to."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

from hearline.gateway.fetch.policy import FetchFailure, FetchPolicy, FetchPolicyError
from hearline.gateway.fetch.urls import Url, ascii_host

Address = IPv4Address | IPv6Address

# Metadata services that are not link-local: Alibaba, Azure, Oracle, then AWS and Google on IPv6.
_METADATA = [
    ip_network(network)
    for network in ("100.100.100.200", "168.63.129.16", "192.0.0.192", "fd00:ec2::/32", "fd20:ce::254")
]
# These end in an IPv4 address: compatible, mapped (RFC 4291), translated (RFC 2765), NAT64 (RFC 6052, 8215).
_CARRIERS = [
    IPv6Network(network)
    for network in ("::/96", "::ffff:0:0/96", "::ffff:0:0:0/96", "64:ff9b::/96", "64:ff9b:1::/48")
]
_WITH_PORT = re.compile(r"(?:\[(?P<bracketed>[^\]]+)\]|(?P<plain>[^:]+))(?::(?P<port>[0-9]{1,5}))?")


@dataclass(frozen=True, slots=True)
class _Entry:
    host: str | IPv4Network | IPv6Network
    """A name that starts with a dot stands for every name under it."""
    port: int | None


class HostGuard:
    def __init__(self, policy: FetchPolicy) -> None:
        self._allow_link_local = policy.allow_link_local
        hosts = policy.allowed_hosts
        self._entries = None if hosts is None else [_parse_entry(text) for text in hosts]

    def check_name(self, url: Url) -> None:
        """Refuse what no address could make acceptable, so that its name never reaches DNS."""
        if not self._allows_name(url) and not self._networks(url):
            raise _not_listed(url)

    def permitted(self, url: Url, resolved: Sequence[str]) -> list[str]:
        """Those of the host's addresses that may be used; FetchFailure if there are none."""
        addresses = [(text, ip_address(text)) for text in resolved]
        if not self._allows_name(url):
            networks = self._networks(url)
            addresses = [pair for pair in addresses if any(_unmapped(pair[1]) in net for net in networks)]
            if not addresses:
                raise _not_listed(url)
        usable = [
            text for text, address in addresses if self._allow_link_local or not _is_link_local(address)
        ]
        if not usable:
            raise FetchFailure(f"{url.host} is a link-local or cloud metadata address, which is not allowed")
        return usable

    def _hosts(self, url: Url) -> list[str | IPv4Network | IPv6Network]:
        return [entry.host for entry in self._entries or () if entry.port in (None, url.port)]

    def _networks(self, url: Url) -> list[IPv4Network | IPv6Network]:
        return [host for host in self._hosts(url) if not isinstance(host, str)]

    def _allows_name(self, url: Url) -> bool:
        name = url.host.removesuffix(".")
        return self._entries is None or any(
            name.endswith(host) if host.startswith(".") else name == host
            for host in self._hosts(url)
            if isinstance(host, str) and ":" not in name  # an IPv6 zone can be spelt like a domain
        )


def _not_listed(url: Url) -> FetchFailure:
    return FetchFailure(f"{url.authority} is not among the allowed hosts")


def _parse_entry(text: str) -> _Entry:
    match = _WITH_PORT.fullmatch(text.strip())
    host = match["bracketed"] or match["plain"] if match else text.strip()
    port = int(match["port"]) if match and match["port"] else None
    try:
        if ":" in host or "/" in host or host.replace(".", "").isdigit():
            return _Entry(ip_network(host, strict=False), port)
        name = ascii_host(host.removeprefix("*.")).removesuffix(".")
    except ValueError as error:
        raise FetchPolicyError(
            f"the allowed host {text!r} is not a name, a *.domain, an address or a network"
        ) from error
    return _Entry(f".{name}" if host.startswith("*.") else name, port)


def _unmapped(address: Address) -> Address:
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address


def _destinations(address: Address) -> Iterator[Address]:
    """The address, and any IPv4 address that a packet sent to it may be passed on to."""
    yield address
    if isinstance(address, IPv6Address):
        if any(address in carrier for carrier in _CARRIERS):
            yield IPv4Address(address.packed[-4:])
        if address.sixtofour:
            yield address.sixtofour
        yield from address.teredo or ()


def _is_link_local(address: Address) -> bool:
    return any(
        destination.is_link_local or any(destination in network for network in _METADATA)
        for destination in _destinations(address)
    )
