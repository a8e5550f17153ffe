"""One incoming stream, without sockets: datagrams and the time in, sounds and keys out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from hearline.codecs import SAMPLE_RATE, Codec, CodecError
from hearline.gateway.rtp.dtmf.collector import DtmfCollector, EventTracker
from hearline.gateway.rtp.dtmf.tones import ToneFilter
from hearline.gateway.rtp.fast_path import FastPath
from hearline.gateway.rtp.items import DtmfEvent, Silence, Sound, Speech
from hearline.gateway.rtp.jitter_buffer import JitterBuffer, Ordered
from hearline.gateway.rtp.jitter_meter import JitterMeter
from hearline.gateway.rtp.packet import RtpError, RtpPacket, is_rtcp
from hearline.gateway.rtp.redundancy import Restorer
from hearline.gateway.rtp.source import Address, SourceGuard
from hearline.gateway.rtp.srtp import SrtpReceiver
from hearline.gateway.rtp.timeline import Timeline

Tones = Literal["auto", "always", "never"]

_COMFORT_NOISE = 13
_TONE_STALL_SECONDS = 0.5


@dataclass(frozen=True, slots=True)
class PayloadTypes:
    """What each payload type number was agreed to mean."""

    codecs: Mapping[int, Codec] = field(default_factory=dict)
    events: frozenset[int] = frozenset()
    comfort_noise: frozenset[int] = frozenset({_COMFORT_NOISE})
    redundant: Mapping[int, int] = field(default_factory=dict)
    """RFC 2198's types, and their clock rates."""
    events_dropped: bool = False
    """Only an earlier SDP had events, so keys may now come as tones."""

    def after(self, earlier: "PayloadTypes") -> "PayloadTypes":
        """A number keeps its meaning until it is given another (RFC 3264 section 8.3.2).

        UniMRCP's session refresh leaves out telephone-event, and it goes on sending keys.
        """
        taken = {*self.codecs, *self.events, *self.comfort_noise, *self.redundant}
        return PayloadTypes(
            {
                **{number: each for number, each in earlier.codecs.items() if number not in taken},
                **self.codecs,
            },
            self.events | (earlier.events - taken),
            self.comfort_noise | (earlier.comfort_noise - taken),
            {
                **{number: rate for number, rate in earlier.redundant.items() if number not in taken},
                **self.redundant,
            },
            events_dropped=not self.events,
        )


@dataclass(slots=True)
class Statistics:
    packets: int = 0
    """Taken as the stream's."""
    lost: int = 0
    discarded: int = 0
    """Malformed, from a stranger, or of a payload type that was not agreed."""
    last_discard: str = ""
    codec: str = ""
    jitter: float = 0.0
    """Seconds."""

    def copy(self) -> "Statistics":
        return replace(self)

    def since(self, earlier: "Statistics") -> "Statistics":
        return replace(
            self,
            packets=self.packets - earlier.packets,
            lost=self.lost - earlier.lost,
            discarded=self.discarded - earlier.discarded,
        )


