"""What the calls say, and the packets at which a server can first tell that speech began and ended."""

from dataclasses import dataclass
from itertools import chain, repeat

from hearline.codecs import SAMPLE_RATE, Codec
from hearline.codecs.files import Audio
from hearline.errors import HearlineError
from hearline.gateway.client.media import silent_payload
from hearline.recognizer.interface import ListenOptions, Recognizer

_MOST_SILENCE = 30


@dataclass(frozen=True, slots=True)
class Clip:
    payloads: list[bytes]
    silence: bytes | None
    """Follows them. None where the codec has no encoder, and the line just stops."""
    began: int
    """The index of the packet that shows speech to have begun."""
    ended: int
    """And of the one that completes the silence after it. It may lie past the payloads."""


def make_clip(
    recognizer: Recognizer, audio: Audio, codec: Codec, options: ListenOptions, timeout: float
) -> Clip | None:
    """None if it has no speech. The server's own way of finding speech is used, so only its delay is left."""
    payloads = list(audio.payloads) if audio.codec is codec else codec.packets(audio.pcm)
    silence = silent_payload(codec) if codec.can_encode() else None
    packet = codec.packet_milliseconds * SAMPLE_RATE // 1000
    stream, began = recognizer.open(recognizer.prepare([]), options), None
    after = repeat(silence, int((timeout + _MOST_SILENCE) * SAMPLE_RATE) // packet)
    unwatched = 0.0
    for index, payload in enumerate(chain(payloads, after)):
        if payload is None:
            stream.feed_silence(packet)
        else:
            stream.feed_payload(codec, payload)
        unwatched -= packet / SAMPLE_RATE
        if unwatched > 0:
            continue
        recognizer.step([stream])
        progress = stream.progress
        if progress.speech_start is None:
            if progress.heard > audio.seconds + 1:
                return None
            continue
        began = index if began is None else began
        if progress.silence > 0 and progress.silence >= timeout - 1e-6:
            return Clip(payloads, silence, began, index)
        unwatched = timeout - progress.silence - progress.untold - packet / SAMPLE_RATE
    raise HearlineError(f"silence in {codec.rtp_name} is taken for speech")
