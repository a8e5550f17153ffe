"""What a resource asks of its owner. Carry the actions out in the order given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from hearline.compiled import Pcm
from hearline.mrcp.causes import CompletionCause
from hearline.mrcp.wire.messages import Event, Response

_Value = TypeVar("_Value")
JobKind = Literal["load", "interpret"]


class Action:
    """Those here are for any resource. Each resource adds its own."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Send(Action):
    message: Response | Event


@dataclass(frozen=True, slots=True)
class Ended(Action):
    """For logs, metrics and the console: a SPEAK or RECORD is over, or a DEFINE-LEXICON failed."""

    method: str
    request_id: int
    cause: CompletionCause | None
    """None if the client stopped it."""
    reason: str = ""
    """Holds nothing of a prompt's text."""
    failed: bool = False


class Job(Action, Generic[_Value]):
    """Blocking work. Call `run` on another thread, then give the job to the resource's `job_done`.

    A "load" may wait for a slow server or a large compile, so "interpret" jobs need threads of their own.
    """

    def __init__(self, kind: JobKind, work: Callable[[], _Value]) -> None:
        self.kind = kind
        self._work = work
        self.value: _Value | None = None
        self.error: Exception | None = None

    def run(self) -> None:
        """Never raises: the resource turns the error into a completion cause."""
        try:
            self.value = self._work()
        except Exception as error:
            self.error = error


@dataclass(frozen=True, slots=True)
class StartRecording(Action):
    """Keep the call's audio from now on."""


@dataclass(frozen=True, slots=True)
class SaveRecording(Action):
    """Stop recording and store it. After the rest of the actions, pass a Waveform, or None, to `recorded`."""

    media_type: str
    """For `hearline.mrcp.waveforms.encode_waveform`."""
    pcm: Pcm | None = None
    """Store this instead, when the input was a file and nothing was being recorded."""


@dataclass(frozen=True, slots=True)
class StopRecording(Action):
    """Drop the recording."""


@dataclass(frozen=True, slots=True)
class Waveform:
    uri: str
    size: int
    seconds: float

    @property
    def header_value(self) -> str:
        return f"<{self.uri}>;size={self.size};duration={self.seconds * 1000:.0f}"
