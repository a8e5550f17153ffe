"""Turns a request's body into grammars that are ready to use. All of it blocks, so it runs in jobs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from urllib.parse import unquote

from hearline.codecs.files import Audio
from hearline.errors import HearlineError
from hearline.grammar import (
    ActiveGrammar,
    Document,
    Fetch,
    Grammar,
    GrammarError,
    GrammarLoadError,
    load_grammar,
    load_uri,
)
from hearline.mrcp.bodies import Inline, Reference, content_id, read_body
from hearline.mrcp.causes import Cause, Failure
from hearline.mrcp.messages import Request
from hearline.mrcp.parameters import Parameters
from hearline.mrcp.services import Services
from hearline.mrcp.settings import ChannelSettings
from hearline.mrcp.waveforms import decode_waveform
from hearline.recognizer.tasks import Task, UnsupportedLanguage

SESSION = "session:"


@dataclass(frozen=True, slots=True)
class Defined:
    """What a Content-Id stands for: one inline grammar, or a list of URIs."""

    grammars: tuple[ActiveGrammar, ...]
    origin: Inline | Reference

    @property
    def size(self) -> int:
        origin = self.origin
        return len(origin.content_id) + len(
            origin.document.data if isinstance(origin, Inline) else origin.uri
        )


@dataclass(frozen=True, slots=True)
class Loaded:
    defined: Mapping[str, Defined]
    """The session's grammars once this request has succeeded."""
    grammars: tuple[ActiveGrammar, ...] = ()
    task: Task | None = None
    """None unless a voice grammar is to be listened for."""
    audio: Audio | None = None
    text: str = ""


