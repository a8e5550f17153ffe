"""The fast way in for a steady stream: a kernel stores each packet that just continues the one before.

Whatever else comes closes the lane and goes to the Receiver, which opens it again once all is in order.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hearline.codecs import SAMPLE_RATE
from hearline.compiled import Floats, Octets, flat_kernel
from hearline.gateway.rtp.items import Speech
from hearline.gateway.rtp.jitter import next_jitter
from hearline.gateway.rtp.packet import SEQUENCE_RANGE, TIMESTAMP_RANGE, RtpPacket
from hearline.gateway.rtp.tones import BLOCK, LAWS, may_hold_tone

ROOM = 4096
"""Bytes of payload that a lane holds: half a second of G.711."""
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
        ("sender", np.uint8, ADDRESS_BYTES),
    ],
    align=True,
)
_HEADER = 12
_PLAIN_VERSION_2 = 0x80
# Their payloads are frames end to end. G.729's comfort noise is not, but it starts a pause and so no lane.
_JOINABLE = frozenset({"pcmu", "pcma", "gsm", "g729"})


@flat_kernel
def _number(datagram: Octets, start: int, end: int) -> int:
    number = 0
    for at in range(start, end):
        number = number << 8 | int(datagram[at])
    return number


@flat_kernel
def admit(
    lane: Any, store: Octets, datagram: Octets, arrived: float, now: float, tick: int, block: Floats
) -> bool:
    """Takes a datagram from the lane's sender, if it is exactly the next packet."""
    size = len(datagram) - _HEADER
    if not lane.wanted and lane.tick != tick:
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
    read_at: float
    arrived: float
    jitter: float


class Lane:
    """One stream's row of the kernel's tables."""

    def __init__(self, record: Any, store: Octets, ticks: NDArray[np.int64]) -> None:
        self._record, self._store, self._ticks = record, store.data, ticks
        record["is_open"] = record["wanted"] = record["held"] = record["uncounted"] = 0
        self.model: Speech | None = None
        """The packet that the others are like. It outlasts the kernel's closing of the lane."""
        self._last = RtpPacket(0, 0, 0, 0, b"")
        self._step = 0

    def open(self, last: RtpPacket, speech: Speech, tones: bool, arrived: float, jitter: float) -> None:
        """For the packets after `last`, which was the last datagram read. Not every stream can have it."""
        codec, record = speech.codec, self._record
        if codec.name not in _JOINABLE or (tones and (codec.name not in LAWS or speech.samples % BLOCK)):
            return
        self.model, self._last = speech, last
        self._step = record["step"] = speech.samples * codec.clock_rate // SAMPLE_RATE
        record["sequence"] = (last.sequence + 1) % SEQUENCE_RANGE
        record["timestamp"] = (last.timestamp + self._step) % TIMESTAMP_RANGE
        record["ssrc"], record["payload_type"] = last.ssrc, last.payload_type
        record["size"], record["seconds"] = len(speech.payload), speech.samples / SAMPLE_RATE
        record["law"] = LAWS.index(codec.name) if tones else -1
        record["arrived"], record["jitter"], record["is_open"] = arrived, jitter, True

    def close(self) -> None:
        self.model, self._record["is_open"] = None, False

    def want(self, samples: int) -> None:
        """Ask for a visit when so much audio is held. With 0, the audio is not kept."""
        packet = self.model.samples if self.model else SAMPLE_RATE // 50
        self._record["wanted"] = -(-samples // packet)

    def count(self) -> Run | None:
        record, before = self._record, self._last
        if not (packets := record["uncounted"].item()):
            return None
        record["uncounted"] = 0
        sequence = (before.sequence + packets) % SEQUENCE_RANGE
        timestamp = (before.timestamp + packets * self._step) % TIMESTAMP_RANGE
        self._last = RtpPacket(before.payload_type, sequence, timestamp, before.ssrc, b"")
        return Run(
            packets, self._last, float(record["read_at"]), float(record["arrived"]), float(record["jitter"])
        )

    def take(self) -> Speech | None:
        record, model = self._record, self.model
        if model is None or not (held := record["held"].item()):
            return None
        record["held"] = 0
        if not record["wanted"] and record["tick"] != self._ticks[0]:
            return None
        return Speech(
            model.codec, bytes(self._store[: held * len(model.payload)]), held * model.samples, held
        )
