"""Gathers a request's fields, from its query string and any kind of body, and checks them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import from_json

from hearline.gateway.config.http import MAX_TEXT_BYTES
from hearline.gateway.http.forms import Field, MediaType, multipart_fields, urlencoded_fields
from hearline.gateway.http.raw_audio import as_file
from hearline.gateway.http.responses import Refusal
from hearline.gateway.http.schemas import (
    MAX_GRAMMARS,
    Checked,
    ParseParameters,
    RecognizeParameters,
    SpotParameters,
    StreamParameters,
)
from hearline.grammar.encoding import decode
from hearline.grammar.errors import excerpt

MULTIPART = "multipart/form-data"
URLENCODED = "application/x-www-form-urlencoded"
JSON = "application/json"

_MAX_END_LENGTH = 100

_P = TypeVar("_P", bound=Checked)


@dataclass(frozen=True, slots=True)
class Submission:
    query: bytes
    content_type: str | None
    body: bytes


@dataclass(frozen=True, slots=True)
class Recognition:
    parameters: RecognizeParameters
    grammars: list[Field]
    audio: bytes
    audio_name: str


@dataclass(frozen=True, slots=True)
class Spot:
    parameters: SpotParameters
    keywords: list[str]
    lexicons: list[Field]
    audio: Field
    """Without its content."""


def refuse_json_audio(media_type: MediaType) -> None:
    if media_type.name == JSON:
        raise Refusal(415, f"send the audio as {MULTIPART} or as the whole body, not as JSON")


def read_recognition(submission: Submission) -> Recognition:
    fields = urlencoded_fields(submission.query)
    media_type = MediaType.parse(submission.content_type)
    refuse_json_audio(media_type)
    if media_type.name == MULTIPART:
        fields += multipart_fields(submission.body, media_type)
    else:  # whatever its type says: curl labels --data-binary as a form
        fields.append(Field("audio", submission.body, media_type=media_type))
    parameters = _validated(RecognizeParameters, _texts(fields, but=("audio", "grammar")))
    audio, name = as_file(_upload(fields, spooled=0))
    return Recognition(parameters, _grammars(fields), audio, parameters.filename or name)


def read_spotting(fields: list[Field], spooled: int) -> Spot:
    """`spooled` counts the bytes of audio. A keyword field may be a file, and holds one keyword a line."""
    parameters = _validated(SpotParameters, _texts(fields, but=("audio", "keyword", "lexicon")))
    audio = _upload(fields, spooled)
    lists = (decode(each.data, None, "keyword", lambda _: None) for each in fields if each.name == "keyword")
    keywords = [line for text in lists for line in text.lstrip("\ufeff").splitlines() if line.strip()]
    if not keywords:
        raise Refusal(400, "the field 'keyword' is missing: give a word or a phrase to find")
    return Spot(
        parameters, keywords, [each for each in fields if each.name == "lexicon" and each.data], audio
    )


def _upload(fields: list[Field], spooled: int) -> Field:
    uploads = [field for field in fields if field.name == "audio"]
    if len(uploads) > 1:
        raise Refusal(400, "the field 'audio' is given more than once")
    if not uploads or not (uploads[0].data or spooled):
        raise Refusal(400, "there is no audio: send it in the multipart field 'audio', or as the whole body")
    return uploads[0]


def read_parsing(submission: Submission) -> tuple[ParseParameters, list[Field]]:
    fields = urlencoded_fields(submission.query)
    media_type = MediaType.parse(submission.content_type)
    members: dict[str, Any] = {}
    if media_type.name == MULTIPART:
        fields += multipart_fields(submission.body, media_type)
    elif len(submission.body) > MAX_TEXT_BYTES:
        raise Refusal(413, f"a body past the limit of {MAX_TEXT_BYTES:,} bytes must be sent as {MULTIPART}")
    elif media_type.name == URLENCODED:
        fields += urlencoded_fields(submission.body)
    elif media_type.name == JSON:
        members = _json_object(submission.body, "body")
        fields += _json_grammars(members.pop("grammar", []))
    elif submission.body:
        raise Refusal(415, f"the body must be {JSON}, {MULTIPART} or {URLENCODED}")
    _validated(ParseParameters, {"text": ""} | members, strict=True)  # JSON has types: "1" is not true
    return _validated(ParseParameters, _texts(fields, but=("grammar",)) | members), _grammars(fields)


def read_start(message: str) -> tuple[StreamParameters, list[Field]]:
    members = _json_object(message.encode(), "start message")
    grammars = _grammars(_json_grammars(members.pop("grammar", [])))
    return _validated(StreamParameters, members, strict=True), grammars


def read_end(message: str) -> None:
    if len(message) > _MAX_END_LENGTH or _json_object(message.encode(), "message") != {"type": "end"}:
        raise Refusal(400, 'after the start, send audio in binary messages, and then {"type": "end"}')


def _texts(fields: Iterable[Field], but: tuple[str, ...]) -> dict[str, str]:
    """The last value of each field, so that the body overrides the query. A form's blank means unset."""
    texts = {}
    for field in fields:
        if field.name not in but and (field.data or field.name == "text"):
            try:
                texts[field.name.replace("-", "_")] = field.data.decode("utf-8-sig")
            except UnicodeDecodeError as error:
                raise Refusal(400, f"the field {excerpt(field.name)} is not UTF-8 text") from error
    return texts


def _validated(model: type[_P], values: dict[str, Any], *, strict: bool = False) -> _P:
    try:
        return model.model_validate(values, strict=strict)
    except ValidationError as error:
        fault = error.errors()[0]
        name = excerpt(str(fault["loc"][0]))
        if fault["type"] == "extra_forbidden":
            known = ", ".join(
                ["keyword, lexicon" if model is SpotParameters else "grammar", *model.model_fields]
            )
            raise Refusal(400, f"there is no field {name}: the settings are {known}") from error
        problem = "is missing" if fault["type"] == "missing" else f"is wrong: {fault['msg']}"
        raise Refusal(400, f"the field {name} {problem}") from error


def _grammars(fields: Iterable[Field]) -> list[Field]:
    grammars = [field for field in fields if field.name == "grammar" and (field.data or field.filename)]
    if not grammars:
        raise Refusal(400, "the field 'grammar' is missing: give a file, a grammar's text or a URI")
    if len(grammars) > MAX_GRAMMARS:
        raise Refusal(413, f"the request has more than the limit of {MAX_GRAMMARS} grammars")
    return grammars


def _json_object(body: bytes, what: str) -> dict[str, Any]:
    try:
        members = from_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise Refusal(400, f"the {what} is not valid JSON: {error}") from error
    if not isinstance(members, dict):
        raise Refusal(400, f"the JSON {what} must be an object")
    return members


def _json_grammars(value: object) -> list[Field]:
    values = value[: MAX_GRAMMARS + 1] if isinstance(value, list) else [value]
    texts = [each for each in values if isinstance(each, str) and each]
    if len(texts) < len(values):
        raise Refusal(400, "the field 'grammar' must be a string or a list of strings, and none may be empty")
    return [Field("grammar", text.encode()) for text in texts]
