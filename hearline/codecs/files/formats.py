"""Tells a file's format: by its content where that can be done, since extensions are often wrong."""

import re
from typing import NamedTuple

import numpy as np

from hearline.codecs.codec import STEP, Codec
from hearline.codecs.files.mp3 import LAYER_3_SYNC
from hearline.codecs.files.samples import Headerless
from hearline.codecs.g722 import G722
from hearline.codecs.g729 import G729
from hearline.codecs.g729.decoder import FRAME_BYTES as G729_FRAME_BYTES
from hearline.codecs.gsm import GSM
from hearline.codecs.gsm.frames import FRAME_BYTES as GSM_FRAME_BYTES
from hearline.codecs.gsm.frames import SIGNATURE

HEAD_BYTES = 4096
VOX = "VOX_ADPCM"


class Container(NamedTuple):
    name: str
    magic: bytes  # a regular expression
    demuxer: str | None  # ffmpeg's; only ones that never open another file
    native: bool = True  # libsndfile knows it


class Bitstream(NamedTuple):
    codec: Codec
    frame_bytes: int


WAV = Container("WAV", rb"RIFF.{4}WAVE", "wav")
GSM_FRAMES = Bitstream(GSM, GSM_FRAME_BYTES)
_G729_FRAMES = Bitstream(G729, G729_FRAME_BYTES)

_CONTAINERS = (
    WAV,
    Container("WAV", rb"(RIFX|RF64).{4}WAVE|riff\x2e\x91\xcf\x11", None),
    Container("FLAC", rb"fLaC", None),
    Container("Ogg", rb"OggS", "ogg"),
    Container("MP3", rb"ID3[\x02-\x04]", None),
    Container("SPHERE", rb"NIST_1A", "nistsphere"),
    Container("AIFF", rb"FORM.{4}AIF", None),
    Container("AU", rb"\.snd", None),
    Container("CAF", rb"caff", "caf"),
    Container("M4A", rb".{4}ftyp", "mov", native=False),
    Container("WebM", rb"\x1a\x45\xdf\xa3", "matroska", native=False),
    Container("AMR", rb"#!AMR", "amr", native=False),
    Container("WMA", rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11", "asf", native=False),
)

# These begin with a mere sync word, and so can quiet µ-law: an extension outranks them.
_STREAMS = (
    Container("MP3", LAYER_3_SYNC, None),
    Container("AAC", rb"\xff[\xf0\xf1\xf8\xf9]", "aac", native=False),
)

# Asterisk's names for files with no header, and their usual synonyms.
_EXTENSIONS: dict[str, Container | Headerless | Bitstream] = {
    **dict.fromkeys(("ulaw", "ul", "ulw", "mu", "pcmu"), Headerless("ULAW")),
    **dict.fromkeys(("alaw", "al", "alw", "pcma"), Headerless("ALAW")),
    **dict.fromkeys(("sln", "slin"), Headerless("PCM_16")),
    **{f"sln{khz}": Headerless("PCM_16", 1000 * khz) for khz in (12, 16, 24, 32, 48, 96, 192)},
    "sln44": Headerless("PCM_16", 44100),
    "gsm": GSM_FRAMES,
    "g729": _G729_FRAMES,
    "g722": Container("G.722", b"", "g722", native=False) if G722.lacks() else Bitstream(G722, STEP),
    "vox": Headerless(VOX),
    "vox6": Headerless(VOX, 6000),
}

_FEWEST_FRAMES = {GSM_FRAMES: 8, _G729_FRAMES: 30}  # for chance to pass once in a billion files
_MOST_UNLIKE = 0.1


def identify(head: bytes, name: str) -> Container | Headerless | Bitstream | None:
    """`head` is the file's first HEAD_BYTES."""
    extension = name.rpartition(".")[2].lower() if "." in name else ""
    return (
        _match(_CONTAINERS, head) or _EXTENSIONS.get(extension) or _bitstream(head) or _match(_STREAMS, head)
    )


def is_like_adpcm(data: bytes) -> bool:
    """Both halves of its bytes are samples, and so alike. In G.711 and linear audio they are not."""
    octets = np.frombuffer(data, np.uint8)
    high, low = (np.bincount(half & 7, minlength=8) for half in (octets >> 4, octets))
    return bool(np.abs(high - low).sum() <= _MOST_UNLIKE * len(octets) + 8 * len(octets) ** 0.5)


def _match(containers: tuple[Container, ...], head: bytes) -> Container | None:
    return next((each for each in containers if re.match(each.magic, head, re.DOTALL)), None)


def _bitstream(head: bytes) -> Bitstream | None:
    """GSM by each frame's signature; G.729 by each frame's parity bit."""
    octets = np.frombuffer(head, np.uint8)
    if len(set(head)) < 64:  # G.711 silence would pass either test
        return None
    signatures = octets[::GSM_FRAME_BYTES] >> 4
    if len(signatures) >= _FEWEST_FRAMES[GSM_FRAMES] and (signatures == SIGNATURE).all():
        return GSM_FRAMES
    frames = octets[: len(head) - len(head) % G729_FRAME_BYTES].reshape(-1, G729_FRAME_BYTES)
    ones = np.bitwise_count(frames[:, 2] & 0x3F) + np.bitwise_count(frames[:, 3] & 0x20)
    return _G729_FRAMES if len(frames) >= _FEWEST_FRAMES[_G729_FRAMES] and (ones % 2).all() else None
