"""G.729 with Annexes A and B. Section and equation numbers are those of the Recommendation (01/2007)."""

from hearline.codecs.codec import Codec
from hearline.codecs.framed import FrameKernels
from hearline.codecs.g729 import decoder, encoder, state, tables

_KERNELS = FrameKernels(
    frame_samples=state.FRAME,
    samples=decoder.samples,
    initial_state=state.INITIAL_STATE,
    decode=decoder.decode,
    read=decoder.read,
    output_filter=(tables.HIGH_PASS_NUMERATOR, tables.HIGH_PASS_DENOMINATOR),
)

G729 = Codec(
    name="g729",
    rtp_name="G729",
    payload_type=18,
    samples=decoder.samples,
    decoder=_KERNELS.decoder,
    parameter_reader=_KERNELS.reader,
    encode=encoder.encode_frames,
    can_encode=encoder.can_encode,
    encoder_library="libbcg729",
    starts_pause=lambda payload: len(payload) % decoder.FRAME_BYTES == decoder.SID_BYTES,
)
