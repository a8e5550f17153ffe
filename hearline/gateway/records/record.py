"""What is known of one recognition, as it is stored and as HTTP shows it. Times are seconds."""

from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, computed_field

Source = Literal["mrcp", "dial-in", "http", "websocket", "sip", "rtsp"]
Status = Literal["match", "no-match", "no-input", "stopped", "error", "refused", "recorded"]
LabelKind = Literal["said", "out-of-grammar", "noise"]

_EPOCH = datetime.fromtimestamp(0, UTC)


def id_at(seconds: float) -> int:
    """Ids are microseconds since 1970, so that a span of time is a range of the primary key."""
    return round(seconds * 1e6)


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class UsedGrammar(_Model):
    name: str
    """The same from call to call, whatever the client called it."""
    hash: str = ""
    """Of its content and of all that it refers to."""
    mode: Literal["voice", "dtmf"] = "voice"
    weight: float = 1.0
    language: str | None = None
    """The one that it declares."""
    uri: str | None = None
    """A builtin's URI, or the base of a grammar's references. Only where words or audio are kept."""


class Label(_Model):
    """What a listener says that the audio holds."""

    kind: LabelKind
    text: str = ""


class Record(_Model):
    id: int
    source: Source
    status: Status
    cause: str = ""
    """The Completion-Cause, such as `001 no-match`, or the status of a refused call, such as `503`."""
    reason: str = ""
    """Why there was no match, in a few plain words."""
    detail: str = ""
    """The Completion-Reason, and the measurement behind `reason`."""
    call_id: str = ""
    channel: str = ""
    """The MRCP Channel-Identifier."""
    request_id: int | None = None
    tag: str = ""
    """The Logging-Tag."""
    vendor: dict[str, str] = {}
    """The Vendor-Specific-Parameters, with secrets masked."""
    grammars: tuple[UsedGrammar, ...] = ()
    language: str | None = None
    """The request's, which holds for grammars that declare none."""
    threshold: float | None = None
    parameters: dict[str, float] = {}
    """`sensitivity_level`, `speed_vs_accuracy`, and the timeouts."""
    mode: Literal["speech", "dtmf"] | None = None
    grammar: str | None = None
    """The name of the best guess's grammar."""
    confidence: float | None = None
    """Of the best guess, even if it was rejected."""
    second_pass: bool = False
    text: str | None = None
    """The best guess, where words are kept. It was rejected unless the status is `match`."""
    meaning: Any = None
    seconds: float | None = None
    """From the request to its result."""
    speech_start: float | None = None
    speech_seconds: float | None = None
    result_delay: float | None = None
    """From when the end of the input was due."""
    codec: str = ""
    packets: int | None = None
    lost: int | None = None
    recovered: int = 0
    """Of the lost, those that redundancy made good."""
    jitter: float | None = None
    speech_level: float | None = None
    """In dBFS."""
    noise_level: float | None = None
    confidential: bool = False
    """The request opted out, or a card builtin was active."""
    waveform: str | None = None
    """The Waveform-URI."""
    waveform_file: str | None = None
    """Its file, where waveforms are saved in a folder."""
    audio_seconds: float | None = None
    """Of the audio that is kept."""
    audio_start: float | None = None
    """Where it begins, from the start of the recognition."""
    label: Label | None = None
    transcript: str | None = None
    """What a second pass with no grammar hears in the audio."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def time(self) -> datetime:
        """When it ended."""
        return _EPOCH + timedelta(microseconds=self.id)
