"""What one recognition heard, kept as it came so that a thread can work on it afterwards."""

from hearline.codecs import Codec


class Capture:
    """It is fed what its listener is fed, and does no work until the utterance is over."""

    def __init__(self) -> None:
        self._pieces: list[object] = []

    def feed_payload(self, codec: Codec, payload: bytes) -> None:
        self._pieces.append((codec, payload))

    def feed_loss(self, samples: int) -> None:
        self._pieces.append((samples, True))

    def feed_silence(self, samples: int) -> None:
        self._pieces.append((samples, False))
