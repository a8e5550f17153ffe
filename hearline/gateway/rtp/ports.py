"""Hands out pairs of UDP ports: an even one for RTP and the next for RTCP."""

import errno
import random
import socket
from collections import deque
from dataclasses import dataclass

from hearline.errors import HearlineError
from hearline.gateway.net.sockets import bound_socket

# Capacity for a burst of audio, or for what comes while the process is held up. The kernel may give less.
_RECEIVE_BUFFER = 1 << 20
"""Holds a burst of audio that is sent faster than real time. Linux caps it at net.core.rmem_max."""
_TRIES_WHILE_EXHAUSTED = 256


class NoPortError(HearlineError):
    """No pair of RTP ports can be had."""


@dataclass(frozen=True, slots=True)
class PortPair:
    port: int
    rtp: socket.socket
    rtcp: socket.socket


class PortPool:
    def __init__(self, host: str, first: int, last: int) -> None:
        self._host = host
        self._range = f"{first}-{last}"
        ports = list(range(first + first % 2, last, 2))
        # A stranger cannot tell which port is next, and a port rests for as long as possible after a call.
        random.SystemRandom().shuffle(ports)
        self._free = deque(ports)
        self.size = len(ports)
        self._is_exhausted = False

    @property
    def in_use(self) -> int:
        return self.size - len(self._free)

    def fault(self) -> str:
        """Why no pair can be had now, if so: other programs hold the ports, or no descriptor is left."""
        try:
            pair = self.take(_TRIES_WHILE_EXHAUSTED if self._is_exhausted else None)
        except NoPortError as error:
            self._is_exhausted = True
            return str(error)
        self.give_back(pair)
        self._free.rotate(1)  # It was not used, so it stays the next.
        return ""

    def take(self, tries: int | None = None) -> PortPair:
        for _ in range(min(len(self._free), tries or self.size)):
            port = self._free.popleft()
            try:
                return self._bind(port)
            except OSError as error:
                self._free.append(port)
                if error.errno != errno.EADDRINUSE:
                    raise NoPortError(f"cannot open RTP port {port}: {error.strerror}") from error
        raise NoPortError(f"all RTP ports in {self._range} are in use")

    def give_back(self, pair: PortPair) -> None:
        pair.rtp.close()
        pair.rtcp.close()
        self._free.append(pair.port)
        self._is_exhausted = False

    def _bind(self, port: int) -> PortPair:
        rtp = bound_socket(self._host, port, socket.SOCK_DGRAM)
        try:
            rtp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
            return PortPair(port, rtp, bound_socket(self._host, port + 1, socket.SOCK_DGRAM))
        except OSError:
            rtp.close()
            raise