class Receiver:
    def __init__(self, guard: SourceGuard, *, late_wait: float = 0.06, tones: Tones = "auto") -> None:
        self.guard = guard
        self.payload_types = PayloadTypes()
        self.srtp: SrtpReceiver | None = None
        self.lane: FastPath | None = None
        """Where the reader of the sockets offers one. Call `leave_lane` when any of the above changes."""
        self._statistics = Statistics()
        self._heard = 0.0
        self._steady: tuple[RtpPacket, Speech, float] | None = None
        """The last datagram and when it arrived, if it was audio that went straight through."""
        self._late_wait = late_wait
        self._tones = tones
        self._sounds: list[Sound] = []
        self._audio_arrived = 0.0
        self._order = JitterBuffer(late_wait)
        self._restorer = Restorer()
        self._timeline = Timeline()
        self._jitter = JitterMeter()
        self._keypad = DtmfCollector()
        self._events = EventTracker(self._keypad)
        self._tone_filter = ToneFilter(self._keypad)

    @property
    def statistics(self) -> Statistics:
        self._count_lane()
        return self._statistics

    @property
    def heard(self) -> float:
        """When the peer last showed that it is alive, by RTP or RTCP."""
        return max(self._heard, self.lane.read_at) if self.lane else self._heard

    @property
    def waiting(self) -> bool:
        """Whether `advance` is needed even if nothing more arrives and nobody listens."""
        return self._order.waiting or self._events.key_down or self._tone_filter.busy

    def receive(self, datagram: bytes, address: Address, now: float, arrived: float | None = None) -> None:
        """Take a datagram from the RTP port. A bad one is counted, and changes nothing else."""
        self.leave_lane()
        if is_rtcp(datagram):
            self.receive_rtcp(datagram, address, now)
            return
        try:
            packet = RtpPacket.parse(self.srtp.unprotect(datagram) if self.srtp else datagram)
        except RtpError as error:
            self._discard(str(error))
            return
        # Whoever holds the SRTP key is the peer, wherever it sends from.
        if self.srtp:
            self.guard.sender = address
        elif not self.guard.admit(address, packet, now):
            self._discard(f"{address[0]} port {address[1]} is not the call's sender (see rtp.allow)")
            return
        self._heard = now
        self._statistics.packets += 1
        codec = self.payload_types.codecs.get(packet.payload_type)
        if clock_rate := codec.clock_rate if codec else self.payload_types.redundant.get(packet.payload_type):
            self._statistics.jitter = self._jitter.add(packet, clock_rate, arrived or now)
        if packet.payload_type in self.payload_types.events and self._order.ssrc not in (None, packet.ssrc):
            self._take_event(packet, now)  # some gateways number their key events as a source of their own
            return
        self._take_all(self._order.push(packet, now), now)
        if (
            self._sounds
            and isinstance(speech := self._sounds[-1], Speech)
            and speech.payload is packet.payload
        ):
            self._steady = packet, speech, arrived or now

    def enter_lane(self) -> None:
        """Call it when all datagrams read so far have been received. The next may then go by the lane."""
        steady, self._steady = self._steady, None
        if steady is None or self.lane is None or self.srtp or self.waiting or self._timeline.paused:
            return
        packet, speech, arrived = steady
        tones = self._hears_tones(speech.codec)
        if self._order.expects_after(packet) and (not tones or self._tone_filter.at_rest):
            self.lane.open(packet, speech, tones, arrived, self._statistics.jitter)

    def empty_lane(self) -> None:
        self._count_lane()
        if (lane := self.lane) and (speech := lane.take()):
            self._sounds += self._tone_filter.filter(speech, lane.read_at) if lane.unwatched else [speech]

    def leave_lane(self) -> None:
        self._steady = None
        if self.lane and self.lane.model:
            self.empty_lane()
            self.lane.close()

    def receive_rtcp(self, datagram: bytes, address: Address, now: float) -> None:
        if is_rtcp(datagram) and self.guard.trusts(address[0]):
            self._heard = now

    def press(self, key: str, now: float) -> None:
        """A key that came by SIP INFO."""
        self._keypad.press(key, "info", now)
        self._keypad.release("info", now)

    def restart(self) -> None:
        """A recognition begins: the gap since the last audio is no part of it."""
        self._count_lane()
        self._timeline.restart()

    def advance(self, now: float, patience: float | None = None) -> None:
        """Let time pass. Call it after all waiting datagrams are read, so that our own delay is not a gap.

        Where audio has stopped for `patience` seconds, silence follows by the clock.
        """
        self.empty_lane()
        if self._order.waiting:
            self._order.wait = self._late_wait + self._timeline.packet_samples / SAMPLE_RATE
            self._take_all(self._order.expire(now), now)
        self._events.expire(now)
        if self._tone_filter.busy and now - self._audio_arrived > _TONE_STALL_SECONDS:
            self._sounds += self._tone_filter.interrupt(now)
        if patience is not None and not self._order.has_gap:
            silence = self._timeline.clock(now, patience)
            if silence is not None:
                self._sounds += self._tone_filter.filter(silence, now)

    def unheard(self, now: float) -> float:
        """Seconds for which neither audio nor silence has been given."""
        return self._timeline.unheard(now)

    def take_sounds(self) -> list[Sound]:
        sounds, self._sounds = self._sounds, []
        return sounds

    def collect(self) -> list[Sound]:
        """As `take_sounds`, between ticks."""
        self.empty_lane()
        return self.take_sounds()

    @property
    def has_keys(self) -> bool:
        return bool(self._keypad.changes)

    def take_keys(self) -> list[DtmfEvent]:
        changes, self._keypad.changes = self._keypad.changes, []
        return changes

    def _count_lane(self) -> None:
        """Brings every part up to where it would be had it seen the lane's packets."""
        if not (self.lane and (model := self.lane.model) and (run := self.lane.count())):
            return
        packets, last, end, read_at, arrived, jitter = run
        self._statistics.jitter = jitter
        self._statistics.packets += packets
        self._heard, self._audio_arrived = max(self._heard, read_at), read_at
        self.guard.note(last, read_at)
        self._jitter.resume(last, arrived, jitter)
        self._order.pass_over(last, read_at)
        if self.payload_types.redundant:
            self._restorer.restore([Ordered(replace(last, payload=model.payload), 0)], self.payload_types)
        self._timeline.extend(packets, end, read_at)

    def _take_all(self, ordered: list[Ordered], now: float) -> None:
        if self.payload_types.redundant:
            ordered = self._restorer.restore(ordered, self.payload_types)
        for each in ordered:
            self._take(each, now)

    def _take(self, ordered: Ordered, now: float) -> None:
        packet = ordered.packet
        self._statistics.lost += ordered.missing or 0
        codec = self.payload_types.codecs.get(packet.payload_type)
        if codec is not None and packet.payload:
            self._take_audio(ordered, codec, now)
            return
        if packet.payload and packet.payload_type in self.payload_types.redundant:
            self._discard("the headers of a redundant packet do not fit it (RFC 2198)")
            self._timeline.note_damaged(ordered)
            return
        self._timeline.note_pause(ordered)
        if packet.payload_type in self.payload_types.events:
            self._take_event(packet, now)
        # An empty packet of any type keeps a NAT binding open (RFC 6263).
        elif packet.payload and packet.payload_type not in self.payload_types.comfort_noise:
            self._discard(f"payload type {packet.payload_type} was not agreed in the SDP")

    def _take_event(self, packet: RtpPacket, now: float) -> None:
        try:
            self._events.receive(packet, now)
        except RtpError as error:
            self._discard(str(error))
        if self._events.key_down:
            # A gateway lets the start of a tone through before it knows it for a key.
            self._sounds += self._tone_filter.mute_held()

    def _take_audio(self, ordered: Ordered, codec: Codec, now: float) -> None:
        payload = ordered.packet.payload
        try:
            speech = Speech(codec, payload, codec.samples(payload), timestamp=ordered.packet.timestamp)
        except CodecError as error:
            self._discard(str(error))
            self._timeline.note_damaged(ordered)
            return
        self._statistics.codec = codec.name
        self._audio_arrived = now
        sounds = self._timeline.place(*self._timeline.without_repeats(ordered, speech), now)
        if self._hears_tones(codec):
            sounds = [passed for sound in sounds for passed in self._tone_filter.filter(sound, now)]
        elif self._tone_filter.busy:
            sounds = self._tone_filter.interrupt(now) + sounds
        if self._events.key_down:
            sounds = [Silence(sound.samples) for sound in sounds]
        self._sounds += sounds

    def _hears_tones(self, codec: Codec) -> bool:
        if codec.spectrum_reader:
            return False
        if self._tones != "auto":
            return self._tones == "always"
        # Decoding a speech codec a second time costs too much to do it where keys have a better way.
        types = self.payload_types
        return codec.rtp_name in ("PCMU", "PCMA", "L16") or not types.events or types.events_dropped

    def _discard(self, reason: str) -> None:
        self._statistics.discarded += 1
        self._statistics.last_discard = reason
