"""One incoming stream, without sockets: datagrams and the time in, sounds and digits out."""

from dataclasses import dataclass, replace
from typing import Literal

from hearline.codecs import SAMPLE_RATE, Codec, CodecError
from hearline.gateway.rtp.dtmf.collector import DtmfCollector, EventTracker
from hearline.gateway.rtp.dtmf.tones import ToneFilter
from hearline.gateway.rtp.fec import FecDecoder
from hearline.gateway.rtp.items import DtmfEvent, Loss, Silence, Sound, Speech
from hearline.gateway.rtp.jitter_buffer import JitterBuffer, Ordered
from hearline.gateway.rtp.jitter_meter import JitterMeter
from hearline.gateway.rtp.packet import TIMESTAMP_RANGE, RtpError, RtpPacket, is_rtcp
from hearline.gateway.rtp.payload_types import PayloadTypes
from hearline.gateway.rtp.redundancy import Restorer
from hearline.gateway.rtp.source import Address, SourceGuard
from hearline.gateway.rtp.srtp import SrtpReceiver
from hearline.gateway.rtp.timeline import Timeline

Tones = Literal["auto", "always", "never"]

_TONE_STALL_SECONDS = 0.5


@dataclass(slots=True)
class Statistics:
    packets: int = 0
    """Taken as the stream's."""
    lost: int = 0
    """On the way here, whether or not they were recovered."""
    discarded: int = 0
    """Malformed, from a stranger, or of a payload type that was not agreed."""
    last_discard: str = ""
    codec: str = ""
    jitter: float = 0.0
    """Seconds."""
    recovered: int = 0
    """Of the lost, those whose audio redundancy or FEC gave back."""

    def since(self, earlier: "Statistics") -> "Statistics":
        return replace(
            self,
            packets=self.packets - earlier.packets,
            lost=self.lost - earlier.lost,
            recovered=self.recovered - earlier.recovered,
            discarded=self.discarded - earlier.discarded,
        )


