"""The routes behind the console's tuning page. They are its own, and so not in the OpenAPI document."""

import asyncio
import time
from collections.abc import Callable, Iterator
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Annotated, Any, TypeVar

from fastapi import APIRouter, FastAPI, Request, Response
from pydantic import Field, ValidationError
from starlette.responses import StreamingResponse

from hearline.evaluation.scoring import words_of
from hearline.gateway.config.http import MAX_TEXT_BYTES
from hearline.gateway.config.records import Records
from hearline.gateway.http.request_limits import RequestLimits
from hearline.gateway.http.responses import PRIVATE, Refusal, json_response, unavailable
from hearline.gateway.http.schemas import Checked
from hearline.gateway.jobs.second_pass.pool import SecondPassPool
from hearline.gateway.monitoring.overview import Overview
from hearline.gateway.records.query import MAX_ID
from hearline.gateway.records.record import Label, LabelKind
from hearline.gateway.records.store import RecordStore
from hearline.gateway.tuning.clips import newest_clip, text_of, voice_grammar, voice_grammars
from hearline.gateway.tuning.export import export_set, set_name
from hearline.gateway.tuning.phrases import outside_phrases, transcribe_batch
from hearline.gateway.tuning.ranking import rank_grammars
from hearline.gateway.tuning.replay import MAX_BATCH, Replay, load_edit
from hearline.gateway.tuning.thresholds import choose_threshold
from hearline.grammar import Fetch
from hearline.grammar.errors import excerpt
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models

MAX_LABEL_LENGTH = 1000
_MAX_WAITING = 8
_CHUNK_BYTES = 1 << 20

_Id = Annotated[int, Field(ge=0, le=MAX_ID)]
_Asked = TypeVar("_Asked", bound=Checked)
_Work = Callable[[], Response]


class _Period(Checked):
    days: int = Field(7, ge=1, le=3650)


class _Named(Checked):
    grammar: str = Field(min_length=1)


class _Batch(_Named):
    before: _Id | None = None


class _Edit(_Batch):
    record: _Id
    """The one whose grammar was edited."""
    text: str
    labelled: bool
    most: int = Field(MAX_BATCH, ge=1)


class _Labelling(Checked):
    id: _Id
    kind: LabelKind | None
    text: str = Field("", max_length=MAX_LABEL_LENGTH)


