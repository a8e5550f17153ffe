"""The blocking work of each request, from its bytes to its response."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from starlette.responses import Response

from hearline.codecs.files import Audio, read_audio
from hearline.gateway.config.http import HttpOptions
from hearline.gateway.http.forms import Field
from hearline.gateway.http.responses import PRIVATE, json_response
from hearline.gateway.http.schemas import (
    Parameters,
    ParseParameters,
    RequestParameters,
    SpeechParameters,
    StreamParameters,
)
from hearline.gateway.http.streamed_utterance import StreamedUtterance, observed
from hearline.gateway.http.submissions import (
    Recognition,
    Submission,
    read_parsing,
    read_recognition,
    read_start,
)
from hearline.gateway.jobs.second_pass.pool import SecondPassPool
from hearline.gateway.records.keeper import RecordKeeper
from hearline.gateway.records.observation import Heard
from hearline.grammar import ActiveGrammar, Fetch, SemanticError, activate, load_grammar, load_uri
from hearline.mrcp.speechrecog.grammar_warnings import log_once, warnings_of
from hearline.mrcp.speechrecog.nlsml import Dialect, write_nlsml
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation_text import interpret_text
from hearline.recognizer.models import Models
from hearline.recognizer.results import Result

# No grammar's text starts as a URI does.
_URI = re.compile(rb"\s*+([A-Za-z][A-Za-z0-9+.-]{1,30}:[^\r\n]{0,16384}+)\s*+")
_QUALITY = re.compile(r";\s*q=([01](?:\.[0-9]*)?)")
_NLSML_TYPES = ("application/nlsml+xml", "application/x-nlsml")


class Operations:
    """Each loads its grammars, which may mean waiting for a server, and gives the step that computes."""

    def __init__(
        self,
        models: Models,
        options: HttpOptions,
        dialect: Dialect,
        listening: ListenOptions,
        second_pass: SecondPassPool | None,
        records: RecordKeeper,
    ) -> None:
        self._records = records
        self._listening, self._second_pass = listening, second_pass
        self._models = models
        self._options = options
        self._dialect = dialect

    def recognize(self, submission: Submission, accept: str, fetch: Fetch) -> Callable[[], Response]:
        request = read_recognition(submission)
        grammars = _load(request.grammars, request.parameters, fetch, lexicons=True)
        return partial(self._recognize, request, grammars, accept)

    def _recognize(self, request: Recognition, grammars: list[ActiveGrammar], accept: str) -> Response:
        asked = request.parameters
        task = self._models.for_language().prepare_for_recordings(_activated(grammars), asked.language)
        limit = self._options.max_audio_seconds
        audio = read_audio(request.audio, name=request.audio_name, channel=asked.channel, max_seconds=limit)
        how = replace(self._options_for(asked), features=asked.features or self._options.features)
        result = self._models.for_language().recognize(audio, task, how, asked.threshold)
        if asked.record:
            self._records.add(
                observed("http", asked, _activated(grammars), result, Heard.of_audio(audio, result))
            )
        extra: dict[str, Any] = {"audio": _outline(audio, asked.peaks)} if asked.peaks else {}
        return self._respond(result, asked, accept, extra | {"warnings": warnings_of(grammars)})

    def parse(self, submission: Submission, accept: str, fetch: Fetch) -> Callable[[], Response]:
        asked, fields = read_parsing(submission)
        return partial(self._parse, asked, _load(fields, asked, fetch, lexicons=False), accept)

    def _parse(self, asked: ParseParameters, grammars: list[ActiveGrammar], accept: str) -> Response:
        try:
            result = interpret_text(_activated(grammars), asked.text, asked.mode, asked.language)
        except SemanticError as error:
            result = Result("error", error=str(error))
        return self._respond(result, asked, accept, {"warnings": warnings_of(grammars)})

    def start_stream(self, message: str, fetch: Fetch) -> Callable[[], tuple[StreamedUtterance, list[str]]]:
        """With the grammars' warnings."""
        asked, fields = read_start(message)
        return partial(self._start_stream, asked, _load(fields, asked, fetch, lexicons=True))

    def _start_stream(
        self, asked: StreamParameters, grammars: list[ActiveGrammar]
    ) -> tuple[StreamedUtterance, list[str]]:
        task = self._models.for_language().prepare_for_recordings(_activated(grammars), asked.language)
        recognizer, limit = self._models.for_language(), self._options.max_audio_seconds
        utterance = StreamedUtterance(
            recognizer, task, asked, limit, self._options_for(asked), self._second_pass, self._records
        )
        return utterance, warnings_of(grammars)

    def _options_for(self, asked: SpeechParameters) -> ListenOptions:
        usual = self._listening
        return replace(usual, n_best=asked.n_best, second_pass=asked.second_pass or usual.second_pass)

    def _respond(
        self, result: Result, asked: RequestParameters, accept: str, extra: dict[str, Any]
    ) -> Response:
        if result.status == "error":
            return json_response(result.to_json() | {"warnings": extra["warnings"]}, 422)
        if asked.format == "nlsml" or (asked.format is None and _prefers_nlsml(accept)):
            return Response(write_nlsml(result, self._dialect), 200, PRIVATE, _NLSML_TYPES[0])
        return json_response(result.to_json() | extra)


def _outline(audio: Audio, parts: int) -> dict[str, Any]:
    """For drawing: a browser cannot decode telephone formats."""
    pcm = audio.pcm
    starts = np.unique(np.arange(parts) * len(pcm) // parts)
    offset = pcm.mean()
    peaks = np.maximum(np.maximum.reduceat(pcm, starts) - offset, offset - np.minimum.reduceat(pcm, starts))
    return {"seconds": audio.seconds, "peaks": np.minimum(peaks / 32768, 1).round(4).tolist()}


def _load(fields: Sequence[Field], asked: Parameters, fetch: Fetch, *, lexicons: bool) -> list[ActiveGrammar]:
    grammars = [
        _load_one(field, number, fetch, asked.strict, lexicons) for number, field in enumerate(fields, 1)
    ]
    log_once(grammars)
    return grammars


def _activated(grammars: Sequence[ActiveGrammar]) -> list[ActiveGrammar]:
    return [part for each in grammars for part in activate(each.name, each.grammar)]


def _load_one(field: Field, number: int, fetch: Fetch, strict: bool, lexicons: bool) -> ActiveGrammar:
    # Even in a file: some HTTP libraries give every multipart field a file name.
    if match := _URI.fullmatch(field.data):
        uri = match[1].decode(errors="replace").strip()
        return ActiveGrammar(uri, load_uri(uri, fetch=fetch, strict=strict, lexicons=lexicons))
    name = field.filename or f"inline-{number}"
    source: bytes | str = field.data
    # Pasted text arrives as UTF-8, whatever its header still says of the file that it came from.
    if field.filename is None and not field.data.isascii():
        with suppress(UnicodeDecodeError):
            source = field.data.decode("utf-8-sig")
    return ActiveGrammar(name, load_grammar(source, uri=name, fetch=fetch, strict=strict, lexicons=lexicons))


def _prefers_nlsml(accept: str) -> bool:
    qualities = {}
    for item in accept.lower().split(","):
        quality = _QUALITY.search(item)
        qualities[item.partition(";")[0].strip()] = float(quality[1]) if quality else 1.0
    nlsml = max(qualities.get(name, 0.0) for name in _NLSML_TYPES)
    if "application/json" in qualities:
        return nlsml > qualities["application/json"]
    return nlsml > 0 and nlsml >= qualities.get("*/*", 0.0)
