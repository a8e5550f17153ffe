"""G.723.1 at both rates, with Annex A. PyAV makes the PCM; the transcoded path reads the frames itself."""

import numpy as np

from hearline.codecs.codec import SAMPLE_RATE, Codec
from hearline.codecs.framed import RECEIVED, FrameKernels, WholeFrameDecoder
from hearline.codecs.g723 import frames, reader
from hearline.codecs.g723.frames import FRAME
from hearline.codecs.libraries import PyAvDecoder, has_pyav, lacks_pyav, pyav_encode
from hearline.compiled import Pcm

# A forbidden lag. The decoder conceals such a frame in speech, and goes on with its noise in a pause.
_BAD_FRAME = (127 << 26).to_bytes(frames.FRAME_BYTES[frames.HIGH_RATE], "little")
# From the third bad frame in a row the Recommendation is silent, but FFmpeg's output grows to full scale.
_MOST_CONCEALED = 2


class _Decoder(WholeFrameDecoder):
    def __init__(self) -> None:
        super().__init__(FRAME, frames.samples)
        self._library = PyAvDecoder("g723_1", SAMPLE_RATE)
        self._speaking, self._missed = False, 0

    def _make(self, kind: int, payload: bytes, pcm: Pcm) -> None:
        sent = frames.frames(payload) if kind == RECEIVED else [_BAD_FRAME] * (len(pcm) // FRAME)
        for out, frame in zip(pcm.reshape(-1, FRAME), sent, strict=True):
            rate = frame[0] & 3
            if rate >= frames.SID or reader.is_valid(frame, rate):
                self._speaking, self._missed = rate < frames.SID, 0
            elif self._speaking:
                self._missed += 1
            out[:] = self._library.decode(frame, FRAME) if self._missed <= _MOST_CONCEALED else 0


_KERNELS = FrameKernels(
    frame_samples=FRAME,
    samples=frames.samples,
    initial_state=reader.INITIAL_STATE,
    decode=None,
    read=reader.read,
    output_filter=(np.ones(1), np.ones(1)),
)

G723 = Codec(
    name="g723",
    rtp_name="G723",
    payload_type=4,
    frame_samples=FRAME,
    samples=frames.samples,
    decoder=_Decoder,
    parameter_reader=_KERNELS.reader,
    encode=lambda pcm: pyav_encode("g723_1", SAMPLE_RATE, pcm, b="6300")[: len(pcm) // FRAME],
    can_encode=has_pyav,
    lacks=lacks_pyav,
    starts_pause=frames.starts_pause,
)
