"""The parts of the OpenAPI document that FastAPI cannot infer, since the routes read their own bodies."""

from typing import Any

from hearline.gateway.http.schemas import (
    MAX_GRAMMARS,
    Checked,
    GrammarText,
    OpenAiError,
    ParseParameters,
    RecognizeParameters,
    Result,
    SpotParameters,
    Spotted,
    StreamParameters,
)
from hearline.gateway.http.submissions import JSON, MULTIPART, URLENCODED
from hearline.gateway.http.transcription_format import (
    EVENT_STREAM,
    TEXT_FORMATS,
    Transcription,
    TranscriptionParameters,
)

Schema = dict[str, Any]

DESCRIPTION = "Recognise speech against grammars, parse text, and follow the server's calls."

_BINARY = {"type": "string", "format": "binary"}
_RAW_AUDIO = (
    "The audio itself; the query string must then give the other fields. A type such as audio/PCMU or "
    "audio/L16;rate=16000 describes audio that has no header."
)
_GRAMMAR = {"type": "string", "minLength": 1, "examples": ["builtin:grammar/digits"]}
_GRAMMARS = {
    "type": "array",
    "items": _GRAMMAR,
    "minItems": 1,
    "maxItems": MAX_GRAMMARS,
    "description": "Each is a grammar's text or file, or an http, https, file or builtin URI.",
}
_KEYWORDS = {
    "type": "array",
    "items": {"type": "string", "minLength": 1, "examples": ["cancel my account"]},
    "minItems": 1,
    "description": "Each is a word or a phrase, or a list with one on each line.",
}
_LEXICONS = {"type": "array", "items": {"type": "string"}, "description": "Pronunciations, in PLS."}
_PLATFORM_SETTINGS = (
    "It takes one utterance after another, as 16-bit mono audio. The URL's query may give `token`, "
    "`grammar`, `language`, `threshold`, `second_pass` and the two speech timeouts of `/v1/stream`."
)
_REFUSALS = {
    400: "A field is missing, unknown or out of range, or the body is malformed.",
    401: "The bearer token is missing or wrong.",
    403: "The request came from another web site, or for a Host that is not allowed.",
    404: "There is no such waveform, or it has expired.",
    408: "The body took too long to arrive.",
    413: "The request, or the audio's duration, is past a limit.",
    415: "The body's type or encoding is not supported.",
    422: "The audio, a keyword or a grammar cannot be used, or a grammar's script failed.",
    503: "The server is starting, stopping or busy. See Retry-After.",
}


def refusals(*statuses: int) -> dict[int | str, Schema]:
    return {status: {"model": Result, "description": _REFUSALS[status]} for status in statuses}


def result_responses(model: type[Result]) -> dict[int | str, Schema]:
    found = {
        "model": model,
        "description": "The input was processed: a match, a no-match or a no-input.",
        "content": {"application/nlsml+xml": {"schema": {"type": "string"}}},
    }
    return {200: found, **refusals(400, 401, 403, 408, 413, 415, 422, 503)}


def waveform_responses() -> dict[int | str, Schema]:
    found = {"description": "The audio.", "content": {"audio/*": {"schema": _BINARY}}}
    return {200: found, **refusals(401, 403, 404)}


def waveform_request() -> Schema:
    return {"parameters": [{"name": "name", "in": "path", "required": True, "schema": {"type": "string"}}]}


def recognize_request() -> Schema:
    return _upload_request(_form_fields(RecognizeParameters) | {"grammar": _GRAMMARS}, "grammar")


def spot_request() -> Schema:
    return _upload_request(
        _form_fields(SpotParameters) | {"keyword": _KEYWORDS, "lexicon": _LEXICONS}, "keyword"
    )


def spot_responses() -> dict[int | str, Schema]:
    found = {"model": Spotted, "description": "The whole recording was searched."}
    return {200: found, **refusals(400, 401, 403, 408, 413, 415, 422, 503)}


