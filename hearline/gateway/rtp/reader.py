"""Reads the waiting datagrams of many sockets, on any system."""

import contextlib
import selectors
import sys
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from hearline.gateway.net.sockets import plain_host
from hearline.gateway.rtp.fast_path import SLOT, FastPath
from hearline.gateway.rtp.jitter_meter import receive_stamped, stamp_arrivals
from hearline.gateway.rtp.ports import PortPair
from hearline.gateway.rtp.receiver import Receiver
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
    filled: list[Owner]
    """Those whose slots hold what they asked for, or should be emptied before the next pass."""
    more: bool
    """Whether a socket may still have something."""


class Reader(Generic[Owner]):
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()

    def add(self, ports: PortPair, owner: Owner, receiver: Receiver) -> FastPath:
        stamp_arrivals(ports.rtp)
        for port in (ports.rtp, ports.rtcp):
            self._selector.register(port, selectors.EVENT_READ, (owner, port, port is ports.rtcp))
        return FastPath(receiver, np.zeros(1, SLOT), np.zeros(0, np.uint8), np.zeros(1, np.int64))

    def remove(self, ports: PortPair) -> None:
        for port in (ports.rtp, ports.rtcp):
            self._selector.unregister(port)

    def close(self) -> None:
        self._selector.close()

    def read(self, now: float, first: bool, unread: float = 0.0) -> ReadResult[Owner]:
        """One pass, which takes a little from each socket. `first` is true once in each tick.

        A steady stream whose audio is not wanted yet may be left `unread` for so many seconds.
        """
        datagrams = []
        for key, _ in self._selector.select(0):
            owner, port, is_rtcp_port = key.data
            with contextlib.suppress(OSError):
                data, (host, number, *scope), arrived = receive_stamped(port, MAX_DATAGRAM)
                address = plain_host(host) if scope else host, number
                datagrams.append((owner, Datagram(data, address, arrived, is_rtcp_port)))
        return ReadResult(datagrams, [], bool(datagrams))


def reads_in_bulk() -> bool:
    """The bulk reader knows Linux's structures as they lie on 64-bit little-endian machines."""
    return sys.platform == "linux" and sys.maxsize > 1 << 32 and sys.byteorder == "little"
