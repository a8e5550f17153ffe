"""Says what lies between ordered packets: nothing, loss or silence."""

from dataclasses import replace

from hearline.codecs import SAMPLE_RATE
from hearline.gateway.rtp.items import Loss, Silence, Sound, Speech
from hearline.gateway.rtp.jitter_buffer import Ordered
from hearline.gateway.rtp.packet import timestamp_distance

_MAX_GAP = 30 * SAMPLE_RATE
# How far a sender's timestamps may run ahead of our clock before we take it to be faster than real time.
_JITTER = 0.3
_MAX_LAG = 2.0
_LAG_KEPT = 0.95
# A sender that said it would pause is believed after this long.
_PAUSE_SECONDS = 0.06


class Timeline:
    def __init__(self) -> None:
        self.packet_samples = SAMPLE_RATE // 50
        self._end: int | None = None  # the timestamp at which the audio so far ends
        self._arrived: float | None = None
        self._missing = 0
        self.paused = False
        self._clocked = 0  # samples of silence given by the clock since the last audio
        self._lead = 0.0  # seconds by which the audio is ahead of the clock

    def restart(self) -> None:
        """What came before is of no interest, nor is the gap since."""
        self._end = self._arrived = None
        self._missing = self._clocked = 0
        self._lead = 0.0

    def note_pause(self, ordered: Ordered) -> None:
        """A DTMF event or comfort noise: it uses a sequence number, and the sender may hold back audio."""
        if ordered.missing is None:
            self._end = None
        elif not self.paused:
            self._missing += ordered.missing
        self.paused = True

    def note_damaged(self, ordered: Ordered) -> None:
        """Audio that cannot be decoded is as good as lost."""
        if ordered.missing is None:
            self._end = None
        self._missing += 1 + (ordered.missing or 0)

    def without_repeats(self, ordered: Ordered, speech: Speech) -> tuple[Ordered, Speech]:
        """AMR has a redundancy of its own (RFC 4867): a packet may begin with frames of earlier ones."""
        (packet, missing), codec = ordered, speech.codec
        if codec.without_first is None or self._end is None or missing is None:
            return ordered, speech
        heard = timestamp_distance(self._end, packet.timestamp)
        if not 0 < heard < speech.samples or heard % codec.frame_samples:
            return ordered, speech
        payload = codec.without_first(speech.payload, heard // codec.frame_samples)
        rest = replace(packet, timestamp=self._end, payload=payload)
        return Ordered(rest, missing), Speech(codec, payload, speech.samples - heard, timestamp=self._end)

    def place(self, ordered: Ordered, speech: Speech, now: float) -> list[Sound]:
        """`speech`, after whatever fills the gap before it."""
        packet, missing = ordered
        rate = speech.codec.clock_rate
        sounds: list[Sound] = []
        if self._arrived is not None:
            self._lead -= now - self._arrived
            if self._end is not None and missing is not None and packet.timestamp != self._end:
                gap = timestamp_distance(packet.timestamp, self._end) * SAMPLE_RATE // rate
                # A marker after a pause starts the audio, so what went missing before it was not audio.
                lost = self._missing + (0 if self.paused and packet.marker else missing)
                sounds = self._fill(gap, lost, packet.marker, now - self._arrived)
        sounds.append(speech)
        self._lead += speech.samples / SAMPLE_RATE
        if self._lead < 0:
            self._lead = max(self._lead, -_MAX_LAG) * _LAG_KEPT
        self._end = packet.timestamp + speech.samples * rate // SAMPLE_RATE
        self._arrived, self._missing, self._clocked = now, 0, 0
        self.paused = speech.codec.starts_pause(speech.payload)
        if not self.paused:
            self.packet_samples = speech.samples
        return sounds

    def extend(self, packets: int, end: int, now: float) -> None:
        """As `place`, for more packets like the last, with no gap. `end` is the timestamp after them."""
        if self._arrived is not None:
            self._lead -= now - self._arrived
        self._lead += packets * self.packet_samples / SAMPLE_RATE
        if self._lead < 0:
            self._lead = max(self._lead, -_MAX_LAG) * _LAG_KEPT**packets
        self._end, self._arrived, self._missing, self._clocked = end, now, 0, 0

    def unheard(self, now: float) -> float:
        """Seconds since the last audio that the clock has not yet given as silence."""
        return 0.0 if self._arrived is None else now - self._arrived - self._clocked / SAMPLE_RATE

    def clock(self, now: float, silence_after: float) -> Silence | None:
        """Silence for the time since the audio stopped, once it has stopped for `silence_after` seconds.

        Until then the packets may only be held up, and silence in their place would split a word.
        """
        if self._arrived is None:
            return None
        overdue = now - self._arrived - self.packet_samples / SAMPLE_RATE
        if not self._clocked and overdue < (
            min(silence_after, _PAUSE_SECONDS) if self.paused else silence_after
        ):
            return None
        step = SAMPLE_RATE // 100
        samples = int((now - self._arrived) * SAMPLE_RATE) // step * step - self._clocked
        self._clocked += samples
        return Silence(samples) if samples else None

    def _fill(self, gap: int, missing: int, marker: bool, elapsed: float) -> list[Sound]:
        if gap <= 0 or (gap < self.packet_samples and not (missing or self.paused)):
            return []  # a jump backwards, or a sender that stamps packets by its wall clock
        lost = min(gap, missing * self.packet_samples, _MAX_GAP)
        hurried = self._lead + elapsed > _JITTER and gap <= _MAX_GAP
        if not hurried and self._lead + (gap - lost) / SAMPLE_RATE > _JITTER:
            gap = lost + (int(elapsed * SAMPLE_RATE) if elapsed > _JITTER else 0)  # the timestamps jumped
        self._lead += gap / SAMPLE_RATE
        unheard = min(gap - self._clocked, _MAX_GAP)
        if lost > unheard:
            return [Loss(max(unheard, 0), earlier=lost - max(unheard, 0))]
        parts: list[Sound] = [Silence(unheard - lost), Loss(lost)]
        # With a marker the talk starts here, so the loss was at the end of the talk before.
        return [part for part in (reversed(parts) if marker else parts) if part.samples > 0]
