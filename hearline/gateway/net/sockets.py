"""Addresses and sockets, the same way for IPv4 and IPv6."""

import errno
import ipaddress
import socket
from collections.abc import Iterable
from ipaddress import IPv4Network, IPv6Network

from hearline.errors import HearlineError

Network = IPv4Network | IPv6Network

_ADVICE = {
    errno.EADDRINUSE: "the port is in use; stop the program that has it, or choose another",
    errno.EADDRNOTAVAIL: "this machine has no such address; behind NAT or in a container, "
    "bind --host 0.0.0.0 and give the public address as --advertised-host",
    errno.EACCES: "ports below 1024 need privileges; choose another",
}


class ListenError(HearlineError):
    """A port that the server needs cannot be opened."""

    def __init__(self, service: str, host: str, port: int, error: OSError) -> None:
        advice = _ADVICE.get(error.errno or 0, "")
        super().__init__(f"cannot listen for {service} on {authority(host, port)}: {advice or error}")


def authority(host: str, port: int | None = None) -> str:
    return (f"[{host}]" if ":" in host else host) + ("" if port is None else f":{port}")


def plain_host(host: str) -> str:
    """One spelling for each address: a dual-stack socket reports IPv4 peers as ::ffff:a.b.c.d."""
    try:
        address = ipaddress.ip_address(host.partition("%")[0])
    except ValueError:
        return host
    return str(getattr(address, "ipv4_mapped", None) or address)


def within(host: str, networks: Iterable[Network]) -> bool:
    try:
        address = ipaddress.ip_address(plain_host(host))
    except ValueError:
        return False
    return any(address in network for network in networks)


def bound_socket(host: str, port: int, kind: socket.SocketKind, *, listen: bool = False) -> socket.socket:
    """A non-blocking socket on an IP address. `::` takes IPv4 as well."""
    bound = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind)
    try:
        if bound.family == socket.AF_INET6:
            bound.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        if kind == socket.SOCK_STREAM:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.setblocking(False)
        bound.bind((host, port))
        if listen:
            bound.listen(socket.SOMAXCONN)
    except OSError:
        bound.close()
        raise
    return bound


def listening_socket(service: str, host: str, port: int) -> socket.socket:
    try:
        return bound_socket(host, port, socket.SOCK_STREAM, listen=True)
    except OSError as error:
        raise ListenError(service, host, port, error) from error
