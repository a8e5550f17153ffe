"""All that the owner of a recognition saw of it. The RecordKeeper decides what of this is kept."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import Audio
from hearline.gateway.records.levels import loudness_of
from hearline.gateway.records.record import Source, Status
from hearline.gateway.rtp.receiver import Statistics
from hearline.grammar import ActiveGrammar
from hearline.mrcp.speechrecog.causes import Cause
from hearline.recognizer.interface import RecognitionStream
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Loudness, Progress, Result

_CAUSES = {
    "match": Cause.SUCCESS,
    "no-match": Cause.NO_MATCH,
    "no-input": Cause.NO_INPUT_TIMEOUT,
    "error": Cause.RECOGNIZER_ERROR,
}


@dataclass(slots=True)
class Heard:
    """The audio's side of a recognition."""

    recording: Recording | None = None
    """Where audio may be kept: feed it all that the stream is fed."""
    caller_level: float | None = None
    """From an earlier turn of the call."""
    progress: Progress = field(default_factory=Progress)
    loudness: Loudness | None = None
    words: Sequence[str] = ()
    """The search's best path, which need not be a sentence."""
    is_file: bool = False

    @classmethod
    def of_audio(cls, audio: Audio, result: Result | None) -> "Heard":
        recording = Recording.of_audio(audio)
        pcm = audio.pcm[round(recording.start * SAMPLE_RATE) :]
        loudness = loudness_of(pcm, has_speech=result is not None and result.status != "no-input")
        return cls(recording, loudness=loudness, is_file=True)

    def note(self, stream: RecognitionStream) -> None:
        """Just before the stream is finished or dropped."""
        self.progress, self.loudness, self.words = stream.progress, stream.loudness(), stream.partial_words()


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    source: Source
    result: Result | None = None
    cause: Cause | None = None
    """Where it says more than the result. With neither, the client stopped the recognition."""
    refused: bool = False
    hung_up: bool = False
    detail: str = ""
    """Holds nothing that the caller said or keyed."""
    grammars: Sequence[ActiveGrammar] = ()
    inline_uris: Container[str] = ()
    """The base URIs of those that came as text."""
    unloaded: Sequence[str] = ()
    """The URIs of those that did not load."""
    heard: Heard = field(default_factory=Heard)
    call_id: str = ""
    channel: str = ""
    request_id: int | None = None
    tag: str = ""
    vendor: Mapping[str, str] = field(default_factory=dict)
    confidential: bool = False
    """Grammars and vendor parameters that ask for it are heeded anyway."""
    language: str | None = None
    threshold: float | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    seconds: float | None = None
    result_delay: float | None = None
    rtp: Statistics | None = None
    no_rtp: str = ""
    """Why none could be used, if so."""
    unheeded_dtmf: bool = False
    """Digits came, and no DTMF grammar was active."""
    waveform: str | None = None

    @property
    def completion_cause(self) -> Cause | None:
        return _CAUSES[self.result.status] if self.cause is None and self.result else self.cause

    @property
    def status(self) -> Status:
        cause = self.completion_cause
        if self.refused:
            return "refused"
        if cause is None or cause is Cause.CANCELLED:
            return "stopped"
        if self.result:
            return self.result.status
        return "match" if cause.is_success else "no-match" if cause is Cause.NO_MATCH else "error"
