"""GSM 06.10 full rate."""

import io

from hearline.codecs.codec import SAMPLE_RATE, Codec, split
from hearline.codecs.framed import FrameKernels
from hearline.codecs.gsm import decoder, frames
from hearline.compiled import Pcm


def _encode(pcm: Pcm) -> list[bytes]:
    import soundfile

    file = io.BytesIO()
    soundfile.write(file, pcm, SAMPLE_RATE, format="RAW", subtype="GSM610")
    return split(file.getvalue(), frames.FRAME_BYTES)


_KERNELS = FrameKernels(
    frame_samples=frames.FRAME_SAMPLES,
    samples=frames.samples,
    initial_state=decoder.INITIAL_STATE,
    decode=decoder.decode,
    read=decoder.read,
    output_filter=decoder.OUTPUT_FILTER,
)

GSM = Codec(
    name="gsm",
    rtp_name="GSM",
    payload_type=3,
    frame_samples=frames.FRAME_SAMPLES,
    samples=frames.samples,
    decoder=_KERNELS.decoder,
    parameter_reader=_KERNELS.reader,
    encode=_encode,
)