class Tuning:
    """No request leaves any state but in the records, so each may go to another worker."""

    def __init__(
        self,
        settings: Records,
        models: Models,
        limits: RequestLimits,
        listening: ListenOptions,
        second_pass: SecondPassPool | None,
        overview: Overview | None,
    ) -> None:
        self._settings, self._store = settings, RecordStore(settings.path)
        self._models, self._listening, self._second_pass = models, listening, second_pass
        self._limits, self._overview = limits, overview
        self._turn, self._waiting = asyncio.Lock(), 0

    def add_routes(self, app: FastAPI) -> None:
        router = APIRouter(prefix="/v1/tuning", include_in_schema=False)
        of_one_grammar = (self.source, self.outside, self.thresholds, self.export)
        for route in (self.keeping, self.reasons, self.grammars, *of_one_grammar):
            router.add_api_route(f"/{route.__name__}", route)
        for posted in (self.label, self.replay, self.transcribe):
            router.add_api_route(f"/{posted.__name__}", posted, methods=["POST"])
        app.include_router(router)

    async def keeping(self, request: Request) -> Response:
        """What new calls leave in the records, so that the page can say which setting would keep more."""
        name = request.query_params.get("grammar")
        kept = self._settings.model_dump(
            include={"enabled", "words", "guesses", "audio", "grammars", "sample"}
        )
        return json_response(kept | {"chosen": not name or self._settings.chooses(name)})

    async def reasons(self, request: Request) -> Response:
        return await self._answer(request, lambda: {"reasons": self._store.reasons()})

    async def grammars(self, request: Request) -> Response:
        days = _read(_Period, request).days
        return await self._answer(request, lambda: rank_grammars(self._store, days, time.time()))

    async def source(self, request: Request) -> Response:
        return await self._answer(request, partial(self._source, _read(_Named, request).grammar))

    async def outside(self, request: Request) -> Response:
        return await self._answer(
            request, partial(outside_phrases, self._store, self._second_pass, _read(_Named, request).grammar)
        )

    async def thresholds(self, request: Request) -> Response:
        return await self._answer(
            request, partial(choose_threshold, self._store, _read(_Named, request).grammar)
        )

    async def label(self, request: Request) -> Response:
        return await self._limits.serve(
            request, lambda body, _: partial(self._label, _read(_Labelling, body))
        )

    async def replay(self, request: Request) -> Response:
        return await self._in_turn(request, self._load_replay)

    async def transcribe(self, request: Request) -> Response:
        if self._second_pass is None or not self._second_pass.is_installed:
            raise Refusal(404, "transcription needs the second pass, and `hearline models pull english`")
        if not self._second_pass.processes:
            raise unavailable("the model is not loaded yet; if this lasts, see the server's log")
        return await self._in_turn(request, lambda body, _: partial(self._transcribe, _read(_Batch, body)))

    async def export(self, request: Request) -> Response:
        name = _read(_Named, request).grammar
        return await self._in_turn(request, lambda *_: partial(self._export, name))

    async def _answer(self, request: Request, work: Callable[[], dict[str, Any]]) -> Response:
        return await self._limits.serve(request, lambda *_: lambda: json_response(work()))

    async def _in_turn(self, request: Request, load: Callable[[bytes, Fetch], _Work]) -> Response:
        """Work on audio takes one of the HTTP threads at most, and none while the calls have no room."""
        if self._waiting >= _MAX_WAITING:
            raise unavailable(f"the server is busy with its limit of {_MAX_WAITING} replays and exports")
        self._waiting += 1
        try:
            async with self._turn:
                if self._overview and (capacity := await self._overview.capacity()).calls <= 0:
                    raise unavailable(f"calls come first: {capacity.bound}")
                return await self._limits.serve(request, load)
        finally:
            self._waiting -= 1

    def _source(self, name: str) -> dict[str, Any]:
        record = newest_clip(self._store, name)
        used = voice_grammar(record, name)
        assert used is not None
        source = self._store.source(used)
        text = text_of(source) if source else self._store.load(used).grammar.uri
        return {
            "record": record.id,
            "hash": used.hash,
            "text": text,
            "language": record.language,
            "set": set_name(name),
            "others": [each.name for each in voice_grammars(record) if each.name != name],
            "not_kept": [each.name for each in record.grammars if each.mode == "voice" and each.uri is None],
        }

    def _label(self, asked: _Labelling) -> Response:
        text = " ".join("".join(each if each.isprintable() else " " for each in asked.text).split())
        if asked.kind == "said" and not words_of(text):
            raise Refusal(400, "a label needs the words that were said")
        label = Label(kind=asked.kind, text=text) if asked.kind else None
        if not self._store.set_label(asked.id, label):
            raise Refusal(404, "that recognition has been erased, or is confidential")
        return json_response({"label": label and label.model_dump()})

    def _load_replay(self, body: bytes, fetch: Fetch) -> _Work:
        asked = _read(_Edit, body)
        record = self._store.get(asked.record)
        if record is None or (used := voice_grammar(record, asked.grammar)) is None:
            raise Refusal(404, "the recognition that the grammar came from has been erased; reload the page")
        edited = load_edit(self._store, used, asked.text, fetch)
        replay = Replay(self._store, self._models, self._listening, used, edited)

        def work() -> Response:
            replay.check(record.language)
            return json_response(replay.batch(asked.labelled, asked.before, asked.most))

        return work

    def _transcribe(self, asked: _Batch) -> Response:
        taken = transcribe_batch(self._store, self._models.for_language(), asked.grammar, asked.before)
        return json_response({"count": len(taken), "next": taken[-1] if taken else None})

    def _export(self, name: str) -> Response:
        file = TemporaryFile()  # noqa: SIM115 (the response closes it)
        try:
            export_set(self._store, name, file)
        except BaseException as error:
            file.close()
            if isinstance(error, OSError):
                raise Refusal(
                    507, f"the set cannot be written to a temporary file: {error.strerror}"
                ) from error
            raise
        headers = {
            "Content-Length": str(file.tell()),
            "Content-Disposition": f'attachment; filename="{set_name(name)}.zip"',
        }
        return StreamingResponse(_chunks(file), 200, PRIVATE | headers, "application/zip")


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(partial(file.read, _CHUNK_BYTES), b"")


def _read(model: type[_Asked], given: Request | bytes) -> _Asked:
    """From a request's query, or from a body of JSON."""
    try:
        if isinstance(given, Request):
            return model.model_validate(dict(given.query_params))
        if len(given) > MAX_TEXT_BYTES:
            raise Refusal(413, f"the request is larger than the limit of {MAX_TEXT_BYTES:,} bytes")
        return model.model_validate_json(given)
    except ValidationError as error:
        fault = error.errors()[0]
        what = f"the field {excerpt(str(fault['loc'][0]))}" if fault["loc"] else "the body"
        raise Refusal(400, f"{what} is wrong: {fault['msg']}") from error
