"""Opus (RFC 6716, RFC 7587). Whatever is sent, SDP says 48 kHz and two channels.

PyAV cannot decode in-band FEC, so the system's libopus decodes where it is installed.
"""

import ctypes
from dataclasses import replace

import numpy as np

from hearline.codecs.codec import SAMPLE_RATE, Codec, CodecError
from hearline.codecs.framed import RECEIVED, WholeFrameDecoder
from hearline.codecs.libraries import PyAvDecoder, has_pyav, lacks_pyav, pyav_encode, system_library
from hearline.codecs.rates import Decimator
from hearline.codecs.repetition import RepeatingDecoder
from hearline.compiled import Pcm

_FACTOR = 6
_FRAME = 160
_MOST_SAMPLES = 960  # 120 ms
_MOST_FRAME_BYTES = 1275
# A frame's samples at 8 kHz for each configuration: SILK, hybrid and CELT (RFC 6716 Table 2).
_FRAME_SAMPLES = (80, 160, 320, 480) * 3 + (80, 160) * 2 + (20, 40, 80, 160) * 4
_EMPTY_FRAME = bytes([9 << 3])  # 20 ms with no data, for which the library conceals
_LONGEST_CONCEALMENT = 22 * _FRAME  # a sender in a pause renews its noise every 21 frames
_FIRST_CELT = 16
# Before a packet, this asks for its copy of the frame before. No Opus packet begins so: it has no frames.
_PREVIOUS = b"\x03\x00LBRR"
_LIBOPUS = system_library("libopus")


def samples(payload: bytes) -> int:
    """Holds the packet to the rules of RFC 6716 section 3.4."""
    if payload.startswith(_PREVIOUS) and _packet_samples(packet := payload[len(_PREVIOUS) :]):
        return _FRAME_SAMPLES[packet[0] >> 3]
    return _packet_samples(payload)


def _packet_samples(payload: bytes) -> int:
    if not payload:
        return 0
    try:
        _, sizes = _frames(payload)
    except IndexError:
        raise CodecError("an Opus packet ends inside its header") from None
    total = len(sizes) * _FRAME_SAMPLES[payload[0] >> 3]
    if not 0 < total <= _MOST_SAMPLES:
        raise CodecError(f"an Opus packet lasts 2.5 to 120 ms, and this lasts {total / 8:g}")
    if not all(0 <= size <= _MOST_FRAME_BYTES and size % 1 == 0 for size in sizes):
        raise CodecError(f"the frames of an Opus packet do not fit its {len(payload)} bytes")
    return total


def _frames(payload: bytes) -> tuple[int, list[float]]:
    """Where the first begins, and the size of each."""
    code, at, end = payload[0] & 3, 1, len(payload)
    count, equal = min(code + 1, 2), code < 2
    if code == 3:
        count, equal, padded, at = payload[1] & 63, payload[1] < 128, payload[1] & 64, 2
        while padded:
            padded, end, at = payload[at] == 255, end - min(payload[at], 254), at + 1
    if equal or not count:
        return at, [(end - at) / count for _ in range(count)]
    sizes: list[float] = []
    for _ in range(count - 1):
        is_long = payload[at] >= 252
        sizes.append(payload[at] + (4 * payload[at + 1] if is_long else 0))
        at += 1 + is_long
    return at, [*sizes, end - at - sum(sizes)]


