"""What requests and responses hold. The same models check requests and write the OpenAPI document."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from hearline.codecs.files.resampling import HIGHEST_RATE, LOWEST_RATE
from hearline.gateway.config.http import Features
from hearline.gateway.monitoring.call_history import CallView
from hearline.mrcp.headers import MAX_TIMEOUT
from hearline.mrcp.speechrecog.settings import MAX_N_BEST, Defaults
from hearline.recognizer.results import Mode, Pass, Status
from hearline.recognizer.thresholds import SPOTTING_THRESHOLD, SecondPassMode

MAX_GRAMMARS = 32
MAX_TEXT_LENGTH = 10_000
MAX_PEAKS = 4000

Confidence = Annotated[float, Field(ge=0, le=1)]
Timeout = Annotated[float, Field(ge=0, le=MAX_TIMEOUT)]
Encoding = Literal["s16le", "f32le", "pcmu", "pcma"]


class Checked(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class LanguageParameters(Checked):
    language: str | None = Field(
        None,
        max_length=40,
        pattern="^[A-Za-z]{2,3}([-_][A-Za-z0-9]{1,8})*$",
        description="A tag such as es-MX, for keywords, builtins and grammars that declare none.",
    )


class Parameters(LanguageParameters):
    strict: bool = Field(False, description="Refuse grammars that stray from their specification.")


class RequestParameters(Parameters):
    format: Literal["json", "nlsml"] | None = Field(None, description="Overrides the Accept header.")


class SpeechParameters(Parameters):
    threshold: Confidence = Field(0.5, description="A result with less confidence is a no-match.")
    n_best: int = Field(1, ge=1, le=MAX_N_BEST, description="The most sentences to give, the best included.")
    second_pass: SecondPassMode | None = Field(
        None, description="Overrides the server's, unless that is off."
    )
    record: bool = Field(True, description="False for a trial, which then leaves no record.")
    confidential: bool = Field(False, description="Keep no words or audio in the record, as for a PIN.")
    tag: str = Field("", max_length=256, description="Your own name for the call, to find its records by.")


class StreamParameters(SpeechParameters):
    type: Literal["start"]
    rate: int = Field(ge=LOWEST_RATE, le=HIGHEST_RATE, description="Samples a second.")
    encoding: Encoding = "s16le"
    endpointing: bool = Field(True, description="Whether the three timeouts apply.")
    no_input_timeout: Timeout = Field(Defaults.no_input_timeout, description="Seconds to wait for speech.")
    speech_complete_timeout: Timeout = Field(
        Defaults.speech_complete_timeout, description="Seconds of silence that end a whole sentence."
    )
    speech_incomplete_timeout: Timeout = Field(
        Defaults.speech_incomplete_timeout, description="Seconds of silence that end a part of one."
    )


class AudioParameters(Checked):
    channel: int | None = Field(None, ge=0, le=255, description="The audio channel to use, counted from 0.")
    features: Features | None = Field(None, description="How GSM and G.729 audio becomes features.")
    filename: str | None = Field(
        None,
        max_length=1024,
        description="Its extension gives the format of headerless audio, as in call.ulaw.",
    )


class RecognizeParameters(AudioParameters, SpeechParameters, RequestParameters):
    peaks: int = Field(
        0, ge=0, le=MAX_PEAKS, description="Adds the audio's outline, in so many parts, to JSON."
    )


class SpotParameters(AudioParameters, LanguageParameters):
    threshold: Confidence = Field(SPOTTING_THRESHOLD, description="A hit with less confidence is left out.")
    second_pass: SecondPassMode | None = Field(
        None, description="Overrides the server's, unless that is off."
    )


class ParseParameters(RequestParameters):
    text: str = Field(
        max_length=MAX_TEXT_LENGTH, description="A sentence, or DTMF digits.", examples=["four two"]
    )
    mode: Mode | None = Field(None, description="Use only the voice or only the DTMF grammars.")


class Word(BaseModel):
    word: str
    start: float = Field(description="Seconds from the start of the audio.")
    end: float
    confidence: Confidence


class Alternative(BaseModel):
    text: str
    meaning: Any = Field(description="The semantic result.")
    confidence: Confidence
    grammar: str | None = Field(description="The URI or file name of the grammar that matched, or inline-N.")
    words: list[Word]


class Result(Alternative):
    status: Status
    mode: Mode
    alternatives: list[Alternative] = Field(description="The next best sentences.")
    error: str | None = Field(description="The cause, when the status is error.")
    warnings: list[str] = Field(description="What is doubtful in the grammars, but did not stop them.")


class Outline(BaseModel):
    seconds: float
    peaks: list[Confidence] = Field(description="The largest sample of each equal part; 1 is full scale.")


class Recognized(Result):
    given_by: Pass | None = Field(
        None, alias="pass", description="The pass that gave it, if there was speech."
    )
    audio: Outline | None = Field(None, description="Present when `peaks` asks for it.")


class Hit(BaseModel):
    keyword: str
    start: float = Field(description="Seconds from the start of the audio.")
    end: float
    confidence: Confidence
    given_by: Pass = Field(alias="pass", description="The pass that gave the confidence.")


class Spotted(BaseModel):
    hits: list[Hit] = Field(description="In the order of their starts.")
    error: None


class GrammarText(BaseModel):
    text: str
    warnings: list[str] = Field(description="What is doubtful in the file's encoding.")


class OpenAiErrorDetail(BaseModel):
    message: str
    type: Literal["invalid_request_error", "server_error"]
    param: str | None = Field(description="The field at fault.")
    code: str | None


class OpenAiError(BaseModel):
    error: OpenAiErrorDetail


class Calls(BaseModel):
    live_count: int
    live: list[CallView] = Field(description="The newest first, and no more than 100.")
    recent: list[CallView] = Field(description="The last to end first.")


class Health(BaseModel):
    status: Literal["ok"]
