"""Reads all sockets in one kernel, with Linux's epoll and recvmmsg. Steady streams never reach Python."""

import ctypes
import platform
import select
import socket
from functools import lru_cache
from typing import Any, Generic

import numpy as np
from numba import types
from numpy.typing import NDArray

from hearline.compiled import Floats, Ints, Longs, Octets, flat_kernel, flat_subroutine
from hearline.gateway.net.sockets import plain_host
from hearline.gateway.rtp.dtmf.tones import BLOCK
from hearline.gateway.rtp.fast_path import ADDRESS_BYTES, SLOT, STORE_BYTES, FastPath, admit, can_wait
from hearline.gateway.rtp.jitter_meter import stamp_arrivals
from hearline.gateway.rtp.ports import PortPair
from hearline.gateway.rtp.reader import MAX_DATAGRAM, Datagram, Owner, ReadResult
from hearline.gateway.rtp.receiver import Receiver
from hearline.gateway.rtp.source import Address

Table = NDArray[Any]

_AT_ONCE = 16
"""Datagrams that a pass takes from one socket."""
_MOST_SLOW = 256
_DONT_WAIT = 0x40
_EVENT = np.dtype([("events", np.uint32), ("data", np.uint64)], align=platform.machine() != "x86_64")
# struct mmsghdr, and then all that it points to.
_HEADER = np.dtype(
    [
        ("name", np.uint64),
        ("name_size", np.uint32),
        ("vector", np.uint64),
        ("vectors", np.uint64),
        ("control", np.uint64),
        ("control_size", np.uint64),
        ("flags", np.uint64),
        ("size", np.uint32),
    ],
    align=True,
)
_MESSAGE = np.dtype(
    [
        ("buffer", np.uint64),
        ("buffer_size", np.uint64),
        ("control", np.int64, 4),  # a cmsghdr, seconds and microseconds
        ("name", np.uint8, ADDRESS_BYTES),
    ],
    align=True,
)
_CONTROL_BYTES = _MESSAGE["control"].itemsize
_SLOW = np.dtype(
    [("row", np.int64), ("size", np.int64), ("arrived", np.float64), ("name", np.uint8, ADDRESS_BYTES)],
    align=True,
)
# Named and not given by address, so that the kernel can be cached.
_recvmmsg = types.ExternalFunction(
    "recvmmsg", types.intc(types.intc, types.uintp, types.uintc, types.intc, types.uintp)
)


@flat_subroutine
def _copy(target: Octets, source: Octets) -> bool:
    """Gives whether anything changed."""
    changed = False
    for i in range(len(source)):
        changed |= target[i] != source[i]
        target[i] = source[i]
    return changed


