"""The fields and the responses of OpenAI's transcription API, as its Python client declares them."""

import json
import math
import re
import zlib
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.responses import Response

from hearline.gateway.http import forms
from hearline.gateway.http.responses import PRIVATE, Refusal
from hearline.grammar.errors import excerpt
from hearline.recognizer.second_pass import transcript_formats as formats
from hearline.recognizer.second_pass.language_codes import NAMES, language_code
from hearline.recognizer.second_pass.long_form import Transcript
from hearline.recognizer.second_pass.phrase_bias import CELL_BREAK

EVENT_STREAM = "text/event-stream"
TEXT_FORMATS = {
    "text": ("text/plain", formats.to_text),
    "srt": ("text/plain", formats.to_srt),
    "vtt": ("text/vtt", formats.to_vtt),
}

_MOST_WORDS_IN_A_PHRASE = 5
_SENTENCE_END = re.compile(r"""[?!…]|\.["')]*\s*$""")
_LEAST_CONFIDENCE = 1e-6


class TranscriptionParameters(BaseModel):
    """Other fields are ignored: clients send some that only OpenAI's own models have a use for."""

    model_config = ConfigDict(allow_inf_nan=False)

    model: str = Field("", description="Any name. The pulled model answers.")
    language: str = Field(
        "en", description="Any that Whisper speaks. Others than English need `multilingual`."
    )
    languages: list[str] = Field(
        [], alias="languages[]", description="English if it is among them, or else the first."
    )
    prompt: str = Field("", description="Phrases to favour, between commas or on lines. Prose is ignored.")
    keywords: list[str] = Field([], alias="keywords[]", description="Phrases to favour.")
    response_format: Literal["json", "text", "srt", "vtt", "verbose_json"] = "json"
    timestamp_granularities: list[Literal["word", "segment"]] = Field(
        [], alias="timestamp_granularities[]", description="For verbose_json. By default, segment."
    )
    temperature: float = Field(0, ge=0, description="It has no effect: nothing is sampled.")
    stream: bool = Field(False, description="Server-sent events, once the whole recording is transcribed.")


class TimedWord(BaseModel):
    word: str
    start: float
    end: float
    channel: int


class TranscriptionSegment(BaseModel):
    id: int
    start: float
    end: float
    text: str
    channel: int
    avg_logprob: float = Field(description="The mean logarithm of its words' confidences.")
    compression_ratio: float
    # Whisper's, which typed clients require.
    no_speech_prob: float = Field(default=0, description="Always 0: what is not speech has no segment.")
    seek: int = Field(default=0, description="Always 0.")
    temperature: float = Field(default=0, description="Always 0.")
    tokens: list[int] = Field(default=[], description="Always empty.")


class Usage(BaseModel):
    type: Literal["duration"]
    seconds: int


class Transcription(BaseModel):
    text: str
    usage: Usage
    task: Literal["transcribe"] | None = Field(None, description="This and the rest are for verbose_json.")
    language: str | None = None
    duration: float | None = None
    segments: list[TranscriptionSegment] | None = None
    words: list[TimedWord] | None = None


def read_request(
    fields: Sequence[forms.Field], audio_bytes: int
) -> tuple[TranscriptionParameters, forms.Field]:
    """With the field of the file."""
    files = [field for field in fields if field.name == "file"]
    if len(files) != 1 or not audio_bytes:
        raise Refusal(400, "send one recording, not empty, in the multipart field 'file'", field="file")
    values: dict[str, Any] = {}
    for field in (field for field in fields if field.data):
        name = field.name.removesuffix("[]")
        try:
            if known := TranscriptionParameters.model_fields.get(name):
                text = field.data.decode("utf-8-sig")
                if known.alias:
                    values.setdefault(known.alias, []).extend(text.splitlines())
                else:
                    values[name] = text
        except UnicodeDecodeError as error:
            raise Refusal(400, f"the field {excerpt(name)} is not UTF-8 text", field=name) from error
    try:
        asked = TranscriptionParameters.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0]).removesuffix("[]")
        raise Refusal(400, f"the field {name!r} is wrong: {fault['msg']}", field=name) from error
    asked.language = _language(asked)
    if asked.timestamp_granularities and asked.response_format != "verbose_json":
        cause = "timestamp_granularities needs the response_format verbose_json"
        raise Refusal(400, cause, field="timestamp_granularities")
    if asked.stream and asked.response_format not in ("json", "text"):
        raise Refusal(400, "stream needs the response_format json or text", field="stream")
    return asked, files[0]


