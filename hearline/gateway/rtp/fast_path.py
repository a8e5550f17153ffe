"""The fast path for a steady stream: a kernel stores each packet that just continues the one before.

Whatever else comes closes the path and goes to the Receiver. It opens again once the stream is steady.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hearline.codecs import SAMPLE_RATE
from hearline.compiled import Floats, Longs, Octets, flat_subroutine
from hearline.gateway.rtp.dtmf.tones import BLOCK, LAWS, may_hold_tone
from hearline.gateway.rtp.items import Sound, Speech
from hearline.gateway.rtp.jitter_meter import next_jitter
from hearline.gateway.rtp.loudness import MEASURED, METER, is_louder
from hearline.gateway.rtp.packet import SEQUENCE_RANGE, TIMESTAMP_RANGE, RtpPacket
from hearline.gateway.rtp.receiver import Receiver, Statistics
from hearline.gateway.rtp.source import Address
from hearline.recognizer.feeding import JOINABLE

STORE_BYTES = 12_800
"""Bytes of payload that a slot holds: 1.6 s of G.711."""
ADDRESS_BYTES = 28  # of a sockaddr_in6
SLOT = np.dtype(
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
        ("after_sound", np.int32),  # if not 0, only so many more are wanted once one is louder
        ("before_sound", np.int32),  # payloads that have come meanwhile
        ("meter", METER),
        ("payload_type", np.uint8),
        ("law", np.int8),  # the row of tones.LEVELS by which to watch for tones, or -1
        ("is_open", np.bool_),
        ("keeps_all", np.bool_),
        ("is_behind", np.bool_),  # the last read may have left packets in the socket
        ("sender", np.uint8, ADDRESS_BYTES),
    ],
    align=True,
)
# Python reaches a field through ctypes ten times sooner than through numpy.
_Fields: Any = np.ctypeslib.as_ctypes_type(SLOT)  # type: ignore[arg-type]
_HEADER = 12
_PLAIN_VERSION_2 = 0x80


@flat_subroutine
def _number(datagram: Octets, start: int, end: int) -> int:
    number = 0
    for at in range(start, end):
        number = number << 8 | int(datagram[at])
    return number


@flat_subroutine
def can_wait(slot: Any, now: float, most: float) -> bool:
    """Whether the socket may stay unread: the packets in it could not yet make a visit worth while."""
    to_come = min(slot.wanted - slot.held, slot.after_sound or slot.wanted)
    is_steady = slot.is_open and not (slot.is_behind or slot.keeps_all)
    return bool(is_steady and now - slot.read_at < min(most, (to_come - 1) * slot.seconds))


@flat_subroutine
def admit(
    slot: Any, store: Octets, datagram: Octets, arrived: float, now: float, tick: int, block: Floats
) -> bool:
    """Takes a datagram from the slot's sender, if it is exactly the next packet."""
    size = len(datagram) - _HEADER
    if not (slot.wanted or slot.keeps_all) and slot.tick != tick:
        slot.held = 0
    if (
        size != slot.size
        or (slot.held + 1) * size > len(store)
        or datagram[0] != _PLAIN_VERSION_2
        or datagram[1] != slot.payload_type
        or _number(datagram, 2, 4) != slot.sequence
        or _number(datagram, 4, 8) != slot.timestamp
        or _number(datagram, 8, 12) != slot.ssrc
        or (slot.law >= 0 and may_hold_tone(datagram[_HEADER:], slot.law, block))
    ):
        return False
    payload, place = datagram[_HEADER:], store[slot.held * size :]
    for i in range(size):
        place[i] = payload[i]
    if is_louder(slot.meter, payload) and slot.after_sound:
        slot.wanted, slot.after_sound = min(slot.wanted, slot.held + slot.after_sound), 0
    slot.before_sound += slot.after_sound > 0
    slot.jitter = next_jitter(slot.jitter, arrived - slot.arrived - slot.seconds)
    slot.read_at, slot.arrived, slot.tick = now, arrived, tick
    slot.sequence = (slot.sequence + 1) % SEQUENCE_RANGE
    slot.timestamp = (slot.timestamp + slot.step) % TIMESTAMP_RANGE
    slot.held += 1
    slot.uncounted += 1
    return True


