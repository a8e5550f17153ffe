"""G.722 at 64 kbit/s, through PyAV. Its audio is at 16 kHz, but its RTP clock at 8 (RFC 3551, 4.5.2)."""

from hearline.codecs.codec import STEP, Codec, split
from hearline.codecs.libraries import PyAvDecoder, has_pyav, lacks_pyav, pyav_encode
from hearline.codecs.rates import Decimator, raised
from hearline.codecs.repetition import RepeatingDecoder
from hearline.compiled import Pcm

_RATE = 16000


def _decoder() -> RepeatingDecoder:
    library, decimate = PyAvDecoder("g722", _RATE), Decimator(2)
    return RepeatingDecoder(lambda payload: decimate(library.decode(payload, 2 * len(payload))))


def _wideband_decoder() -> RepeatingDecoder:
    library = PyAvDecoder("g722", _RATE)
    return RepeatingDecoder(lambda payload: library.decode(payload, 2 * len(payload)))


def _encode_wideband(pcm: Pcm, count: int) -> list[bytes]:
    return split(b"".join(pyav_encode("g722", _RATE, pcm))[: len(pcm) // 2], count * STEP)


G722 = Codec(
    name="g722",
    rtp_name="G722",
    payload_type=9,
    samples=len,
    decoder=_decoder,
    wideband_decoder=_wideband_decoder,
    encode=lambda pcm: _encode_wideband(raised(pcm, 2), 1),
    encode_wideband=_encode_wideband,
    can_encode=has_pyav,
    lacks=lacks_pyav,
)
