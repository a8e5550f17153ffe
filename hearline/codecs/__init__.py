"""Speech codecs: payload to PCM, and payload to spectral parameters."""

from hearline.codecs import g711, g729, gsm
from hearline.codecs.codec import SAMPLE_RATE, Codec, CodecError, Decoder, ParameterReader, Parameters

__all__ = ["CODECS", "SAMPLE_RATE", "Codec", "CodecError", "Decoder", "ParameterReader", "Parameters"]

CODECS: dict[str, Codec] = {
    codec.name: codec
    for codec in (
        g711.PCMU,
        g711.PCMA,
        gsm.GSM,
        g729.G729,
    )
}