class Loader:
    """Serves one request. It changes a copy of the session's grammars, so a failure loses none of them."""

    def __init__(
        self,
        request: Request,
        parameters: Parameters,
        defined: Mapping[str, Defined],
        fetch: Fetch,
        services: Services,
        settings: ChannelSettings,
    ) -> None:
        self._request = request
        self._parameters = parameters
        self._defined = dict(defined)
        self._fetch = fetch
        self._services = services
        self._settings = settings

    def for_definition(self) -> Loaded:
        request = self._request
        name = content_id(request.headers.get("Content-Id"))
        sources = read_body(request.headers, request.body, self._settings).grammars
        if not sources and name:
            self._defined.pop(name, None)
            return Loaded(self._defined)
        if not name and (not sources or any(isinstance(s, Inline) and not s.content_id for s in sources)):
            raise Failure(
                Cause.GRAMMAR_DEFINITION_FAILURE, "DEFINE-GRAMMAR needs a Content-Id to name the grammar"
            )
        loaded = [(source, self._load(source)) for source in sources]
        names = {source.content_id for source in sources if isinstance(source, Reference)}
        for list_name in filter(None, names):
            self._define(list_name, [entry for entry in loaded if entry[0].content_id == list_name])
        if name and all(source.content_id != name for source in sources):
            self._define(name, loaded)
        grammars = tuple(grammar for _, found in loaded for grammar in found)
        # Preparing now finds a word that cannot be pronounced, and leaves the work cached for RECOGNIZE.
        self._prepare(grammars)
        return Loaded(self._defined, grammars)

    def for_recognition(self) -> Loaded:
        request = self._request
        grammars = self._load_all(read_body(request.headers, request.body, self._settings).grammars)
        task = self._prepare(grammars)
        return Loaded(self._defined, grammars, task, self._input_waveform(task))

    def for_interpretation(self) -> Loaded:
        request = self._request
        text = request.headers.get("Interpret-Text")
        body = read_body(request.headers, request.body, self._settings, content_id(text.removeprefix("cid:")))
        grammars = self._load_all(body.grammars)
        return Loaded(self._defined, grammars, text=text if body.text is None else body.text)

    def _load_all(self, sources: list[Inline | Reference]) -> tuple[ActiveGrammar, ...]:
        if not sources:
            raise Failure(Cause.GRAMMAR_LOAD_FAILURE, f"{self._request.method} names no grammar in its body")
        grammars = tuple(grammar for source in sources for grammar in self._load(source))
        self._check_count(len(grammars))
        return grammars

    def _check_count(self, count: int) -> None:
        if count > (most := self._settings.max_active_grammars):
            raise Failure(Cause.GRAMMAR_LOAD_FAILURE, f"a request may have at most {most} grammars")

    def _load(self, source: Inline | Reference) -> tuple[ActiveGrammar, ...]:
        if isinstance(source, Inline):
            name = SESSION + (source.content_id or "inline")
        elif source.uri.startswith(SESSION) and (defined := self._find(source.uri)):
            # The result names the grammar exactly as the client did: Cisco finds its menu choice by it.
            return tuple(
                ActiveGrammar(source.written, g.grammar, g.weight * source.weight) for g in defined.grammars
            )
        else:
            name = source.written
        try:
            grammar = self._compile(source)
        except GrammarError as error:
            raise _grammar_failure(error, name) from error
        if grammar.mode == "voice" and self._request.channel.lower().endswith("@dtmfrecog"):
            reason = f"{name} is a voice grammar, and a dtmfrecog channel takes only DTMF grammars"
            raise Failure(Cause.GRAMMAR_COMPILATION_FAILURE, reason)
        if isinstance(source, Reference):
            return (ActiveGrammar(name, grammar, source.weight),)
        loaded = (ActiveGrammar(name, grammar),)
        if source.content_id:
            self._define(source.content_id, [(source, loaded)])
        return loaded

    def _compile(self, source: Inline | Reference) -> Grammar:
        fetch, strict = self._fetch_grammar, self._settings.strict_grammars
        if isinstance(source, Reference):
            return load_uri(source.uri, fetch=fetch, strict=strict)
        document = source.document
        return load_grammar(
            document.data, uri=document.uri, media_type=document.media_type, fetch=fetch, strict=strict
        )

    def _find(self, uri: str) -> Defined | None:
        name = content_id(uri.removeprefix(SESSION))
        return self._defined.get(name) or self._defined.get(unquote(name))

    def _fetch_grammar(self, uri: str) -> Document:
        """Also serves `session:` URIs that have a #rule, or that stand inside another grammar."""
        if not uri.startswith(SESSION):
            return self._fetch(uri)
        if (defined := self._find(uri) or self._find(uri.partition("?")[0])) is None:
            raise GrammarLoadError("no grammar has this Content-Id; send DEFINE-GRAMMAR first", uri)
        origin = defined.origin
        if len(defined.grammars) > 1 or (isinstance(origin, Reference) and origin.uri.startswith(SESSION)):
            raise GrammarLoadError("this Content-Id names a list of grammars, which has no rules", uri)
        if isinstance(origin, Inline):
            return replace(origin.document, uri=origin.document.uri or uri)
        if origin.uri.startswith("builtin:"):
            wrapper = f"#ABNF 1.0;\nlanguage en-US;\nmode {defined.grammars[0].grammar.mode};\nroot $main;\n"
            return Document(
                f"{wrapper}public $main = $<{origin.uri}> {{out = rules.latest()}};".encode(), uri
            )
        return self._fetch(origin.uri.partition("#")[0])

    def _define(self, name: str, loaded: list[tuple[Inline | Reference, tuple[ActiveGrammar, ...]]]) -> None:
        grammars = tuple(grammar for _, found in loaded for grammar in found)
        self._check_count(len(grammars))
        self._defined[name] = Defined(grammars, replace(loaded[0][0], content_id=name))
        settings = self._settings
        if len(self._defined) > settings.max_defined_grammars:
            limit = f"{settings.max_defined_grammars} grammars"
        elif sum(defined.size for defined in self._defined.values()) > settings.max_defined_bytes:
            limit = f"{settings.max_defined_bytes} bytes of grammars"
        else:
            return
        reason = f"a session may hold {limit}; free one with a DEFINE-GRAMMAR that has no body"
        raise Failure(Cause.GRAMMAR_DEFINITION_FAILURE, reason)

    def _prepare(self, grammars: tuple[ActiveGrammar, ...]) -> Task | None:
        if all(active.grammar.mode == "dtmf" for active in grammars):
            return None
        try:
            return self._services.prepare(grammars, self._parameters.speech_language or None)
        except GrammarError as error:
            raise _grammar_failure(error, grammars[0].name if len(grammars) == 1 else "") from error
        except UnsupportedLanguage as error:
            raise Failure(Cause.LANGUAGE_UNSUPPORTED, str(error)) from error

    def _input_waveform(self, task: Task | None) -> Audio | None:
        if not (uri := self._parameters.input_waveform_uri):
            return None
        if task is None:
            raise Failure(Cause.RECOGNIZER_ERROR, "Input-Waveform-URI needs a voice grammar")
        try:
            return decode_waveform(self._fetch(uri), self._settings.max_input_waveform_seconds)
        except HearlineError as error:
            cause = error.cause if isinstance(error, GrammarError) else str(error)
            raise Failure(
                Cause.URI_FAILURE, f"Input-Waveform-URI: {error}", uri, _uri_cause(cause)
            ) from error


def _grammar_failure(error: GrammarError, name: str) -> Failure:
    reason = str(error) if not name or error.uri == name else f"{name}: {error}"
    if isinstance(error, GrammarLoadError):
        # The outer error names the grammar that holds the reference, and the inner one what was not had.
        while isinstance(error.__cause__, GrammarLoadError):
            error = error.__cause__
        return Failure(Cause.GRAMMAR_LOAD_FAILURE, reason, error.uri or name, _uri_cause(error.cause))
    return Failure(Cause.GRAMMAR_COMPILATION_FAILURE, reason)


def _uri_cause(cause: str) -> str:
    status = re.search(r"\bHTTP (\d{3})\b", cause)
    return status[1] if status else cause