class Receiver:
    def __init__(self, guard: SourceGuard, *, late_wait: float = 0.06, tones: Tones = "auto") -> None:
        self.guard = guard
        self.payload_types = PayloadTypes()
        self.srtp: SrtpReceiver | None = None
        self.statistics = Statistics()
        self.heard = 0.0
        """When the peer last showed that it is alive, by RTP or RTCP."""
        self._steady: tuple[RtpPacket, Speech, float] | None = None
        """The last datagram and when it arrived, if it was audio that went straight through."""
        self._late_wait = late_wait
        self._tones = tones
        self._sounds: list[Sound] = []
        self._audio_arrived = 0.0
        self._jitter_buffer = JitterBuffer(late_wait)
        self._restorer = Restorer()
        self._fec = FecDecoder()
        self._timeline = Timeline()
        self._jitter = JitterMeter()
        self._dtmf = DtmfCollector()
        self._events = EventTracker(self._dtmf)
        self._tone_filter = ToneFilter(self._dtmf)

    @property
    def waiting(self) -> bool:
        """Whether `advance` is needed even if nothing more arrives and nobody listens."""
        return self._jitter_buffer.waiting or self._events.digit_down or self._tone_filter.busy

    def receive(self, datagram: bytes, address: Address, now: float, arrived: float | None = None) -> None:
        """Take a datagram from the RTP port. A bad one is counted, and changes nothing else."""
        self._steady = None
        if is_rtcp(datagram):
            self.receive_rtcp(datagram, address, now)
            return
        try:
            plain = self.srtp.unprotect(datagram) if self.srtp else datagram
            packet = RtpPacket.parse(plain)
        except RtpError as error:
            self._discard(str(error))
            return
        # Whoever holds the SRTP key is the peer, wherever it sends from.
        if self.srtp:
            self.guard.sender = address
        elif not self.guard.admit(address, packet, now):
            self._discard(f"{address[0]} port {address[1]} is not the call's sender (see rtp.allow)")
            return
        self.heard = now
        self.statistics.packets += 1
        codec = self.payload_types.codecs.get(packet.payload_type)
        if clock_rate := codec.clock_rate if codec else self.payload_types.redundant.get(packet.payload_type):
            self.statistics.jitter = self._jitter.add(packet, clock_rate, arrived or now)
        is_event = packet.payload_type in self.payload_types.events
        if is_event and self._jitter_buffer.ssrc not in (None, packet.ssrc):
            self._take_event(packet, now)  # some gateways number their DTMF events as a source of their own
            return
        self._take_all(self._jitter_buffer.push(packet, now), now)
        if self.payload_types.repair:
            self._recover(packet, plain, now)
            if self._fec.is_active:
                return
        last = self._sounds[-1] if self._sounds else None
        if isinstance(last, Speech) and last.payload is packet.payload:
            self._steady = packet, last, arrived or now

    def take_steady(self) -> tuple[RtpPacket, Speech, float] | None:
        """The last datagram and when it arrived, if packets that continue it would need no decision."""
        steady, self._steady = self._steady, None
        if steady is None or self.srtp or self.waiting or self._timeline.paused:
            return None
        packet, speech, _ = steady
        no_tone = not self.hears_tones(speech.codec) or self._tone_filter.at_rest
        return steady if no_tone and self._jitter_buffer.expects_after(packet) else None

    def receive_run(
        self, packets: int, last: RtpPacket, end: int, read_at: float, arrived: float, jitter: float
    ) -> None:
        """Accounts for packets that continue a steady one, up to the timestamp `end`.

        Their audio goes to `add_audio`, so `last` may have the payload of an earlier one.
        """
        self.statistics.jitter = jitter
        self.statistics.packets += packets
        self.heard, self._audio_arrived = max(self.heard, read_at), read_at
        self.guard.note(last, read_at)
        self._jitter.resume(last, arrived, jitter)
        self._jitter_buffer.pass_over(last, read_at)
        if self.payload_types.redundant:
            self._restorer.restore([Ordered(last, 0)], self.payload_types)
        self._timeline.extend(packets, end, read_at)

    def add_audio(self, speech: Speech, now: float, may_hold_tones: bool) -> None:
        self._sounds += self._tone_filter.filter(speech, now) if may_hold_tones else [speech]

    def receive_rtcp(self, datagram: bytes, address: Address, now: float) -> None:
        if is_rtcp(datagram) and self.guard.trusts(address[0]):
            self.heard = now

    def press(self, digit: str, now: float) -> None:
        """A digit that came by SIP INFO."""
        self._dtmf.press(digit, "info", now)
        self._dtmf.release("info", now)

    def restart(self) -> None:
        """A recognition begins: the gap since the last audio is no part of it."""
        self._timeline.restart()

    def advance(self, now: float, silence_after: float | None = None) -> None:
        """Let time pass. Call it after all waiting datagrams are read, so that our own delay is not a gap.

        Where audio has stopped for `silence_after` seconds, silence follows by the clock.
        """
        if self._jitter_buffer.waiting:
            seconds = self._timeline.packet_samples / SAMPLE_RATE
            for_repair = self._fec.wait if self.payload_types.repair else 0.0
            self._jitter_buffer.wait = self._late_wait + seconds + for_repair
            self._take_all(self._jitter_buffer.expire(now), now)
        self._events.expire(now)
        if self._tone_filter.busy and now - self._audio_arrived > _TONE_STALL_SECONDS:
            self._sounds += self._tone_filter.interrupt(now)
        if silence_after is not None and not self._jitter_buffer.has_gap:
            silence = self._timeline.clock(now, silence_after)
            if silence is not None:
                self._sounds += self._tone_filter.filter(silence, now)

    def unheard(self, now: float) -> float:
        """Seconds for which neither audio nor silence has been given."""
        return self._timeline.unheard(now)

    def take_sounds(self) -> list[Sound]:
        sounds, self._sounds = self._sounds, []
        return sounds

    @property
    def has_dtmf(self) -> bool:
        return bool(self._dtmf.changes)

    def take_dtmf(self) -> list[DtmfEvent]:
        changes, self._dtmf.changes = self._dtmf.changes, []
        return changes

    def _recover(self, packet: RtpPacket, datagram: bytes, now: float) -> None:
        try:
            found = self._fec.recover(packet, datagram, self.payload_types)
        except RtpError as error:
            self._discard(str(error))
            return
        for each in found:
            if self._jitter_buffer.awaits(each):
                self._take_all(self._jitter_buffer.push(each, now), now)

    def _take_all(self, ordered: list[Ordered], now: float) -> None:
        if self.payload_types.repair:
            ordered = self._fec.media(ordered, self.payload_types, self._restorer)
        if self.payload_types.redundant:
            ordered = self._restorer.restore(ordered, self.payload_types)
        for each in ordered:
            self._take(each, now)

    def _take(self, ordered: Ordered, now: float) -> None:
        packet = ordered.packet
        self.statistics.lost += ordered.missing or 0
        codec = self.payload_types.codecs.get(packet.payload_type)
        if codec is not None and packet.payload:
            self.statistics.lost += packet.redundant or packet.repaired
            self.statistics.recovered += packet.redundant or packet.repaired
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
        if self._events.digit_down:
            # A gateway lets the start of a tone through before it knows it for a digit.
            self._sounds += self._tone_filter.mute_held()

    def _take_audio(self, ordered: Ordered, codec: Codec, now: float) -> None:
        payload = ordered.packet.payload
        try:
            speech = Speech(codec, payload, codec.samples(payload), timestamp=ordered.packet.timestamp)
        except CodecError as error:
            self._discard(str(error))
            self._timeline.note_damaged(ordered)
            return
        self.statistics.codec = codec.name
        self._audio_arrived = now
        sounds = self._timeline.place(*self._timeline.without_repeats(ordered, speech), now)
        if ordered.missing and (copy := codec.copy_of_previous(payload)):
            self._replace_loss(sounds, Speech(codec, copy, codec.samples(copy)), ordered.packet.timestamp)
        if self.hears_tones(codec):
            sounds = [passed for sound in sounds for passed in self._tone_filter.filter(sound, now)]
        elif self._tone_filter.busy:
            sounds = self._tone_filter.interrupt(now) + sounds
        if self._events.digit_down:
            sounds = [Silence(sound.samples) for sound in sounds]
        self._sounds += sounds

    def _replace_loss(self, sounds: list[Sound], copy: Speech, end: int) -> None:
        """In-band FEC: `copy` is of the audio just before the last of `sounds`, at the timestamp `end`."""
        if len(sounds) > 1 and isinstance(loss := sounds[-2], Loss) and loss.samples >= copy.samples:
            copy.timestamp = (end - copy.samples * copy.codec.clock_rate // SAMPLE_RATE) % TIMESTAMP_RANGE
            loss.samples -= copy.samples
            sounds[-2:-1] = [loss, copy] if loss.samples or loss.earlier else [copy]
            self.statistics.recovered += 1

    def hears_tones(self, codec: Codec) -> bool:
        if codec.spectrum_reader:
            return False
        if self._tones != "auto":
            return self._tones == "always"
        # Decoding a speech codec a second time costs too much to do it where digits have a better way.
        types = self.payload_types
        return codec.rtp_name in ("PCMU", "PCMA", "L16") or not types.events or types.events_dropped

    def _discard(self, reason: str) -> None:
        self.statistics.discarded += 1
        self.statistics.last_discard = reason
