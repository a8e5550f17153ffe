"""Audio that has no header, and is described by its media type alone."""

import struct
from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO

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
    "audio/g722": ".g722",
    "audio/vox": ".vox",
    "audio/x-vox": ".vox",
}
_L16 = "audio/l16"
_AU_ENCODINGS = {"audio/pcmu": 1, _L16: 3, "audio/pcma": 27}
_HEADERS = (b"RIFF", b".snd")
_PROBE_SAMPLES = 1 << 19
_BLOCK_BYTES = 4 << 20
_UNKNOWN_SIZE = 0xFFFFFFFF


def as_file(audio: Field) -> tuple[bytes, str]:
    """The bytes and the name by which `read_audio` will know the format."""
    media_type, name = audio.media_type, audio.filename or "audio"
    if media_type is None or audio.data.startswith(_HEADERS):
        return audio.data, name
    if media_type.name == _L16 or (media_type.name in _AU_ENCODINGS and b"rate" in media_type.parameters):
        return _as_au(audio.data, media_type), name
    # Browsers guess a type from the extension, so a file's own extension wins.
    return audio.data, name if "." in name else name + _EXTENSIONS.get(media_type.name, "")


def as_long_file(audio: Field, content: BinaryIO, spool: Callable[[], BinaryIO]) -> tuple[BinaryIO, str]:
    """As `as_file`, for content that is not in the field. A copy, if one is needed, goes to a new spool."""
    content.seek(0)
    head = content.read(_BLOCK_BYTES)
    converted, name = as_file(replace(audio, data=head))
    if converted is head or audio.media_type is None:
        return content, name
    copy, swap = spool(), _is_little_endian(head, audio.media_type)
    copy.write(converted)
    while block := content.read(_BLOCK_BYTES):
        copy.write(_swapped(block) if swap else block)
    content.close()
    return copy, name


def _as_au(data: bytes, media_type: MediaType) -> bytes:
    rate, channels = _number(media_type, "rate", b""), _number(media_type, "channels", b"1")
    header = struct.pack(">4s5I", b".snd", 24, _UNKNOWN_SIZE, _AU_ENCODINGS[media_type.name], rate, channels)
    return header + (_swapped(data) if _is_little_endian(data, media_type) else data)


def _swapped(data: bytes) -> bytes:
    return np.frombuffer(data, ">i2", len(data) // 2).byteswap().tobytes()


def _number(media_type: MediaType, name: str, default: bytes) -> int:
    value = media_type.parameters.get(name.encode(), default)
    if not (value.isdigit() and len(value) <= 6 and int(value)):
        raise Refusal(
            400, f"the audio's type needs a number for {name}, as in audio/L16;rate=16000;channels=1"
        )
    return int(value)


def _is_little_endian(data: bytes, media_type: MediaType) -> bool:
    """RFC 2586 says big-endian, but many clients send what their machine has. The wrong order is noise."""
    if media_type.name != _L16:
        return False
    stated = media_type.parameters.get(b"endianness", b"").lower()
    if stated in (b"little-endian", b"big-endian"):
        return stated == b"little-endian"
    samples = np.frombuffer(data, ">i2", len(data) // 2)
    probe = samples[:: len(samples) // _PROBE_SAMPLES + 1]
    swapped, straight = (np.abs(each.astype(np.int64)).sum() for each in (probe.byteswap(), probe))
    return bool(2 * swapped < straight)
