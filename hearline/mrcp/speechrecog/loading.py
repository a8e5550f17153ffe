"""Turns a request's body into grammars that are ready to use. All of it blocks, so it runs in jobs."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple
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
    activate,
    in_language,
    load_grammar,
    load_uri,
)
from hearline.grammar.nuance_parameters import asks_for_secrecy, combined
from hearline.mrcp.bodies import content_id
from hearline.mrcp.causes import Failure
from hearline.mrcp.headers import MAX_TIMEOUT
from hearline.mrcp.speechrecog.bodies import Inline, Reference, read_body
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.speechrecog.enrollment import NO_ENROLLMENT
from hearline.mrcp.speechrecog.grammar_warnings import log_once, warnings_of
from hearline.mrcp.speechrecog.parameters import Parameters
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.waveforms import decode_waveform
from hearline.mrcp.wire.messages import Request
from hearline.recognizer.enrollment.phrases import SCHEME, EnrollmentError, grammar_name, may_be_personal
from hearline.recognizer.enrollment.recognition import MAX_ACTIVE, ActivePhrases, Listed, PersonalReference
from hearline.recognizer.enrollment.store import StoreError
from hearline.recognizer.interface import UnsupportedLanguage
from hearline.recognizer.recording import Recording
from hearline.recognizer.task import Task
from hearline.redaction import redact_uri

SESSION = "session:"
_NO_RULES = "a personal grammar has no rules, and can only stand beside other grammars"


@dataclass(frozen=True, slots=True)
class Defined:
    """What a Content-Id stands for: one inline grammar, or a list of URIs."""

    grammars: tuple[Listed, ...]
    origin: Inline | Reference

    @property
    def size(self) -> int:
        origin = self.origin
        return len(origin.content_id) + len(
            origin.document.data if isinstance(origin, Inline) else origin.uri
        )


class GrammarSummary(NamedTuple):
    """What a Report says of a request's grammars."""

    names: tuple[str, ...]
    confidential: bool


@dataclass(frozen=True, slots=True)
class Loaded:
    defined: dict[str, Defined]
    """The session's grammars once this request has succeeded."""
    grammars: tuple[ActiveGrammar, ...] = ()
    task: Task | None = None
    """None unless a voice grammar is to be listened for."""
    audio: Audio | None = None
    text: str = ""
    phrases: ActivePhrases | None = None
    """The personal grammars, which `grammars` leaves out."""
    commands: Task | None = None
    """From Confusable-Phrases-URI."""
    recording: Recording | None = None
    """Of `audio`, if a personal grammar needs it."""
    parameter_grammars: tuple[ActiveGrammar, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warnings_of(self.grammars + self.parameter_grammars))

    def with_timeouts(self, parameters: Parameters) -> Parameters:
        """A grammar lengthens a timeout that the client has not set. It never cuts a caller off sooner."""
        asked = combined(each.grammar.parameters for each in self.grammars + self.parameter_grammars)
        # Unless they are set, these two stand for no wait and, at 0, for the longest.
        usual = {
            "dtmf_term_timeout": 0.0,
            "recognition_timeout": parameters.recognition_timeout or MAX_TIMEOUT,
        }
        return parameters.changed(
            {
                name: min(max(seconds, getattr(parameters, name)), MAX_TIMEOUT)
                for name, seconds in asked.timeouts.items()
                if name not in parameters.chosen and seconds > usual.get(name, getattr(parameters, name))
            }
        )

    def summary(self, parameters: Parameters) -> GrammarSummary:
        grammars = self.grammars + self.parameter_grammars
        confidential = any(each.grammar.parameters.confidential for each in grammars) or any(
            asks_for_secrecy(*pair) for pair in parameters.vendor_specific_parameters.items()
        )
        listed = self.phrases.listed if self.phrases else self.grammars
        return GrammarSummary(tuple(each.name for each in listed), confidential)