@flat_kernel
def _drain(
    descriptors: Longs, rows: Ints, slots: Table, stores: Octets, headers: Table, messages: Table,
    buffers: Octets, slow: Table, slow_data: Octets, filled: Longs, block: Floats, now: float, tick: int,
    unread: float,
) -> tuple[int, int, int, bool]:  # fmt: skip
    """Counts the descriptors read, slow datagrams and filled slots, and says whether more may wait."""
    done = slow_count = filled_count = 0
    more = False
    while done < len(descriptors) and slow_count + len(headers) <= len(slow):
        row = rows[descriptors[done]]
        slot = slots[row]
        if can_wait(slot, now, unread):
            done += 1
            continue
        # A backlog waits in the socket for its slot to be emptied: the slow path would only add to it.
        space = stores.shape[1] // slot.size - slot.held if slot.is_open else len(headers)
        asked = min(max(space, 1), len(headers))
        count = _recvmmsg(descriptors[done], headers.ctypes.data, asked, _DONT_WAIT, 0)
        done, more, slot.is_behind = done + 1, more or count == asked, count == asked
        for at in range(count):
            header, message = headers[at], messages[at]
            datagram = buffers[at, : header.size]
            arrived = message.control[2] + message.control[3] / 1e6 if header.control_size else now
            header.name_size, header.control_size = ADDRESS_BYTES, _CONTROL_BYTES
            moved = _copy(slot.sender, message.name)
            if moved or not (
                slot.is_open and admit(slot, stores[row // 2], datagram, arrived, now, tick, block)
            ):
                slot.is_open = False
                entry = slow[slow_count]
                entry.row, entry.size, entry.arrived = row, len(datagram), arrived
                _copy(entry.name, message.name)
                _copy(slow_data[slow_count], datagram)
                slow_count += 1
        if slot.held and (count == asked or 0 < slot.wanted <= slot.held):
            filled[filled_count] = row
            filled_count += 1
    return done, slow_count, filled_count, more


@lru_cache(maxsize=4096)
def _address(name: bytes) -> Address:
    port = int.from_bytes(name[2:4])
    if int.from_bytes(name[:2], "little") == socket.AF_INET:
        return socket.inet_ntoa(name[4:8]), port
    return plain_host(socket.inet_ntop(socket.AF_INET6, name[8:24])), port


class BulkReader(Generic[Owner]):
    """As Reader. A stream has two rows: an even one for RTP, and one for RTCP whose slot never opens."""

    def __init__(self, streams: int) -> None:
        self._epoll = select.epoll()
        self._wait = ctypes.CDLL(None).epoll_wait
        self._wait.argtypes = ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_int
        self._events = np.zeros(2 * streams + 1, _EVENT)
        self._rows = np.zeros(0, np.int32)
        """By descriptor."""
        self._owners: dict[int, Owner] = {}
        self._free = list(reversed(range(streams)))
        self._slots, self._stores = np.zeros(2 * streams, SLOT), np.zeros((streams, STORE_BYTES), np.uint8)
        self._ticks = np.zeros(1, np.int64)
        self._slow = np.zeros(_MOST_SLOW, _SLOW)
        self._slow_data = np.zeros((_MOST_SLOW, MAX_DATAGRAM), np.uint8)
        self._filled, self._block = np.zeros(streams, np.int64), np.zeros(BLOCK, np.float32)
        self._buffers = np.zeros((_AT_ONCE, MAX_DATAGRAM), np.uint8)
        headers = self._headers = np.zeros(_AT_ONCE, _HEADER)
        messages = self._messages = np.zeros(_AT_ONCE, _MESSAGE)
        for pointers, targets in (
            (messages["buffer"], self._buffers),
            (headers["vector"], messages["buffer"]),
            (headers["control"], messages["control"]),
            (headers["name"], messages["name"]),
        ):
            pointers[:] = targets.ctypes.data + targets.strides[0] * np.arange(_AT_ONCE)
        messages["buffer_size"], headers["vectors"] = MAX_DATAGRAM, 1
        headers["name_size"], headers["control_size"] = ADDRESS_BYTES, _CONTROL_BYTES
        self._drain(np.zeros(0, np.int64), 0.0, 0.0)  # compiles or loads the kernel, before any call waits

    def add(self, ports: PortPair, owner: Owner, receiver: Receiver) -> FastPath:
        stamp_arrivals(ports.rtp)
        stream = self._free[-1]
        for row, port in enumerate((ports.rtp, ports.rtcp), 2 * stream):
            if port.fileno() >= len(self._rows):
                self._rows = np.pad(self._rows, (0, port.fileno() + 1))
            self._rows[port.fileno()] = row
            self._epoll.register(port, select.EPOLLIN)
        self._owners[self._free.pop()] = owner
        return FastPath(receiver, self._slots[2 * stream :][:1], self._stores[stream], self._ticks)

    def remove(self, ports: PortPair) -> None:
        stream = int(self._rows[ports.rtp.fileno()]) // 2
        del self._owners[stream]
        self._free.append(stream)
        for port in (ports.rtp, ports.rtcp):
            self._epoll.unregister(port)

    def close(self) -> None:
        self._epoll.close()

    def read(self, now: float, first: bool, unread: float = 0.0) -> ReadResult[Owner]:
        self._ticks += first
        events, owners = self._events, self._owners
        ready = self._wait(self._epoll.fileno(), events.ctypes.data, len(events), 0)
        # Python's epoll sets only the low half of an event's data.
        descriptors = events["data"][: max(ready, 0)].astype(np.int64) & 0xFFFF_FFFF
        datagrams: list[tuple[Owner, Datagram]] = []
        filled: list[Owner] = []
        more = ready < 0
        while len(descriptors):
            done, slow_count, filled_count, cut_short = self._drain(descriptors, now, unread)
            slow = self._slow[:slow_count].tolist()
            for (row, size, arrived, name), data in zip(slow, self._slow_data, strict=False):
                datagram = Datagram(data[:size].tobytes(), _address(name.tobytes()), arrived, row % 2 == 1)
                datagrams.append((owners[row // 2], datagram))
            filled += [owners[row // 2] for row in self._filled[:filled_count].tolist()]
            descriptors, more = descriptors[done:], more or cut_short
        return ReadResult(datagrams, filled, more)

    def _drain(self, descriptors: Longs, now: float, unread: float) -> tuple[int, int, int, bool]:
        return _drain(
            descriptors, self._rows, self._slots, self._stores, self._headers, self._messages, self._buffers,
            self._slow, self._slow_data, self._filled, self._block, now, int(self._ticks[0]), unread,
        )  # fmt: skip
