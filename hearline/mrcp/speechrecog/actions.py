"""What only a recognizer asks of its owner."""

from dataclasses import dataclass, field

from hearline.codecs.files import Audio
from hearline.grammar import ActiveGrammar
from hearline.mrcp.actions import Action
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.speechrecog.parameters import Parameters
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Result
from hearline.recognizer.task import Task


@dataclass(frozen=True, slots=True)
class StartListening(Action):
    """Open a recognition stream on this task, feed it the call's audio, and pass its Progress to `hear`."""

    task: Task
    n_best: int
    sensitivity: float
    speed_vs_accuracy: float
    recording: Recording | None = None
    """Feed it all that the stream is fed."""
    hotword: float | None = None
    """In hotword mode, the confidence at which a match ends the utterance. Infinite: judge it whole."""
    caller_level: float | None = None


@dataclass(frozen=True, slots=True)
class PassOver(Action):
    """Tell the stream that the speech so far was not the caller's."""


@dataclass(frozen=True, slots=True)
class FinishListening(Action):
    """Finish the stream and drop it. After the rest of the actions, pass its hypotheses to `heard`."""


@dataclass(frozen=True, slots=True)
class StopListening(Action):
    """Drop the stream."""


@dataclass(frozen=True, slots=True)
class Circumstances:
    """What a record needs of a RECOGNIZE, or of a DEFINE-GRAMMAR that failed."""

    parameters: Parameters
    grammars: tuple[ActiveGrammar, ...] = ()
    inline_uris: frozenset[str] = frozenset()
    """The base URIs of the grammars that came as text."""
    started: float | None = None
    """None if it was refused, or never left the queue."""
    refused: bool = False
    hung_up: bool = False
    failed_uri: str = ""
    audio: Audio | None = None
    """From Input-Waveform-URI."""
    unheeded_dtmf: bool = False
    waveform: str | None = None


@dataclass(frozen=True, slots=True)
class Report(Action):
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
    circumstances: Circumstances | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class GrammarWarnings(Action):
    """For the console: those of a request's grammars, which loaded all the same."""

    messages: tuple[str, ...]
