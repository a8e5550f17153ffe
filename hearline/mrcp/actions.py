"""What a channel asks of its owner. Carry the actions out in the order given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from hearline.compiled import Pcm
from hearline.mrcp.causes import Cause
from hearline.mrcp.wire.messages import Event, Response
from hearline.recognizer.enrollment.capture import Capture
from hearline.recognizer.results import Result
from hearline.recognizer.task import Task

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Send:
    message: Response | Event


class Job(Generic[_Value]):
    """Blocking work. Call `run` on another thread, then give the job to the channel's `job_done`.

    A "load" may wait for a slow server or a large compile, so "interpret" jobs need threads of their own.
    """

    def __init__(self, kind: Literal["load", "interpret"], work: Callable[[], _Value]) -> None:
        self.kind = kind
        self._work = work
        self.value: _Value | None = None
        self.error: Exception | None = None

    def run(self) -> None:
        """Never raises: the channel turns the error into a completion cause."""
        try:
            self.value = self._work()
        except Exception as error:
            self.error = error


@dataclass(frozen=True, slots=True)
class StartListening:
    """Open a new listener on this task, feed it the call's audio, and pass its Progress to `hear`."""

    task: Task
    n_best: int
    sensitivity: float
    speed_vs_accuracy: float
    capture: Capture | None = None
    """Feed it all that the listener is fed."""
    hotword: float | None = None
    """In hotword mode, the confidence at which a match ends the utterance. Infinite: judge it whole."""
    caller_level: float | None = None


@dataclass(frozen=True, slots=True)
class PassOver:
    """Tell the listener that the speech so far was not the caller's."""


@dataclass(frozen=True, slots=True)
class FinishListening:
    """Finish the listener and drop it. After the rest of the actions, pass its hypotheses to `heard`."""


@dataclass(frozen=True, slots=True)
class StopListening:
    """Drop the listener."""


@dataclass(frozen=True, slots=True)
class StartRecording:
    """Keep the call's audio from now on, with or without a listener."""


@dataclass(frozen=True, slots=True)
class SaveRecording:
    """Stop recording and store it. After the rest of the actions, pass a Waveform, or None, to `recorded`."""

    media_type: str
    """For `hearline.mrcp.speechrecog.waveforms.encode_waveform`."""
    pcm: Pcm | None = None
    """Store this instead, when the input was a file and nothing was being recorded."""


@dataclass(frozen=True, slots=True)
class StopRecording:
    """Drop the recording."""


@dataclass(frozen=True, slots=True)
class Waveform:
    uri: str
    size: int
    seconds: float


@dataclass(frozen=True, slots=True)
class Report:
    """For logs, metrics and the console: a RECOGNIZE or INTERPRET ended, or a request's grammars failed."""

    method: str
    request_id: int
    cause: Cause | None
    """None if the client stopped it."""
    reason: str = ""
    """Holds nothing that the caller said or keyed."""
    result: Result | None = None
    """What the caller said or keyed: keep it out of logs."""
    grammars: tuple[str, ...] = ()
    confidential: bool = False
    """The application asks that the result is not logged or shown, whatever the operator allows."""


@dataclass(frozen=True, slots=True)
class GrammarWarnings:
    """For the console: those of a request's grammars, which loaded all the same."""

    messages: tuple[str, ...]


Action = (
    Send
    | Job[Any]
    | StartListening
    | PassOver
    | FinishListening
    | StopListening
    | StartRecording
    | SaveRecording
    | StopRecording
    | Report
    | GrammarWarnings
)
