"""One audio line of a call, and the channels that hear it."""

import math
import time
from collections.abc import Callable
from itertools import dropwhile

from hearline.gateway.media.audio_queue import AudioQueue
from hearline.gateway.media.echo.line import EchoControl
from hearline.gateway.rtp.bulk_reader import BulkReader
from hearline.gateway.rtp.items import DtmfEvent, Sound, Speech
from hearline.gateway.rtp.ports import PortPair
from hearline.gateway.rtp.reader import Datagram, Reader
from hearline.gateway.rtp.receiver import Receiver
from hearline.recognizer.interface import RecognitionStream
from hearline.recognizer.results import Progress


class Listener:
    """A channel, as its stream and the scheduler see it."""

    listens = True
    """A synthesizer does not, and so takes none of the recognitions' visits."""

    def __init__(self) -> None:
        # The channel keeps these up to date.
        self.recognition: RecognitionStream | None = None
        self.progress = Progress()
        self.is_hotword = False
        self.silence_left = 0.0
        """The least further silence, in seconds, that could end the utterance."""
        self.deadline = math.inf
        # The scheduler sets these.
        self.stream: Stream | None = None
        self.audio = AudioQueue()
        self.wants_audio = False
        self.visit_at = math.inf
        self.awaited = math.inf
        """Seconds of queued audio that are worth a visit before then."""

    def tick(self, now: float) -> None:
        """The deadline has come."""

    def dtmf(self, event: DtmfEvent, now: float) -> None:
        """This and the rest are only for a channel that listens."""

    def feed(self, samples: int, joined: bool) -> bool:
        """Takes so much of `audio`. True if the recognition now needs a step."""
        return False

    def follow(self, now: float) -> None:
        """The recognition has been stepped."""

    def recognition_failed(self) -> None:
        """Called while the exception is being handled."""


class Stream:
    def __init__(
        self,
        ports: PortPair,
        receiver: Receiver,
        reader: "Reader[Stream] | BulkReader[Stream]",
        crashed: Callable[[], None],
    ) -> None:
        self.ports = ports
        self.receiver = receiver
        self.fast_path = reader.add(ports, self, receiver)
        self.crashed = crashed
        self.listeners: list[Listener] = []
        self.echo: EchoControl | None = None
        """Set by whoever plays to the caller. It needs every packet, so the fast path then stays closed."""
        self.on_hold = False
        self._unclaimed: list[Sound] = []
        """The last tick's audio, if nobody took it. It may have overtaken its RECOGNIZE."""

    @property
    def waiting(self) -> bool:
        """Whether the next tick must visit even if nothing arrives."""
        return bool(self._unclaimed or self.receiver.waiting or (self.echo and self.echo.holding))

    def receive(self, datagram: Datagram, now: float) -> None:
        if datagram.is_rtcp_port:
            self.receiver.receive_rtcp(datagram.data, datagram.address, now)
        elif not self.on_hold:
            self.fast_path.receive(datagram.data, datagram.address, now, datagram.arrived)

    def claim(self) -> list[Sound]:
        """For a listener that starts to want audio: what has just come, without the gap before it."""
        self._unclaimed += self._hand_over(self.fast_path.take_sounds(), time.monotonic())
        if not self._unclaimed and not any(each.wants_audio for each in self.listeners):
            self.receiver.restart()
        return list(dropwhile(lambda sound: not isinstance(sound, Speech), self._unclaimed))

    def release(self) -> None:
        """A listener has stopped wanting audio."""
        self._hand_over(self.fast_path.take_sounds(), time.monotonic())
        if not any(each.wants_audio for each in self.listeners):
            self.fast_path.want(0)

    def deliver_sounds(self, now: float, silence_after: float | None) -> None:
        self.fast_path.flush()
        self.receiver.advance(now, silence_after)
        self._unclaimed = self._hand_over(self.receiver.take_sounds(), now)

    def deliver_dtmf(self, now: float) -> None:
        for event in self.receiver.take_dtmf():
            for listener in self.listeners:
                listener.dtmf(event, now)

    def _hand_over(self, sounds: list[Sound], now: float) -> list[Sound]:
        """Gives back what nobody takes."""
        if self.echo:
            sounds = self.echo.filter(sounds, now)
        left = sounds
        for listener in self.listeners:
            if listener.wants_audio:
                listener.audio.add(sounds)
                left = []
        return left
