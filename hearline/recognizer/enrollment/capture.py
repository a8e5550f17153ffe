"""What one recognition heard, kept as it came so that a thread can work on it afterwards."""

from collections import deque
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from hearline.codecs import CODECS, Codec, CodecError
from hearline.codecs.files import Audio
from hearline.compiled import Pcm
from hearline.recognizer.enrollment.takes import AudioTake, CepstralTake, Take
from hearline.recognizer.feeding import AudioSink
from hearline.transcode.front_end import FrontEnd
from hearline.transcode.mel import HOP, RATE, MelAnalysis

MAX_SECONDS = 60
_LEAD_SECONDS = 0.6
"""Kept before the start of speech: the noise sets the thresholds, and a weak first sound is noticed late."""


class _Piece(NamedTuple):
    samples: int
    codec: Codec | None = None
    payload: bytes = b""
    lost: bool = False

    @property
    def cost(self) -> int:
        """Tiny packets must not fill the memory."""
        return max(self.samples, HOP)


class Capture:
    """It is fed what its stream is fed, and keeps the last MAX_SECONDS without decoding them."""

    def __init__(self) -> None:
        self._pieces: deque[_Piece] = deque()
        self._room = MAX_SECONDS * RATE
        self._dropped = 0
        self._pcm: Pcm | None = None

    @classmethod
    def of_recording(cls, audio: Audio, lost: Container[int] = ()) -> "Capture":
        """Without the payloads whose indexes are in `lost`."""
        capture = cls()
        if audio.codec is None:
            capture._pcm = audio.pcm[-MAX_SECONDS * RATE :]
            capture._dropped = len(audio.pcm) - len(capture._pcm)
            return capture
        for index, payload in enumerate(audio.payloads):
            if index in lost:
                capture.feed_loss(audio.codec.samples(payload))
            else:
                capture.feed_payload(audio.codec, payload)
        return capture

    @property
    def start(self) -> float:
        """The time in the input of the first sound that is kept."""
        return self._dropped / RATE

    def feed_payload(self, codec: Codec, payload: bytes) -> None:
        """Raises CodecError for a malformed payload, as a stream does."""
        self._add(_Piece(codec.samples(payload), codec, payload))

    def feed_loss(self, samples: int) -> None:
        self._add(_Piece(samples, lost=True))

    def feed_silence(self, samples: int) -> None:
        self._add(_Piece(samples))

    def drop_before(self, speech_start: float) -> None:
        """The wait for the caller is no part of the phrase."""
        while (
            self._pieces and self._dropped + self._pieces[0].samples <= (speech_start - _LEAD_SECONDS) * RATE
        ):
            self._drop_first()

    def replay(self, front_end: AudioSink) -> None:
        if self._pcm is not None:
            front_end.feed_pcm(self._pcm)
        for samples, codec, payload, lost in self._pieces:
            if codec is None:
                (front_end.feed_loss if lost else front_end.feed_silence)(samples)
                continue
            try:
                front_end.feed_payload(codec, payload)
            except CodecError:
                front_end.feed_loss(samples)

    def take(self, analysis: MelAnalysis) -> Take:
        if self._pcm is not None:
            return AudioTake(self._pcm)
        if not any(piece.codec and piece.codec.spectrum_reader for piece in self._pieces):
            return AudioTake(self.pcm())
        front_end = FrontEnd(analysis)
        self.replay(front_end)
        front_end.flush()
        return CepstralTake(front_end.take(), analysis.settings)

    def pcm(self) -> Pcm:
        """The payloads decoded, with each loss concealed by the codec."""
        current = CODECS["pcmu"]
        decoder, parts = current.decoder(), [np.zeros(0, np.int16)]
        for samples, codec, payload, lost in self._pieces:
            if codec is None:
                parts.append((decoder.conceal if lost else decoder.idle)(samples))
                continue
            if codec is not current:
                current, decoder = codec, codec.decoder()
            try:
                parts.append(decoder.decode(payload))
            except CodecError:
                parts.append(decoder.conceal(samples))
        return np.concatenate(parts)

    def _add(self, piece: _Piece) -> None:
        self._pieces.append(piece)
        self._room -= piece.cost
        while self._room < 0:
            self._drop_first()

    def _drop_first(self) -> None:
        piece = self._pieces.popleft()
        self._room += piece.cost
        self._dropped += piece.samples
