"""Audio that is kept as it came, and decoded only when it is asked for."""

import io
import json
import math
from collections import deque
from collections.abc import Container
from itertools import dropwhile
from typing import Any, NamedTuple

import numpy as np

from hearline.codecs import CODECS, SAMPLE_RATE, Codec, CodecError, codec_named
from hearline.codecs.codec import STEP
from hearline.codecs.files import Audio
from hearline.compiled import Pcm
from hearline.recognizer.feeding import AudioSink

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
        return max(self.samples, STEP)


class Recording:
    """The last `max_seconds` of what it is fed. Times are seconds since it was first fed."""

    def __init__(self, max_seconds: float = MAX_SECONDS) -> None:
        self._pieces: deque[_Piece] = deque()
        self._room = int(max_seconds * SAMPLE_RATE)
        self._dropped = 0
        self._pcm: Pcm | None = None
        """In place of the pieces, for audio that came with no payloads."""

    @classmethod
    def of_audio(cls, audio: Audio, lost: Container[int] = ()) -> "Recording":
        """Without the payloads whose indexes are in `lost`."""
        recording = cls()
        if audio.codec is None:
            recording._pcm = audio.pcm[-MAX_SECONDS * SAMPLE_RATE :]
            recording._dropped = len(audio.pcm) - len(recording._pcm)
            return recording
        for index, payload in enumerate(audio.payloads):
            if index in lost:
                recording.feed_loss(audio.codec.samples(payload))
            else:
                recording.feed_payload(audio.codec, payload)
        return recording

    @property
    def start(self) -> float:
        """The time in the input of the first sound that is kept."""
        return self._dropped / SAMPLE_RATE

    @property
    def seconds(self) -> float:
        """Of what is kept."""
        samples = sum(piece.samples for piece in self._pieces) if self._pcm is None else len(self._pcm)
        return samples / SAMPLE_RATE

    @property
    def has_spectra(self) -> bool:
        """Whether a client sent its own analysis of the speech, whose PCM is only for listening to."""
        return any(piece.codec and piece.codec.spectrum_reader for piece in self._pieces)

    def feed_payload(self, codec: Codec, payload: bytes) -> None:
        """Raises CodecError for a malformed payload, as a stream does."""
        self._add(_Piece(codec.samples(payload), codec, payload))

    def feed_pcm(self, pcm: Pcm) -> None:
        self._add(_Piece(len(pcm), CODECS["l16"], pcm.astype(">i2").tobytes()))

    def feed_loss(self, samples: int) -> None:
        self._add(_Piece(samples, lost=True))

    def feed_silence(self, samples: int) -> None:
        self._add(_Piece(samples))

    def drop_before(self, speech_start: float) -> None:
        """The wait for the caller is no part of the utterance."""
        first = (speech_start - _LEAD_SECONDS) * SAMPLE_RATE
        while self._pieces and self._dropped + self._pieces[0].samples <= first:
            self._drop_first()

    def replay(self, sink: AudioSink) -> None:
        if self._pcm is not None:
            sink.feed_pcm(self._pcm)
        for samples, codec, payload, lost in self._pieces:
            if codec is None:
                (sink.feed_loss if lost else sink.feed_silence)(samples)
                continue
            try:
                sink.feed_payload(codec, payload)
            except CodecError:
                sink.feed_loss(samples)

    def pcm(self, start: float = 0.0, end: float = math.inf) -> Pcm:
        """What is kept of that span, with each loss concealed by the codec."""
        first = max(round(start * SAMPLE_RATE) - self._dropped, 0)
        last = None if end == math.inf else max(round(end * SAMPLE_RATE) - self._dropped, 0)
        return (self._decoded() if self._pcm is None else self._pcm)[first:last]

    def wideband(self, start: float, end: float) -> Pcm | None:
        """As `pcm` at 16 kHz, if all of it came in a codec that has so much."""
        codecs = {piece.codec for piece in self._pieces if piece.codec}
        if len(codecs) != 1 or (make := codecs.pop().wideband_decoder) is None:
            return None
        decoder, parts = make(), []
        for samples, codec, payload, lost in self._pieces:
            try:
                gap = decoder.conceal if lost else decoder.idle
                parts.append(decoder.decode(payload) if codec and payload else gap(2 * samples))
            except CodecError:
                parts.append(decoder.conceal(2 * samples))
        first, last = (2 * max(round(each * SAMPLE_RATE) - self._dropped, 0) for each in (start, end))
        return np.concatenate(parts)[first:last]

    def snapshot(self) -> "Recording":
        """A copy that later feeding does not change, for another thread or process. It decodes nothing."""
        copy = Recording()
        vars(copy).update(vars(self), _pieces=self._pieces.copy())
        return copy

    def audio(self) -> Audio:
        """With its bitstream, if that is whole and of one codec."""
        pieces = list(dropwhile(lambda piece: piece.codec is None, reversed(self._pieces)))[::-1]
        if len(codecs := {piece.codec for piece in pieces}) != 1:
            return Audio(self.pcm())
        pcm = self.pcm()[: sum(piece.samples for piece in pieces)]
        return Audio(pcm, codecs.pop(), [piece.payload for piece in pieces])

    def to_bytes(self) -> bytes:
        """A line of JSON that lists the pieces, and then their payloads, or else PCM."""
        state = self.__getstate__()
        pieces, pcm = state["_pieces"], state["_pcm"]
        head = [self._dropped, [(n, codec, len(payload), lost) for n, codec, payload, lost in pieces]]
        body = b"".join(piece[2] for piece in pieces) if pcm is None else pcm.astype("<i2").tobytes()
        return json.dumps(head, separators=(",", ":")).encode() + b"\n" + body

    @classmethod
    def from_bytes(cls, data: bytes) -> "Recording":
        recording, file = cls(), io.BytesIO(data)
        recording._dropped, pieces = json.loads(file.readline())
        for samples, name, size, lost in pieces:
            recording._pieces.append(_Piece(samples, name and codec_named(name), file.read(size), lost))
        if not pieces:
            recording._pcm = np.frombuffer(file.read(), "<i2").astype(np.int16)
        return recording

    def __getstate__(self) -> dict[str, Any]:
        """Codecs go by name. One that was adapted to a peer has none of its own, so its audio goes as PCM."""
        if any(each.codec and CODECS.get(each.codec.name) is not each.codec for each in self._pieces):
            return vars(self) | {"_pieces": [], "_pcm": self.pcm()}
        return vars(self) | {
            "_pieces": [(n, codec and codec.name, *rest) for n, codec, *rest in self._pieces]
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        pieces = deque(_Piece(n, name and CODECS[name], *rest) for n, name, *rest in state["_pieces"])
        vars(self).update(state, _pieces=pieces)

    def _decoded(self) -> Pcm:
        """From the first piece, as a decoder has memory."""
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
