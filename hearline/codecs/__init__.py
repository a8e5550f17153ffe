"""Speech codecs: payload to PCM, and payload to spectral parameters."""

from collections.abc import Iterable
from pathlib import Path

from hearline.codecs import amr, dsr, g711, g722, g723, g729, gsm, l16, opus
from hearline.codecs.codec import SAMPLE_RATE, Codec, CodecError

__all__ = ["CODECS", "SAMPLE_RATE", "Codec", "CodecError", "codec_named", "offered_codecs"]

_KNOWN = (
    g711.PCMU,
    g711.PCMA,
    gsm.GSM,
    g729.G729,
    g722.G722,
    l16.L16,
    l16.L16_WIDEBAND,
    opus.OPUS,
    amr.AMR,
    amr.OCTET_ALIGNED,
    amr.GSM_EFR,
    g723.G723,
    dsr.DSR,
    dsr.INTERLEAVED,
)

CODECS: dict[str, Codec] = {codec.name: codec for codec in _KNOWN if not codec.lacks()}
"""Those that can be received with what is installed."""


def codec_named(name: str) -> Codec:
    if codec := CODECS.get(name.lower()):
        return codec
    if name.lower() == dsr.ES201108_NAME:
        raise CodecError(
            f"{name} comes with ETSI's codebooks: see rtp.dsr_codebooks and call --dsr-codebooks"
        )
    for codec in _KNOWN:
        if codec.name == name.lower():
            raise CodecError(f"{codec.name} needs {codec.lacks()}")
    raise CodecError(f"{name!r} is not one of {', '.join(CODECS)}")


def offered_codecs(names: Iterable[str], dsr_codebooks: Path | None = None) -> list[Codec]:
    """What a server takes: the codecs named, and ETSI's DSR where its codebooks are given."""
    codecs = [codec_named(name) for name in names]
    return [*codecs, dsr.es201108(dsr_codebooks)] if dsr_codebooks else codecs
