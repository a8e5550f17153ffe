"""The routes of the records: listing, reading and erasing them."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, TypeVar

from fastapi import FastAPI, Request, Response
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hearline.codecs.files import wav_bytes
from hearline.gateway.http import openapi
from hearline.gateway.http.responses import PRIVATE, Refusal
from hearline.gateway.http.schemas import Result
from hearline.gateway.records.database import RecordsError
from hearline.gateway.records.query import MAX_ID, MAX_PAGE, Query
from hearline.gateway.records.record import Record, Source, Status
from hearline.gateway.records.store import RecordStore
from hearline.grammar.errors import excerpt

PATH = "/v1/recognitions"

_ID = {"name": "id", "in": "path", "required": True, "schema": {"type": "integer", "minimum": 0}}
_REFUSALS = {
    400: "A parameter is unknown or wrong.",
    404: "There is no such record, or it has no audio.",
    503: "The file of records is damaged, is of a later release, or cannot be reached.",
}


class Call(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, str_max_length=8192)

    q: str = ""
    """A channel, a Call-ID or a Logging-Tag, whichever it is."""
    channel: str = ""
    """The MRCP channel id, with or without `@speechrecog`. Asterisk calls it RECOG_SID."""
    call_id: str = ""
    """The SIP Call-ID."""
    tag: str = ""
    """The Logging-Tag."""


class Filters(Call):
    grammar: str = ""
    """The name or URI of a grammar that was active."""
    source: Source | None = None
    status: Status | None = None
    cause: str = ""
    """By number or name, as in `001` or `no-match`."""
    reason: str = ""
    """Such as `too quiet`."""
    audio: bool | None = None
    """Whether audio is kept."""
    labelled: bool | None = None
    since: datetime | None = None
    """In ISO 8601, where no zone means UTC, or in seconds since 1970."""
    until: datetime | None = None
    before: int | None = Field(None, ge=0, le=MAX_ID)
    """The `next` of the page before."""
    limit: int = Field(50, ge=1, le=MAX_PAGE)


class Page(BaseModel):
    recognitions: list[Record] = Field(description="Newest first.")
    next: int | None = Field(description="Pass it as `before` for the next page. Null on the last.")


class Erased(BaseModel):
    erased: int = Field(description="How many records.")


_Asked = TypeVar("_Asked", bound=Call)


def serve_recognitions(app: FastAPI, store: RecordStore) -> None:
    """The routes are plain functions, so each runs on a thread."""

    @app.get(PATH, response_model=Page, responses=_refusals(400), openapi_extra=_parameters(Filters))
    def recognitions(request: Request) -> Response:
        """The records that pass every filter given."""
        asked = _read(Filters, request)
        filters = asked.model_dump(exclude={"limit", "since", "until"})
        query = Query(**filters, since=_seconds(asked.since), until=_seconds(asked.until))
        with _available():
            found = store.find(query, asked.limit + 1)
        page = found[: asked.limit]
        return _json(Page(recognitions=page, next=page[-1].id if len(found) > len(page) else None))

    @app.delete(PATH, response_model=Erased, responses=_refusals(400), openapi_extra=_parameters(Call))
    def erase_call(request: Request) -> Response:
        """Erase a call's records, with their audio and their saved waveforms."""
        named = {name: value for name, value in _read(Call, request) if value.strip()}
        if not named:
            raise Refusal(400, "name the call to erase, by q, channel, call_id or tag")
        with _available():
            return _json(Erased(erased=len(store.erase(Query(**named)))))

    one = {"parameters": [_ID]}

    @app.get(PATH + "/{id}", response_model=Record, responses=_refusals(404), openapi_extra=one)
    def recognition(request: Request) -> Response:
        """One record."""
        with _available():
            record = store.get(_id(request))
        if record is None:
            raise _missing()
        return _json(record)

    @app.delete(PATH + "/{id}", response_model=Erased, responses=_refusals(404), openapi_extra=one)
    def erase_recognition(request: Request) -> Response:
        """Erase one record, with its audio and its saved waveform."""
        with _available():
            if not store.erase(Query(id=_id(request))):
                raise _missing()
        return _json(Erased(erased=1))

    wav = {200: {"content": {"audio/wav": {"schema": {"type": "string", "format": "binary"}}}}}

    @app.get(PATH + "/{id}/audio", response_class=Response, responses=_refusals(404) | wav, openapi_extra=one)
    def recognition_audio(request: Request) -> Response:
        """A record's audio, as 16-bit WAV at 8 kHz, with lost packets concealed."""
        with _available():
            recording = store.recording(_id(request))
        if recording is None:
            raise Refusal(404, "there is no such record, or it has no audio; see the setting records.audio")
        return Response(wav_bytes(recording.pcm()), 200, PRIVATE, "audio/wav")


def _read(model: type[_Asked], request: Request) -> _Asked:
    """A form's empty field is no filter."""
    given = request.query_params
    if twice := [name for name in given if len(given.getlist(name)) > 1]:
        raise Refusal(400, f"the parameter {excerpt(twice[0])} is given twice")
    try:
        return model.model_validate({name: value for name, value in given.items() if value})
    except ValidationError as error:
        fault = error.errors()[0]
        name = excerpt(str(fault["loc"][0]))
        if fault["type"] == "extra_forbidden":
            raise Refusal(400, f"there is no parameter {name}: use {', '.join(model.model_fields)}") from None
        raise Refusal(400, f"the parameter {name} is wrong: {fault['msg']}") from None


def _seconds(time: datetime | None) -> float | None:
    return None if time is None else time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def _id(request: Request) -> int:
    text: str = request.path_params["id"]
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise _missing()
    return int(text)


def _missing() -> Refusal:
    return Refusal(404, "there is no such record; it may have expired or been erased")


@contextmanager
def _available() -> Iterator[None]:
    try:
        yield
    except RecordsError as error:
        raise Refusal(503, str(error)) from error


def _json(model: BaseModel) -> Response:
    return Response(model.model_dump_json() + "\n", 200, PRIVATE, "application/json")


def _refusals(status: int) -> dict[int | str, dict[str, Any]]:
    own = {each: {"model": Result, "description": _REFUSALS[each]} for each in (status, 503)}
    return openapi.refusals(401, 403) | own


def _parameters(model: type[Call]) -> dict[str, Any]:
    """A query cannot say null: it leaves the parameter out."""
    return {
        "parameters": [
            {
                "name": name,
                "in": "query",
                "description": schema.get("description", ""),
                "schema": schema["anyOf"][0] if "anyOf" in schema else schema,
            }
            for name, schema in model.model_json_schema()["properties"].items()
        ]
    }