@dataclass(eq=False)
class Loader:
    """Serves one request. It changes a copy of the session's grammars, so a failure loses none of them."""

    _request: Request
    _parameters: Parameters
    _defined: dict[str, Defined]
    _fetch: Fetch
    _services: Services
    _settings: ChannelSettings
    _enrolling_in: str
    _enrolled_in: Container[str]

    def __post_init__(self) -> None:
        self._defined = dict(self._defined)
        library, timeout = self._services.library, self._parameters.fetch_timeout
        self._library = library.waiting(timeout) if library and timeout else library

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
        listed = [grammar for _, found in loaded for grammar in found]
        grammars = _ordinary(listed)
        # Preparing now finds a word that cannot be pronounced, and leaves the work cached for RECOGNIZE.
        self._prepare(grammars)
        return Loaded(self._defined, grammars, parameter_grammars=_parameter_grammars(listed))

    def for_recognition(self) -> Loaded:
        request = self._request
        sources = read_body(request.headers, request.body, self._settings).grammars
        enrolling = bool(self._enrolling_in) and self._parameters.enroll_utterance
        listed = self._load_all(sources) if sources or not enrolling else ()
        grammars, phrases = _ordinary(listed), self._phrases(listed)
        task = self._prepare(grammars)
        if task is None and (phrases or enrolling):
            # A listener with no grammar still finds where the speech begins and ends.
            task = self._services.prepare((), None)
        if enrolling and (name := content_id(request.headers.get("Content-Id"))):
            self._define_with_personal(name, sources, listed)
        commands = self._commands() if enrolling else None
        audio = self._input_waveform(task)
        recording = Recording.of_audio(audio) if audio and (phrases or enrolling) else None
        tuning = _parameter_grammars(listed)
        return Loaded(self._defined, grammars, task, audio, "", phrases, commands, recording, tuning)

    def for_interpretation(self) -> Loaded:
        request = self._request
        text = request.headers.get("Interpret-Text")
        body = read_body(request.headers, request.body, self._settings, content_id(text.removeprefix("cid:")))
        listed, text = self._load_all(body.grammars), text if body.text is None else body.text
        phrases, tuning = self._phrases(listed), _parameter_grammars(listed)
        language = self._parameters.speech_language
        try:
            grammars = tuple(
                replace(each, grammar=in_language(each.grammar, language)) for each in _ordinary(listed)
            )
        except GrammarError as error:
            raise _grammar_failure(error, "") from error
        return Loaded(self._defined, grammars, text=text, phrases=phrases, parameter_grammars=tuning)

    def _phrases(self, listed: Sequence[Listed]) -> ActivePhrases | None:
        count = sum(isinstance(each, PersonalReference) for each in listed)
        if count > MAX_ACTIVE:
            raise Failure(
                Cause.GRAMMAR_LOAD_FAILURE, f"a request may have at most {MAX_ACTIVE} personal grammars"
            )
        passed_over = _parameter_grammars(listed)
        listed = [each for each in listed if each not in passed_over]
        try:
            return ActivePhrases(self._library, listed) if count and self._library else None
        except EnrollmentError as error:
            raise Failure(Cause.GRAMMAR_LOAD_FAILURE, str(error)) from error

    def _commands(self) -> Task | None:
        uri = self._parameters.confusable_phrases_uri
        return self._prepare(_ordinary(self._load(Reference("", uri, uri)))) if uri else None

    def _define_with_personal(
        self, name: str, sources: list[Inline | Reference], listed: tuple[Listed, ...]
    ) -> None:
        """Section 9.9 has the Content-Id of an enrolling RECOGNIZE take in the personal grammar."""
        uri = SCHEME + self._enrolling_in
        if not any(
            isinstance(each, PersonalReference) and each.grammar == self._enrolling_in for each in listed
        ):
            listed += (PersonalReference(uri, self._enrolling_in),)
        self._define(name, [(sources[0] if sources else Reference(name, uri, uri), listed)])

    def _personal(self, source: Reference) -> PersonalReference | None:
        """Only this channel or the operator can make a personal grammar of a URI that could be fetched."""
        library, uri = self._library, source.written
        certain = (
            uri.startswith((SCHEME, *self._settings.personal_uri_prefixes))
            or uri in (self._enrolling_in, self._parameters.personal_grammar)
            or uri in self._enrolled_in
        )
        if not (certain or may_be_personal(source.uri)):
            return None
        try:
            name = grammar_name(uri)
            if certain and library is None:
                raise EnrollmentError(NO_ENROLLMENT)
            known = certain or (library and library.store.revision(name))
        except EnrollmentError as error:
            if certain or isinstance(error, StoreError):
                raise Failure(Cause.GRAMMAR_LOAD_FAILURE, str(error), uri, str(error)) from error
            return None
        return PersonalReference(uri, name, source.weight) if known else None

    def _load_all(self, sources: list[Inline | Reference]) -> tuple[Listed, ...]:
        if not sources:
            raise Failure(Cause.GRAMMAR_LOAD_FAILURE, f"{self._request.method} names no grammar in its body")
        grammars = tuple(grammar for source in sources for grammar in self._load(source))
        self._check_count(len(grammars))
        return grammars

    def _check_count(self, count: int) -> None:
        if count > (most := self._settings.max_active_grammars):
            raise Failure(Cause.GRAMMAR_LOAD_FAILURE, f"a request may have at most {most} grammars")

    def _load(self, source: Inline | Reference) -> tuple[Listed, ...]:
        if isinstance(source, Inline):
            name = SESSION + (source.content_id or "inline")
        elif source.uri.startswith(SESSION) and (defined := self._find(source.uri)):
            # The result names the grammar exactly as the client did: Cisco finds its menu choice by it.
            return tuple(
                replace(g, name=source.written, weight=g.weight * source.weight) for g in defined.grammars
            )
        elif personal := self._personal(source):
            self._check_takes_voice(personal.name)
            return (personal,)
        else:
            name = source.written
        try:
            grammar = self._compile(source)
        except GrammarError as error:
            raise _grammar_failure(error, name) from error
        log_once([ActiveGrammar(name, grammar)])
        loaded = activate(name, grammar, source.weight if isinstance(source, Reference) else 1.0)
        if grammar.only_parameters:
            loaded = (ActiveGrammar(name, grammar),)
        elif {each.grammar.mode for each in loaded} == {"voice"}:
            self._check_takes_voice(name)
        elif self._takes_only_dtmf():
            loaded = tuple(each for each in loaded if each.grammar.mode == "dtmf")
        if isinstance(source, Inline) and source.content_id:
            self._define(source.content_id, [(source, loaded)])
        return loaded

    def _takes_only_dtmf(self) -> bool:
        return self._request.channel.lower().endswith("@dtmfrecog")

    def _check_takes_voice(self, name: str) -> None:
        if self._takes_only_dtmf():
            reason = (
                f"{redact_uri(name)} is a voice grammar, and a dtmfrecog channel takes only DTMF grammars"
            )
            raise Failure(Cause.GRAMMAR_COMPILATION_FAILURE, reason)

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
            if self._personal(Reference("", uri, uri)):
                raise GrammarLoadError(_NO_RULES, uri)
            return self._fetch(uri)
        if (defined := self._find(uri) or self._find(uri.partition("?")[0])) is None:
            raise GrammarLoadError("no grammar has this Content-Id; send DEFINE-GRAMMAR first", uri)
        origin, grammars = defined.origin, _ordinary(defined.grammars)
        if not grammars:
            raise GrammarLoadError(_NO_RULES, uri)
        is_list = len(grammars) > len(grammars[0].grammar.parts())
        if is_list or (isinstance(origin, Reference) and origin.uri.startswith(SESSION)):
            raise GrammarLoadError("this Content-Id names a list of grammars, which has no rules", uri)
        if isinstance(origin, Inline):
            return replace(origin.document, uri=origin.document.uri or uri)
        if origin.uri.startswith("builtin:"):
            wrapper = f"#ABNF 1.0;\nlanguage und;\nmode {grammars[0].grammar.mode};\nroot $main;\n"
            return Document(
                f"{wrapper}public $main = $<{origin.uri}> {{out = rules.latest()}};".encode(), uri
            )
        return self._fetch(origin.uri.partition("#")[0])

    def _define(self, name: str, loaded: list[tuple[Inline | Reference, tuple[Listed, ...]]]) -> None:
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
            raise Failure(Cause.URI_FAILURE, f"Input-Waveform-URI: {error}", uri, cause) from error