def _language(asked: TranscriptionParameters) -> str:
    """Whisper's code. `language` comes before `languages`."""
    field = "languages" if asked.languages and "language" not in asked.model_fields_set else "language"
    given = asked.languages if field == "languages" else [asked.language]
    if not (codes := [code for each in given if (code := language_code(each))]):
        raise Refusal(400, f"the language {excerpt(given[0])} cannot be transcribed", field=field)
    return "en" if "en" in codes else codes[0]


def prompt_phrases(prompt: str) -> list[str]:
    """Those of the lines that are lists. Favouring the clauses of prose would put them where they are not."""
    phrases: list[str] = []
    for line in prompt.splitlines():
        listed = line.rpartition(": ")[2].strip()  # after a heading, as in "Glossary: "
        cells = [cell.strip().strip('"') for cell in CELL_BREAK.split(listed.rstrip("."))]
        is_sentence = _SENTENCE_END.search(listed) and any(word.islower() for word in listed.split())
        if not is_sentence and all(len(cell.split()) <= _MOST_WORDS_IN_A_PHRASE for cell in cells):
            phrases += filter(None, cells)
    return phrases


def transcription_response(transcript: Transcript, asked: TranscriptionParameters) -> Response:
    if asked.stream:
        return Response("".join(_events(transcript)), 200, PRIVATE, EVENT_STREAM)
    if asked.response_format in TEXT_FORMATS:
        media_type, write = TEXT_FORMATS[asked.response_format]
        return Response(write(transcript), 200, PRIVATE, media_type)
    segments = formats.segments(transcript)
    members: dict[str, Any] = {
        "text": " ".join(segment.text for segment in segments),
        "usage": {"type": "duration", "seconds": math.ceil(transcript.seconds)},
    }
    if asked.response_format == "verbose_json":
        members |= {
            "task": "transcribe",
            "language": NAMES[asked.language],
            "duration": round(transcript.seconds, 2),
        }
        if "segment" in (asked.timestamp_granularities or ["segment"]):
            members["segments"] = [_segment(number, segment) for number, segment in enumerate(segments)]
        if "word" in asked.timestamp_granularities:
            members["words"] = [
                {"word": word.word, **formats.times(word), "channel": segment.channel}
                for segment in segments
                for word in segment.words
            ]
    # json.dumps would keep the interpreter from the calls for as long as a day's words take.
    return Response("".join(json.JSONEncoder().iterencode(members)), 200, PRIVATE, "application/json")


def _segment(number: int, segment: formats.Segment) -> dict[str, Any]:
    logprob = fmean(math.log(max(word.confidence, _LEAST_CONFIDENCE)) for word in segment.words)
    encoded, times = segment.text.encode(), formats.times(segment)
    return TranscriptionSegment(
        id=number,
        start=times["start"],
        end=times["end"],
        text=segment.text,
        channel=segment.channel,
        avg_logprob=round(logprob, 4),
        compression_ratio=round(len(encoded) / len(zlib.compress(encoded)), 4),
    ).model_dump()


def _events(transcript: Transcript) -> Iterator[str]:
    deltas = [" " * bool(at) + segment.text for at, segment in enumerate(formats.segments(transcript))]
    for delta in deltas:
        yield f"data: {json.dumps({'type': 'transcript.text.delta', 'delta': delta})}\n\n"
    yield f"data: {json.dumps({'type': 'transcript.text.done', 'text': ''.join(deltas)})}\n\n"
    yield "data: [DONE]\n\n"
