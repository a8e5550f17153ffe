"""What requests and responses hold. The same models check requests and write the OpenAPI document."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from hearline.gateway.http.options import Features
from hearline.mrcp.settings import MAX_N_BEST
from hearline.recognizer.results import Mode, Status

MAX_GRAMMARS = 32
MAX_TEXT_LENGTH = 10_000

Confidence = Annotated[float, Field(ge=0, le=1)]


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    strict: bool = Field(False, description="Refuse grammars that stray from their specification.")
    format: Literal["json", "nlsml"] | None = Field(None, description="Overrides the Accept header.")


class RecognizeParameters(Parameters):
    threshold: Confidence = Field(0.5, description="A result with less confidence is a no-match.")
    n_best: int = Field(1, ge=1, le=MAX_N_BEST, description="The most sentences to give, the best included.")
    channel: int | None = Field(None, ge=0, le=255, description="The audio channel to use, counted from 0.")
    features: Features | None = Field(None, description="How GSM and G.729 audio becomes features.")
    filename: str | None = Field(
        None,
        max_length=1024,
        description="Its extension gives the format of headerless audio, as in call.ulaw.",
    )


class ParseParameters(Parameters):
    text: str = Field(max_length=MAX_TEXT_LENGTH, description="A sentence, or keys.")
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


class Health(BaseModel):
    status: Literal["ok"]
