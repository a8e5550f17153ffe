"""Audio that has no header, and is described by its media type alone."""

import struct

import numpy as np

from hearline.gateway.http.forms import Field, MediaType
from hearline.gateway.http.responses import Refusal

_EXTENSIONS = {
    "audio/basic": ".ulaw",
    "audio/pcmu": ".ulaw",
    "audio/pcma": ".alaw",
    "audio/x-alaw-basic": ".alaw",
    "audio/gsm": ".gsm",
    "audio/x-gsm": ".gsm",
    "audio/g729": ".g729",
}
_L16 = "audio/l16"
_AU_ENCODINGS = {"audio/pcmu": 1, _L16: 3, "audio/pcma": 27}
_HEADERS = (b"RIFF", b".snd")
_PROBE_SAMPLES = 1 << 19


def as_file(audio: Field) -> tuple[bytes, str]:
    """The bytes and the name by which `read_audio` will know the format."""
    media_type, name = audio.media_type, audio.filename or "audio"
    if media_type is None or audio.data.startswith(_HEADERS):
        return audio.data, name
    if media_type.name == _L16 or (media_type.name in _AU_ENCODINGS and b"rate" in media_type.parameters):
        return _as_au(audio.data, media_type), name
    # Browsers guess a type from the extension, so a file's own extension wins.
    return audio.data, name if "." in name else name + _EXTENSIONS.get(media_type.name, "")


def _as_au(data: bytes, media_type: MediaType) -> bytes:
    rate, channels = _number(media_type, "rate", b""), _number(media_type, "channels", b"1")
    if media_type.name == _L16:
        samples = np.frombuffer(data, ">i2", len(data) // 2)
        data = (samples.byteswap() if _is_little_endian(samples, media_type) else samples).tobytes()
    encoding = _AU_ENCODINGS[media_type.name]
    return struct.pack(">4s5I", b".snd", 24, len(data), encoding, rate, channels) + data


def _number(media_type: MediaType, name: str, default: bytes) -> int:
    value = media_type.parameters.get(name.encode(), default)
    if not (value.isdigit() and len(value) <= 6 and int(value)):
        raise Refusal(
            400, f"the audio's type needs a number for {name}, as in audio/L16;rate=16000;channels=1"
        )
    return int(value)


def _is_little_endian(samples: np.typing.NDArray[np.int16], media_type: MediaType) -> bool:
    """RFC 2586 says big-endian, but many clients send what their machine has. The wrong order is noise."""
    stated = media_type.parameters.get(b"endianness", b"").lower()
    if stated in (b"little-endian", b"big-endian"):
        return stated == b"little-endian"
    probe = samples[:: len(samples) // _PROBE_SAMPLES + 1]
    swapped, straight = (np.abs(each.astype(np.int64)).sum() for each in (probe.byteswap(), probe))
    return bool(2 * swapped < straight)
