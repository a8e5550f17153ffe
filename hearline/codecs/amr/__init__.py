"""AMR narrowband, and GSM EFR, which is its fastest mode.

We decode it ourselves: the transcoded path needs its fields, and PyAV's decoder refuses SID frames.
EFR gets AMR's 60 Hz high-pass filter, and its comfort noise ignores updates once a pause has begun.
"""

import functools
from collections.abc import Callable, Mapping

from hearline.codecs.amr import decoder, encoder, packing, state, tables
from hearline.codecs.codec import Codec, CodecError
from hearline.codecs.framed import FrameKernels
from hearline.compiled import Pcm

_MODE_NAMES = {str(mode) for mode in range(tables.SID)}


def _kernels(samples: Callable[[bytes], int], unpack: Callable[[bytes], bytes]) -> FrameKernels:
    return FrameKernels(
        frame_samples=state.FRAME,
        samples=samples,
        unpack=unpack,
        initial_state=state.INITIAL_STATE,
        decode=decoder.decode,
        read=decoder.read,
        output_filter=(tables.HIGH_PASS_NUMERATOR, tables.HIGH_PASS_DENOMINATOR),
    )


def _agree(octet_aligned: bool, parameters: Mapping[str, str]) -> Codec | None:
    """RFC 4867 section 8.3.1: the packing and the mode-set are answered as offered, or not at all."""
    modes = {mode.strip() for mode in parameters.get("mode-set", "").split(",")} - {""}
    if (
        parameters.get("octet-align", "0") != str(int(octet_aligned))
        or any(parameters.get(option, "0") != "0" for option in ("crc", "robust-sorting"))
        or "interleaving" in parameters
        or not modes <= _MODE_NAMES
    ):
        return None
    restrained = "2" in (parameters.get("mode-change-period"), parameters.get("mode-change-capability"))
    return _amr(octet_aligned, tuple(sorted(modes)), restrained)


@functools.cache
def _amr(octet_aligned: bool, modes: tuple[str, ...], restrained: bool) -> Codec:
    """It sends the fastest of the modes and never changes, which meets any rule on changing."""
    layout, mode = packing.Packing(octet_aligned), int(max(modes, default=tables.MR122))
    kernels = _kernels(layout.samples, layout.unpack)

    def encode_packets(pcm: Pcm, count: int) -> list[bytes]:
        if count > packing.MAX_FRAMES:
            raise CodecError(f"an AMR packet holds at most {packing.MAX_FRAMES} frames")
        frames = encoder.encode_frames(pcm, mode)
        return [layout.pack(frames[at : at + count]) for at in range(0, len(frames), count)]

    stated = {
        "octet-align=1": octet_aligned,
        f"mode-set={','.join(modes)}": modes,
        "mode-change-capability=2": restrained,
    }
    return Codec(
        name="amr-oa" if octet_aligned else "amr",
        rtp_name="AMR",
        payload_type=None,
        frame_samples=state.FRAME,
        samples=layout.samples,
        decoder=kernels.decoder,
        parameter_reader=kernels.reader,
        encode=lambda pcm: encode_packets(pcm, 1),
        encode_packets=encode_packets,
        can_encode=encoder.can_encode,
        encoder_library=encoder.LIBRARY,
        starts_pause=layout.starts_pause,
        fmtp=";".join(parameter for parameter, applies in stated.items() if applies),
        agree=functools.partial(_agree, octet_aligned),
        same_as="amr" if octet_aligned else None,
        without_first=layout.without_first,
    )


AMR = _amr(False, (), False)
OCTET_ALIGNED = _amr(True, (), False)

_EFR_KERNELS = _kernels(packing.efr_samples, packing.unpack_efr)
GSM_EFR = Codec(
    name="gsm-efr",
    rtp_name="GSM-EFR",
    payload_type=None,
    frame_samples=state.FRAME,
    samples=packing.efr_samples,
    decoder=_EFR_KERNELS.decoder,
    parameter_reader=_EFR_KERNELS.reader,
    encode=lambda pcm: packing.pack_efr(encoder.encode_frames(pcm, tables.MR122)),
    can_encode=encoder.can_encode,
    encoder_library=encoder.LIBRARY,
    starts_pause=packing.efr_starts_pause,
)
