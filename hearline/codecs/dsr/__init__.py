"""Distributed speech recognition: the client sends ES 201 108 features, in RFC 3557's payload."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path

from hearline.codecs.codec import Codec
from hearline.codecs.dsr import frame_pairs, front_end, stream
from hearline.codecs.dsr.codebooks import Codebooks, read_codebooks
from hearline.codecs.dsr.spectrum import power_spectra
from hearline.codecs.dsr.vocoder import NoiseVocoder
from hearline.codecs.repetition import RepeatingDecoder
from hearline.compiled import Floats, Pcm

ES201108_NAME = "dsr-es201108"
# The figure is the version of the codebooks. Clients hold a copy, so the file of that number never changes.
_OWN_NAME = "X-HEARLINE-DSR1"
_INTERLEAVING_PAIRS = 8


@functools.cache
def own_codebooks() -> Codebooks:
    return read_codebooks(Path(__file__).with_name("codebooks-1.json"))


def spectra_of(pcm: Pcm) -> Floats:
    """What a server makes of a recording that is sent as DSR: a power spectrum for each whole window."""
    codebooks = own_codebooks()
    return power_spectra(codebooks.restore(codebooks.quantise(front_end.features(pcm))))


def _codec(name: str, rtp_name: str, codebooks: Callable[[], Codebooks], delay: int = 0) -> Codec:
    def encode_packets(pcm: Pcm, count: int) -> list[bytes]:
        return stream.encode_packets(codebooks(), delay, pcm, count)

    def agree(parameters: Mapping[str, str]) -> Codec | None:
        return codec if parameters.get("interleave", "0") == str(delay) else None

    codec = Codec(
        name=name,
        rtp_name=rtp_name,
        payload_type=None,
        frame_samples=frame_pairs.PAIR_SAMPLES,
        samples=frame_pairs.samples,
        decoder=lambda: RepeatingDecoder(NoiseVocoder(codebooks())),
        spectrum_reader=lambda: stream.Reader(codebooks(), delay),
        encode=lambda pcm: encode_packets(pcm, 1),
        encode_packets=encode_packets,
        starts_pause=lambda payload: payload.endswith(frame_pairs.NULL_PAIR),
        fmtp=f"interleave={delay}" if delay else "",
        agree=agree,
    )
    return codec


def es201108(codebooks_file: Path) -> Codec:
    """The standard encoding. ETSI's codebooks are not ours to ship."""
    codebooks = read_codebooks(codebooks_file)
    return _codec(ES201108_NAME, ES201108_NAME, lambda: codebooks)


DSR = _codec("dsr", _OWN_NAME, own_codebooks)
INTERLEAVED = _codec("dsr-interleaved", _OWN_NAME, own_codebooks, _INTERLEAVING_PAIRS)
