"""What every resource offers to its owner, and the resources that there are (RFC 6787 section 3.1)."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

from hearline.mrcp.actions import Action, Job
from hearline.mrcp.recorder.channel import RecorderChannel
from hearline.mrcp.speechrecog.channel import RecognizerChannel
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.speechsynth.channel import SynthesizerChannel
from hearline.mrcp.wire.messages import Request


class Resource(Protocol):
    """One channel's state machine. Each method takes one thing that happened, and gives what to do."""

    identifier: str

    @property
    def deadline(self) -> float | None:
        """When `tick` is next due."""

    @property
    def busy(self) -> bool:
        """Whether it has a request in hand."""

    @property
    def logging_tag(self) -> str: ...

    def receive(self, request: Request, now: float) -> list[Action]: ...

    def tick(self, now: float) -> list[Action]: ...

    def job_done(self, job: Job[Any], now: float) -> list[Action]: ...

    def close(self) -> list[Action]: ...


RESOURCES: Mapping[str, Callable[[str, Services, ChannelSettings], Resource]] = {
    "speechrecog": RecognizerChannel,
    "dtmfrecog": RecognizerChannel,
    "speechsynth": SynthesizerChannel,
    "basicsynth": SynthesizerChannel,
    "recorder": RecorderChannel,
}
"""A factory is given the channel's identifier, which ends in the resource's name."""
SYNTHESIZERS = ("speechsynth", "basicsynth")
"""Those that send audio. The others receive it."""