def transcription_request() -> Schema:
    fields = TranscriptionParameters.model_json_schema()["properties"] | {"file": _BINARY}
    form = {"type": "object", "properties": fields, "required": ["file"]}
    return {"requestBody": {"required": True, "content": {MULTIPART: {"schema": form}}}}


def transcription_responses() -> dict[int | str, Schema]:
    texts = (EVENT_STREAM, *(media_type for media_type, _ in TEXT_FORMATS.values()))
    content = {media_type: {"schema": {"type": "string"}} for media_type in texts}
    causes = {status: _REFUSALS[status] for status in (401, 403, 408, 413, 415, 503)} | {
        400: "A field is missing or wrong, or the recording cannot be read.",
        404: "The model has not been pulled, or the second pass is off.",
    }
    return {
        200: {"model": Transcription, "description": "The whole recording's words.", "content": content},
        **{status: {"model": OpenAiError, "description": cause} for status, cause in sorted(causes.items())},
    }


def _upload_request(fields: Schema, required: str) -> Schema:
    form = _object(fields | {"audio": _BINARY}, ["audio", required])
    raw = {"schema": _BINARY | {"description": _RAW_AUDIO}}
    return {
        "parameters": [{"name": name, "in": "query", "schema": schema} for name, schema in fields.items()],
        "requestBody": {
            "required": True,
            "content": {MULTIPART: {"schema": form}, "application/octet-stream": raw, "audio/*": raw},
        },
    }


def parse_request() -> Schema:
    required = ["text", "grammar"]
    form = {"schema": _object(_form_fields(ParseParameters) | {"grammar": _GRAMMARS}, required)}
    members = ParseParameters.model_json_schema()["properties"] | {
        "grammar": {"anyOf": [_GRAMMAR, _GRAMMARS]}
    }
    content = {JSON: {"schema": _object(members, required)}, MULTIPART: form, URLENCODED: form}
    return {"requestBody": {"required": True, "content": content}}


def grammar_text_request() -> Schema:
    file = {"schema": _BINARY | {"description": "The file itself.", "examples": ["menu.grxml"]}}
    return {"requestBody": {"content": {"application/octet-stream": file}}}


def grammar_text_responses() -> dict[int | str, Schema]:
    found = {"model": GrammarText, "description": "The file was read."}
    return {200: found, **refusals(400, 401, 403, 408, 413, 415, 422, 503)}


def describe_websockets(document: Schema) -> None:
    """OpenAPI has no place for them but an extension."""
    start = _form_fields(StreamParameters) | {"grammar": {"anyOf": [_GRAMMAR, _GRAMMARS]}}
    document["x-websockets"] = {
        "/v1/stream": {
            "description": "Recognise one utterance as it is spoken. Send the start message, then mono audio "
            'in binary messages at any pace, and then `{"type": "end"}`.',
            "start": _object(start, ["type", "rate", "grammar"]),
            "events": {
                "ready": "Has the grammars' `warnings`. You need not wait for it.",
                "speech": "Speech began at `start`, in seconds.",
                "partial": "The `text` so far, and the `seconds` heard.",
                "result": "As from `/v1/recognize`, with `seconds` and `ended_by`. The socket then closes.",
                "error": "The cause in `error`, and an HTTP status in `code`. The socket then closes.",
            },
        },
        "/v1/jambonz": {"description": f"jambonz's custom speech-to-text protocol. {_PLATFORM_SETTINGS}"},
        "/v1/vosk": {"description": f"The protocol of Vosk's server, also at `/`. {_PLATFORM_SETTINGS}"},
    }


def require_token(document: Schema, open_paths: tuple[str, ...]) -> None:
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"token": []}]
    for path, operations in document["paths"].items():
        if path.startswith(open_paths):
            for operation in operations.values():
                operation["security"] = []


def _object(properties: Schema, required: list[str]) -> Schema:
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}


def _form_fields(model: type[Checked]) -> Schema:
    """A form cannot say null: it leaves the field out."""
    return {
        name: schema["anyOf"][0] | {"description": schema["description"]} if "anyOf" in schema else schema
        for name, schema in model.model_json_schema()["properties"].items()
    }
