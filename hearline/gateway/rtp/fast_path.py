"""The fast way in for a steady stream: a kernel stores each packet that just continues the one before.

Whatever else comes closes the lane and goes to the Receiver, which opens it again once all is in order.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hearline.codecs import SAMPLE_RATE
from hearline.compiled import Floats, Longs, Octets, flat_subroutine
from hearline.gateway.rtp.dtmf.tones import BLOCK, LAWS, may_hold_tone
from hearline.gateway.rtp.items import Speech
from hearline.gateway.rtp.jitter_meter import next_jitter
from hearline.gateway.rtp.packet import SEQUENCE_RANGE, TIMESTAMP_RANGE, RtpPacket
from hearline.recognizer.feeding import JOINABLE

ROOM = 6400
"""Bytes of payload that a lane holds: 800 ms of G.711."""
ADDRESS_BYTES = 28  # of a sockaddr_in6
LANE = np.dtype(
    [
        ("read_at", np.float64),  # when the last packet was read, by the monotonic clock
        ("arrived", np.float64),  # and when it came, by the system's
        ("jitter", np.float64),
        ("seconds", np.float64),  # in one packet
        ("tick", np.int64),  # at which the last packet was read
        ("ssrc", np.int64),
        ("timestamp", np.int64),  # the next packet's
        ("sequence", np.int64),
        ("step", np.int32),  # of the timestamp
        ("size", np.int32),  # of a payload
        ("uncounted", np.int32),  # packets that the Receiver has not been told of
        ("held", np.int32),  # payloads in the store
        ("wanted", np.int32),  # so many are worth a visit; 0 if nobody listens, and only this tick's are kept
        ("payload_type", np.uint8),
        ("law", np.int8),  # the row of tones.LEVELS by which to watch for tones, or -1
        ("is_open", np.bool_),
        ("keeps_all", np.bool_),
        ("sender", np.uint8, ADDRESS_BYTES),
    ],
    align=True,
)
# Python reaches a field through ctypes ten times sooner than through numpy.
_Fields: Any = np.ctypeslib.as_ctypes_type(LANE)  # type: ignore[arg-type]
_HEADER = 12
_PLAIN_VERSION_2 = 0x80


@flat_subroutine
def _number(datagram: Octets, start: int, end: int) -> int:
    number = 0
    for at in range(start, end):
        number = number << 8 | int(datagram[at])
    return number


@flat_subroutine
def admit(
    lane: Any, store: Octets, datagram: Octets, arrived: float, now: float, tick: int, block: Floats
) -> bool:
    """Takes a datagram from the lane's sender, if it is exactly the next packet."""
    size = len(datagram) - _HEADER
    if not (lane.wanted or lane.keeps_all) and lane.tick != tick:
        lane.held = 0
    if (
        size != lane.size
        or (lane.held + 1) * size > len(store)
        or datagram[0] != _PLAIN_VERSION_2
        or datagram[1] != lane.payload_type
        or _number(datagram, 2, 4) != lane.sequence
        or _number(datagram, 4, 8) != lane.timestamp
        or _number(datagram, 8, 12) != lane.ssrc
        or (lane.law >= 0 and may_hold_tone(datagram[_HEADER:], lane.law, block))
    ):
        return False
    payload, place = datagram[_HEADER:], store[lane.held * size :]
    for i in range(size):
        place[i] = payload[i]
    lane.jitter = next_jitter(lane.jitter, arrived - lane.arrived - lane.seconds)
    lane.read_at, lane.arrived, lane.tick = now, arrived, tick
    lane.sequence = (lane.sequence + 1) % SEQUENCE_RANGE
    lane.timestamp = (lane.timestamp + lane.step) % TIMESTAMP_RANGE
    lane.held += 1
    lane.uncounted += 1
    return True


class Run(NamedTuple):
    """The packets that a lane has taken since it was last asked."""

    packets: int
    last: RtpPacket
    """Without its payload."""
    end: int
    """The timestamp after it."""
    read_at: float
    arrived: float
    jitter: float


class FastPath:
    """One stream's row of the kernel's tables."""

    def __init__(self, row: NDArray[Any], store: Octets, ticks: Longs) -> None:
        """`row` is a table of one LANE, and `ticks` holds the number of the present tick."""
        row[:] = 0
        self._fields, self._store, self._ticks = _Fields.from_buffer(row.view(np.uint8)), store.data, ticks
        self.model: Speech | None = None
        """The packet that the others are like. It outlasts the kernel's closing of the lane."""
        self.unwatched = False
        """Its audio may hold tones that the kernel cannot look for, so all of it must be taken, and soon."""

    @property
    def read_at(self) -> float:
        return float(self._fields.read_at)

    def open(self, last: RtpPacket, speech: Speech, tones: bool, arrived: float, jitter: float) -> None:
        """For the packets after `last`, which was the last datagram read. Not every stream can have it."""
        codec, lane = speech.codec, self._fields
        if codec.name not in JOINABLE:
            return
        self.model = speech
        self.unwatched = tones and (codec.name not in LAWS or speech.samples % BLOCK > 0)
        lane.step = speech.samples * codec.clock_rate // SAMPLE_RATE
        lane.sequence = (last.sequence + 1) % SEQUENCE_RANGE
        lane.timestamp = (last.timestamp + lane.step) % TIMESTAMP_RANGE
        lane.ssrc, lane.payload_type = last.ssrc, last.payload_type
        lane.size, lane.seconds = len(speech.payload), speech.samples / SAMPLE_RATE
        lane.law = LAWS.index(codec.name) if tones and not self.unwatched else -1
        lane.keeps_all = self.unwatched
        lane.arrived, lane.jitter, lane.is_open = arrived, jitter, True

    def close(self) -> None:
        self.model, self.unwatched, self._fields.is_open = None, False, False

    def want(self, samples: int) -> None:
        """Ask for a visit when so much audio is held. With 0, the audio is not kept."""
        self._fields.wanted = -(-samples // (self.model.samples if self.model else SAMPLE_RATE // 50))

    def count(self) -> Run | None:
        lane = self._fields
        if not (packets := lane.uncounted):
            return None
        lane.uncounted = 0
        sequence, timestamp = (
            (lane.sequence - 1) % SEQUENCE_RANGE,
            (lane.timestamp - lane.step) % TIMESTAMP_RANGE,
        )
        last = RtpPacket(lane.payload_type, sequence, timestamp, lane.ssrc, b"")
        return Run(packets, last, lane.timestamp, lane.read_at, lane.arrived, lane.jitter)

    def take(self) -> Speech | None:
        lane, model = self._fields, self.model
        if model is None or not (held := lane.held):
            return None
        lane.held = 0
        if not (lane.wanted or lane.keeps_all) and lane.tick != self._ticks[0]:
            return None
        return Speech(model.codec, bytes(self._store[: held * lane.size]), held * model.samples, held)