def _ordinary(listed: Sequence[Listed]) -> tuple[ActiveGrammar, ...]:
    return tuple(
        each for each in listed if isinstance(each, ActiveGrammar) and not each.grammar.only_parameters
    )


def _parameter_grammars(listed: Sequence[Listed]) -> tuple[ActiveGrammar, ...]:
    return tuple(each for each in listed if isinstance(each, ActiveGrammar) and each.grammar.only_parameters)


def _grammar_failure(error: GrammarError, name: str) -> Failure:
    shown, place = redact_uri(name), redact_uri(error.uri)
    reason = str(GrammarError(error.cause, place, error.line))
    if name and place != shown:
        reason = f"{shown}: {reason}"
    if isinstance(error, GrammarLoadError):
        # The outer error names the grammar that holds the reference, and the inner one what was not had.
        while isinstance(error.__cause__, GrammarLoadError):
            error = error.__cause__
        # A client knows its own URI by the query too. That of a reference or a redirect is not its to see.
        failed = redact_uri(error.uri or name)
        uri = next((own for own in (name, name.partition("#")[0]) if redact_uri(own) == failed), failed)
        return Failure(Cause.GRAMMAR_LOAD_FAILURE, reason, uri, error.cause)
    return Failure(Cause.GRAMMAR_COMPILATION_FAILURE, reason)