def _copy_of_previous(payload: bytes) -> bytes | None:
    """A SILK frame begins, for each channel, with a flag for each 20 ms and then LBRR's (section 4.2.3)."""
    if not (_LIBOPUS and payload) or payload[0] >> 3 >= _FIRST_CELT or payload.startswith(_PREVIOUS):
        return None
    start, sizes = _frames(payload)
    flags = max(_FRAME_SAMPLES[payload[0] >> 3] // _FRAME, 1)
    return _PREVIOUS + payload if sizes[0] > 1 and payload[start] & 0x80 >> flags else None


class _LibopusDecoder:
    def __init__(self, library: ctypes.CDLL) -> None:
        self._decode = library.opus_decode
        self._state = ctypes.create_string_buffer(library.opus_decoder_get_size(1))
        library.opus_decoder_init(self._state, _FACTOR * SAMPLE_RATE, 1)

    def decode(self, frame: bytes, samples: int) -> Pcm:
        """Exactly `samples`, with silence for whatever the library refuses."""
        pcm, packet = np.zeros(samples, np.int16), bytes(frame).removeprefix(_PREVIOUS)
        if packet:
            out = ctypes.c_void_p(pcm.ctypes.data)
            self._decode(self._state, packet, len(packet), out, samples, len(packet) < len(frame))
        return pcm


def _library_decoder() -> _LibopusDecoder | PyAvDecoder:
    return _LibopusDecoder(_LIBOPUS) if _LIBOPUS else PyAvDecoder("libopus", _FACTOR * SAMPLE_RATE)


class _Decoder(WholeFrameDecoder):
    def __init__(self) -> None:
        super().__init__(_FRAME, samples)
        self._library, self._decimate = _library_decoder(), Decimator(_FACTOR)
        self._concealed = _LONGEST_CONCEALMENT

    def _make(self, kind: int, payload: bytes, pcm: Pcm) -> None:
        if kind == RECEIVED:
            pcm[:], self._concealed = self._through_library(payload, len(pcm)), 0
            return
        pcm[:] = 0
        for at in range(0, min(len(pcm), _LONGEST_CONCEALMENT - self._concealed), _FRAME):
            pcm[at : at + _FRAME] = self._through_library(_EMPTY_FRAME, _FRAME)
        self._concealed += len(pcm)

    def _through_library(self, packet: bytes, count: int) -> Pcm:
        return self._decimate(self._library.decode(packet, _FACTOR * count))


def _wideband_decoder() -> RepeatingDecoder:
    library, decimate = _library_decoder(), Decimator(_FACTOR // 2)
    return RepeatingDecoder(lambda payload: decimate(library.decode(payload, _FACTOR * samples(payload))))


def _encode_packets(pcm: Pcm, count: int, factor: int = 1, **more: str) -> list[bytes]:
    if count * _FRAME > _MOST_SAMPLES:
        raise CodecError("an Opus packet lasts at most 120 ms")
    options = {
        "b": "20000",
        "application": "voip",
        "compression_level": "5",
        "frame_duration": f"{20 * count}",
        **more,
    }
    return pyav_encode("libopus", factor * SAMPLE_RATE, pcm, **options)[
        : len(pcm) // (factor * count * _FRAME)
    ]


def _encode_with_fec(pcm: Pcm, count: int) -> list[bytes]:
    """The more loss the encoder expects, the more of its bits go to the copies."""
    return _encode_packets(pcm, count, 1, b="24000", fec="1", packet_loss="20")


_PLAIN = Codec(
    name="opus",
    rtp_name="opus",
    payload_type=None,
    clock_rate=_FACTOR * SAMPLE_RATE,
    channels=2,
    frame_samples=_FRAME,
    samples=samples,
    decoder=_Decoder,
    wideband_decoder=_wideband_decoder,
    encode=lambda pcm: _encode_packets(pcm, 1),
    encode_packets=_encode_packets,
    encode_wideband=lambda pcm, count: _encode_packets(pcm, count, 2),
    can_encode=has_pyav,
    lacks=lacks_pyav,
    starts_pause=lambda payload: len(payload) <= 2,
    copy_of_previous=_copy_of_previous,
    fmtp="useinbandfec=1" if _LIBOPUS else "",
)
# Each side's parameters are its own wishes, and are not echoed.
_WITH_FEC: Codec = replace(
    _PLAIN,
    name="opus-fec",
    encode=lambda pcm: _encode_with_fec(pcm, 1),
    encode_packets=_encode_with_fec,
    encode_wideband=None,
    agree=lambda parameters: _WITH_FEC,
)
OPUS: Codec = replace(_PLAIN, with_fec=_WITH_FEC, agree=lambda parameters: OPUS)
