"""Audio as it is saved or recorded, and as a URI brings it."""

import numpy as np

from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.codecs.files import Audio, AudioError, read_audio, wav_bytes
from hearline.compiled import Pcm
from hearline.grammar import Document
from hearline.redaction import redact_uri

_G711 = {"audio/basic": "pcmu", "audio/pcmu": "pcmu", "audio/x-alaw-basic": "pcma", "audio/pcma": "pcma"}
_WAV = ("audio/x-wav", "audio/wav", "audio/wave")
_L16 = "audio/l16"
_EXTENSIONS = {"audio/g722": ".g722", "audio/vox": ".vox", "audio/x-vox": ".vox"}
MEDIA_TYPES = (*_WAV, *_G711, _L16)


def bare_type(media_type: str | None) -> str:
    """A media type without its parameters."""
    return (media_type or "").partition(";")[0].strip().lower()


def encode_waveform(pcm: Pcm, media_type: str) -> bytes:
    """8 kHz audio in one of MEDIA_TYPES."""
    kind = bare_type(media_type)
    if kind in _G711:
        return b"".join(CODECS[_G711[kind]].packets(pcm))[: len(pcm)]
    return pcm.astype(">i2").tobytes() if kind == _L16 else wav_bytes(pcm)


def decode_waveform(document: Document, max_seconds: float) -> Audio:
    """A fetched file: any that `read_audio` knows, or headerless audio that its media type describes."""
    kind, data = bare_type(document.media_type), document.data
    if (kind not in _G711 and kind != _L16) or data.startswith((b"RIFF", b".snd")):
        name = redact_uri(document.uri).partition("?")[0].partition(";")[0]
        if (extension := _EXTENSIONS.get(kind, "")) not in name.rpartition("/")[2].lower():
            name += extension
        return read_audio(data, name=name, max_seconds=max_seconds)
    if kind == _L16:
        parameters = (document.media_type or "").lower().replace(" ", "").split(";")[1:]
        if not set(parameters) <= {f"rate={SAMPLE_RATE}", "channels=1"}:
            raise AudioError("audio/L16 must have one channel at 8000 Hz; send other audio as WAV")
        pcm = np.frombuffer(data, ">i2", len(data) // 2).astype(np.int16)
    else:
        pcm = CODECS[_G711[kind]].decoder().decode(data)
    if len(pcm) > max_seconds * SAMPLE_RATE:
        raise AudioError(f"the audio is longer than the limit of {max_seconds:g} s")
    return Audio(pcm)