class FastPath:
    """Wraps a stream's Receiver, and brings it up to date with the stream's slot in the kernel's tables."""

    def __init__(self, receiver: Receiver, row: NDArray[Any], store: Octets, ticks: Longs) -> None:
        """`row` is a table of one SLOT, and `ticks` holds the tick's number. With no store it never opens."""
        row[:] = 0
        self._receiver = receiver
        self._slot, self._store, self._ticks = _Fields.from_buffer(row.view(np.uint8)), store.data, ticks
        self._first: Speech | None = None
        """The packet that the others are like. It outlasts the kernel's closing of the slot."""
        self.needs_tone_search = False
        """Its audio may hold tones that the kernel cannot look for, so all of it must be taken, and soon."""

    @property
    def statistics(self) -> Statistics:
        self._count()
        return self._receiver.statistics

    @property
    def heard(self) -> float:
        return max(self._receiver.heard, float(self._slot.read_at))

    def receive(self, datagram: bytes, address: Address, now: float, arrived: float | None) -> None:
        """A datagram that the kernel did not store."""
        self.close()
        self._receiver.receive(datagram, address, now, arrived)

    def open(self) -> None:
        """If the stream is steady. Call it when all datagrams read so far have been received."""
        if not (self._store and (steady := self._receiver.take_steady())):
            return
        last, speech, arrived = steady
        codec, slot = speech.codec, self._slot
        if codec.name not in JOINABLE:
            return
        self._first, tones = speech, self._receiver.hears_tones(codec)
        self.needs_tone_search = tones and (codec.name not in LAWS or speech.samples % BLOCK > 0)
        slot.step = speech.samples * codec.clock_rate // SAMPLE_RATE
        slot.sequence = (last.sequence + 1) % SEQUENCE_RANGE
        slot.timestamp = (last.timestamp + slot.step) % TIMESTAMP_RANGE
        slot.ssrc, slot.payload_type = last.ssrc, last.payload_type
        slot.size, slot.seconds = len(speech.payload), speech.samples / SAMPLE_RATE
        slot.law = LAWS.index(codec.name) if tones and not self.needs_tone_search else -1
        slot.meter.codec = MEASURED.index(codec.name) if codec.name in MEASURED else -1
        slot.keeps_all = self.needs_tone_search
        slot.arrived, slot.jitter, slot.is_open = arrived, self._receiver.statistics.jitter, True

    def close(self) -> None:
        """Call it too when the receiver's sender, payload types or SRTP key change."""
        if after_sound := self._slot.after_sound:
            self._slot.wanted, self._slot.after_sound = min(self._slot.wanted, after_sound), 0
        if self._first:
            self.flush()
            self._first, self.needs_tone_search, self._slot.is_open = None, False, False

    def want(self, samples: int, after_sound: int = 0) -> None:
        """Ask for a visit when so much audio is held, or else `after_sound` since it became louder.

        With 0 samples, the audio is not kept.
        """
        slot, packet = self._slot, self._first.samples if self._first else SAMPLE_RATE // 50
        slot.wanted, slot.after_sound, slot.before_sound = -(-samples // packet), -(-after_sound // packet), 0

    def take_steady_samples(self) -> int:
        """How much came after `want`, and before any sound that it asked for."""
        slot = self._slot
        packets, slot.before_sound = slot.before_sound, 0
        return packets * round(slot.seconds * SAMPLE_RATE) if packets else 0

    def flush(self) -> None:
        """Hands what the kernel has stored to the receiver."""
        self._count()
        slot, first = self._slot, self._first
        if first is None or not (held := slot.held):
            return
        slot.held = 0
        if slot.wanted or slot.keeps_all or slot.tick == self._ticks[0]:
            speech = Speech(first.codec, bytes(self._store[: held * slot.size]), held * first.samples, held)
            self._receiver.add_audio(speech, slot.read_at, self.needs_tone_search)

    def take_sounds(self) -> list[Sound]:
        self.flush()
        return self._receiver.take_sounds()

    def _count(self) -> None:
        slot = self._slot
        if self._first and (packets := slot.uncounted):
            slot.uncounted = 0
            sequence = (slot.sequence - 1) % SEQUENCE_RANGE
            timestamp = (slot.timestamp - slot.step) % TIMESTAMP_RANGE
            last = RtpPacket(slot.payload_type, sequence, timestamp, slot.ssrc, self._first.payload)
            self._receiver.receive_run(packets, last, slot.timestamp, slot.read_at, slot.arrived, slot.jitter)
