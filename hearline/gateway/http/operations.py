"""The blocking work of each request, from its bytes to its response."""

import re
from collections.abc import Sequence

from starlette.responses import Response

from hearline.codecs.files import read_audio
from hearline.gateway.fetch import Fetcher
from hearline.gateway.http.forms import Field
from hearline.gateway.http.options import HttpOptions
from hearline.gateway.http.responses import PRIVATE, json_response
from hearline.gateway.http.schemas import Parameters
from hearline.gateway.http.submissions import Submission, read_parsing, read_recognition
from hearline.grammar import ActiveGrammar, Fetch, load_grammar, load_uri
from hearline.mrcp.nlsml import Dialect, write_nlsml
from hearline.recognizer.engine import Engine, ListenOptions
from hearline.recognizer.interpretation_text import interpret_text
from hearline.recognizer.results import Result

# No grammar's text starts as a URI does.
_URI = re.compile(rb"\s*+([A-Za-z][A-Za-z0-9+.-]{1,30}:[^\r\n]{0,16384}+)\s*+")
_QUALITY = re.compile(r";\s*q=([01](?:\.[0-9]*)?)")
_NLSML_TYPES = ("application/nlsml+xml", "application/x-nlsml")


class Operations:
    def __init__(self, engine: Engine, fetcher: Fetcher, options: HttpOptions, dialect: Dialect) -> None:
        self._engine = engine
        self._fetcher = fetcher
        self._options = options
        self._dialect = dialect

    def recognize(self, submission: Submission, accept: str) -> Response:
        request = read_recognition(submission)
        asked = request.parameters
        task = self._engine.prepare_for_recordings(self._load(request.grammars, asked, lexicons=True))
        limit = self._options.max_audio_seconds
        audio = read_audio(request.audio, name=request.audio_name, channel=asked.channel, max_seconds=limit)
        how = ListenOptions(features=asked.features or self._options.features, n_best=asked.n_best)
        return self._respond(self._engine.recognize(audio, task, how, asked.threshold), asked, accept)

    def parse(self, submission: Submission, accept: str) -> Response:
        request = read_parsing(submission)
        asked = request.parameters
        result = interpret_text(self._load(request.grammars, asked, lexicons=False), asked.text, asked.mode)
        return self._respond(result, asked, accept)

    def _load(self, fields: Sequence[Field], asked: Parameters, *, lexicons: bool) -> list[ActiveGrammar]:
        fetch = self._fetcher.for_request()
        return [
            _load_one(field, number, fetch, asked.strict, lexicons) for number, field in enumerate(fields, 1)
        ]

    def _respond(self, result: Result, asked: Parameters, accept: str) -> Response:
        if result.status == "error":
            return json_response(result, 422)
        if asked.format == "nlsml" or (asked.format is None and _prefers_nlsml(accept)):
            return Response(write_nlsml(result, self._dialect), 200, PRIVATE, _NLSML_TYPES[0])
        return json_response(result)


def _load_one(field: Field, number: int, fetch: Fetch, strict: bool, lexicons: bool) -> ActiveGrammar:
    # Even in a file: some HTTP libraries give every multipart field a file name.
    if match := _URI.fullmatch(field.data):
        uri = match[1].decode(errors="replace").strip()
        return ActiveGrammar(uri, load_uri(uri, fetch=fetch, strict=strict, lexicons=lexicons))
    name = field.filename or f"inline-{number}"
    return ActiveGrammar(
        name, load_grammar(field.data, uri=name, fetch=fetch, strict=strict, lexicons=lexicons)
    )


def _prefers_nlsml(accept: str) -> bool:
    qualities = {}
    for item in accept.lower().split(","):
        quality = _QUALITY.search(item)
        qualities[item.partition(";")[0].strip()] = float(quality[1]) if quality else 1.0
    nlsml = max(qualities.get(name, 0.0) for name in _NLSML_TYPES)
    if "application/json" in qualities:
        return nlsml > qualities["application/json"]
    return nlsml > 0 and nlsml >= qualities.get("*/*", 0.0)
