"""Puts an echo canceller between a stream's receiver and its channels."""

from collections import deque

import numpy as np

from hearline.codecs import SAMPLE_RATE, Codec, CodecError
from hearline.codecs.l16 import L16
from hearline.compiled import Pcm
from hearline.gateway.media.echo.canceller import EchoCanceller
from hearline.gateway.rtp.items import Loss, Sound, Speech
from hearline.gateway.rtp.packet import timestamp_distance

# Packets are placed this much later than they came, so that jitter cannot put an echo before its source.
_MARGIN = SAMPLE_RATE // 10
# Timestamps have jumped if they are so far ahead of the clock, or behind it for so long.
_MOST_EARLY, _LONGEST_LATE = SAMPLE_RATE * 3 // 10, SAMPLE_RATE // 2
_LONGEST_GAP = SAMPLE_RATE
_LONGEST_HOLD = 0.5


class _Decoding:
    """One direction's decoder, through changes of codec."""

    def __init__(self) -> None:
        self._codec = L16
        self._decoder = L16.decoder()

    def decode(self, codec: Codec, payload: bytes) -> Pcm:
        if codec is not self._codec:
            self._codec, self._decoder = codec, codec.decoder()
        try:
            return self._decoder.decode(payload)
        except CodecError:
            return self._decoder.conceal(codec.samples(payload))


class EchoControl:
    """Sounds keep their order and lengths. While the line has an echo, speech comes out as L16."""

    def __init__(self) -> None:
        self._canceller = EchoCanceller()
        self._sent, self._received = _Decoding(), _Decoding()
        self._held: deque[Sound] = deque()
        self._ready: Pcm = np.zeros(0, np.int16)
        self._anchor: tuple[int, int] | None = None
        """A timestamp, and its position on the clock."""
        self._late = 0
        self._heard_at = 0.0

    @property
    def holding(self) -> bool:
        """Whether `filter` is needed even if nothing more arrives."""
        return bool(self._held)

    def sent(self, codec: Codec, payload: bytes, due: float) -> None:
        """`due` is when the packet should have left, free of the sender's own jitter."""
        self._canceller.play(self._sent.decode(codec, payload), round(due * SAMPLE_RATE))

    def filter(self, sounds: list[Sound], now: float) -> list[Sound]:
        passed: list[Sound] = []
        later = sum(sound.samples for sound in sounds)
        for sound in sounds:
            self._heard_at = now
            if sound.samples > _LONGEST_GAP or (isinstance(sound, Speech) and sound.codec.spectrum_reader):
                passed += [*self._pass(self._canceller.flush()), sound]
            else:
                self._held.append(sound)
                passed += self._pass(self._hear(sound, round(now * SAMPLE_RATE) - later))
            later -= sound.samples
        if self._held and now - self._heard_at > _LONGEST_HOLD:
            passed += self._pass(self._canceller.flush())
        return passed

    def _hear(self, sound: Sound, by_clock: int) -> Pcm:
        if not isinstance(sound, Speech):
            return self._canceller.hear(np.zeros(sound.samples, np.int16), lost=isinstance(sound, Loss))
        pcm = self._received.decode(sound.codec, sound.payload)
        return self._canceller.hear(pcm, self._place(sound, by_clock) + _MARGIN)

    def _place(self, speech: Speech, by_clock: int) -> int:
        """By its timestamp, since a filter needs the very sample, and arrival times are not so exact."""
        at = by_clock
        if self._anchor and speech.timestamp is not None:
            timestamp, position = self._anchor
            position += (
                timestamp_distance(speech.timestamp, timestamp) * SAMPLE_RATE // speech.codec.clock_rate
            )
            self._late = self._late + speech.samples if by_clock - position > _MARGIN else 0
            if position - by_clock <= _MOST_EARLY and self._late <= _LONGEST_LATE:
                at = position
        self._anchor = None if speech.timestamp is None else (speech.timestamp, at)
        return at

    def _pass(self, pcm: Pcm) -> list[Sound]:
        self._ready = np.concatenate([self._ready, pcm])
        passed = []
        while self._held and (sound := self._held[0]).samples <= len(self._ready):
            audio, self._ready = self._ready[: sound.samples], self._ready[sound.samples :]
            if isinstance(sound, Speech) and self._canceller.delay is not None:
                sound = Speech(L16, audio.astype(">i2").tobytes(), sound.samples)
            passed.append(sound)
            self._held.popleft()
        return passed
