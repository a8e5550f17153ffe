"""Reads the waiting datagrams of many sockets, on any system."""

import selectors
import socket
import sys
from typing import Generic, NamedTuple, TypeVar

from hearline.gateway.net.sockets import plain_host
from hearline.gateway.rtp.fast_path import FastPath
from hearline.gateway.rtp.jitter_meter import receive_stamped, stamp_arrivals
from hearline.gateway.rtp.ports import PortPair
from hearline.gateway.rtp.source import Address

Owner = TypeVar("Owner")
MAX_DATAGRAM = 8192


class Datagram(NamedTuple):
    data: bytes
    address: Address
    arrived: float | None
    """By the system's calendar clock, where that is known."""
    is_rtcp_port: bool


class ReadResult(NamedTuple, Generic[Owner]):
    datagrams: list[tuple[Owner, Datagram]]
    ripe: list[Owner]
    """Those whose lanes hold what they asked for, or should be emptied before the next pass."""
    more: bool
    """Whether a socket may still have something."""


def read_datagram(port: socket.socket, is_rtcp_port: bool) -> Datagram | None:
    try:
        data, (host, number, *scope), arrived = receive_stamped(port, MAX_DATAGRAM)
    except OSError:
        return None
    return Datagram(data, (plain_host(host) if scope else host, number), arrived, is_rtcp_port)


class Reader(Generic[Owner]):
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()

    def add(self, ports: PortPair, owner: Owner) -> FastPath | None:
        stamp_arrivals(ports.rtp)
        for port in (ports.rtp, ports.rtcp):
            self._selector.register(port, selectors.EVENT_READ, (owner, port, port is ports.rtcp))
        return None

    def remove(self, ports: PortPair) -> None:
        for port in (ports.rtp, ports.rtcp):
            self._selector.unregister(port)

    def close(self) -> None:
        self._selector.close()

    def read(self, now: float, first: bool) -> ReadResult[Owner]:
        """One pass, which takes a little from each socket. `first` is true once in each tick."""
        datagrams = []
        for key, _ in self._selector.select(0):
            owner, port, is_rtcp_port = key.data
            if datagram := read_datagram(port, is_rtcp_port):
                datagrams.append((owner, datagram))
        return ReadResult(datagrams, [], bool(datagrams))


def reads_in_bulk() -> bool:
    """The bulk reader knows Linux's structures as they lie on 64-bit little-endian machines."""
    return sys.platform == "linux" and sys.maxsize > 1 << 32 and sys.byteorder == "little"
