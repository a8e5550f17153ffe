"""A channel's audio, from its arrival until the recognizer has time for it."""

from collections import deque
from dataclasses import replace

from hearline.codecs import SAMPLE_RATE
from hearline.gateway.rtp.items import Sound, Speech

_MAX_SECONDS = 600
_MAX_SOUNDS = 60_000
OVERFLOW = (
    f"audio came faster than it could be heard, and passed the limit of {_MAX_SECONDS} s"
    f" or {_MAX_SOUNDS:,} packets waiting"
)


class AudioQueue:
    def __init__(self) -> None:
        self.sounds: deque[Sound] = deque()
        self.samples = 0
        self.overflowed = False
        """Audio after the queue has been dropped, so a recognition that gets so far must fail."""

    @property
    def seconds(self) -> float:
        return self.samples / SAMPLE_RATE

    def add(self, sounds: list[Sound]) -> None:
        for sound in sounds:
            self.overflowed |= self.samples >= _MAX_SECONDS * SAMPLE_RATE or len(self.sounds) >= _MAX_SOUNDS
            if not self.overflowed:
                self.sounds.append(sound)
                self.samples += sound.samples

    def take(self, wanted: int, joined: bool) -> list[Sound]:
        """Up to so many samples, but always some. Unless `joined`, packet by packet."""
        sounds, taken = self.sounds, list[Sound]()
        while sounds and (wanted >= (least := _least_part(sounds[0])) or not taken):
            sound = sounds.popleft()
            parts = max(wanted // least, 1) if joined or not isinstance(sound, Speech) else 1
            if parts * least < sound.samples:
                if isinstance(sound, Speech):
                    sounds.appendleft(sound.part(parts, sound.packets))
                    sound = sound.part(0, parts)
                else:
                    sounds.appendleft(type(sound)(sound.samples - parts * least))
                    sound = replace(sound, samples=parts * least)
            self.samples -= sound.samples
            wanted -= sound.samples
            taken.append(sound)
        return taken


def _least_part(sound: Sound) -> int:
    """In samples: a packet, or 10 ms of a gap."""
    return max(sound.samples // sound.packets, 1) if isinstance(sound, Speech) else SAMPLE_RATE // 100
