"""From text or a URI to a grammar: read, link, compile, cache."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from hearline.grammar import limits, offload, transcription
from hearline.grammar.automaton import build_automaton
from hearline.grammar.cache import Entry, GrammarCache, Usage
from hearline.grammar.documents import Document, Fetch, Source
from hearline.grammar.errors import GrammarError, GrammarLoadError, GrammarWarning
from hearline.grammar.formats import ArpaText, read_rules_or_ngrams
from hearline.grammar.grammar import Compiled, Grammar
from hearline.grammar.linking import (
    Linker,
    builtin_in,
    fingerprint,
    read_builtin,
    scheme_of,
    without_variables,
)
from hearline.grammar.model import Choice, Reference, Rule, choice, descendants, reachable_rules
from hearline.grammar.ngrams.grammar import compile_ngrams
from hearline.grammar.nuance_parameters import combined
from hearline.grammar.optimize import optimize
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.semantics.syntax import check_rules
from hearline.grammar.word_graph import WordGraph, pack
from hearline.languages import DEFAULT_LANGUAGE, names_language, primary_subtag

_INDEX_AT_LOAD = 200
"""A list this long is indexed at once, so that its first caller does not wait."""
_MEMORY_PER_SOURCE_BYTE = 20
_MEMORY_PER_ARC = 24
_MEMORY_PER_NGRAM = 90

_Read = Callable[[], RuleSet | ArpaText]
_cache = GrammarCache(limits.CACHED_GRAMMARS, limits.CACHE_BYTES)


def load_grammar(
    source: bytes | str,
    *,
    uri: str = "",
    fetch: Fetch | None = None,
    strict: bool = False,
    media_type: str | None = None,
    rule: str | None = None,
    lexicons: bool = True,
) -> Grammar:
    """Compiles SRGS, JSGF, GSL or ARPA. Blocking, thread-safe and cached by content.

    `uri` names it in messages and is the base of its references. `rule` is activated in place of the root.
    Without `lexicons`, those that it names by URI are not fetched: only speech needs them.
    """
    return _load_source(Source(source, media_type, rule, lexicons=lexicons), uri, fetch, strict)


def _load_source(
    source: Source, uri: str, fetch: Fetch | None, strict: bool, language: str | None = None
) -> Grammar:
    data = source.data.encode("utf-8", "replace") if isinstance(source.data, str) else source.data
    content = f"{hashlib.sha256(data).hexdigest()} {type(source.data).__name__} {source.media_type}"
    request = _Request(content, len(data), uri, fetch, strict, source.rule, source.lexicons, source, language)
    return _load(request, partial(read_rules_or_ngrams, source.data, uri, source.media_type, strict))


def in_language(grammar: Grammar, tag: str | None) -> Grammar:
    """The grammar as a request in this language takes it. One that declares its own keeps that. May block."""
    if names_language(grammar.language) or not names_language(tag):
        return grammar
    if primary_subtag(tag) == primary_subtag(DEFAULT_LANGUAGE.tag):
        return grammar
    source, compiled = grammar.source, grammar.compiled
    if source is None and scheme_of(grammar.uri) == "builtin":
        # For DTMF too: a postal code's length depends on the country.
        grammar = load_uri(builtin_in(grammar.uri, tag))
    if grammar.mode != "voice":
        return grammar
    if source and (
        compiled.graph.backoff
        or compiled.graph.languages
        or any(rule.origin is not compiled.origin for rule in compiled.rules)
    ):
        # Its builtins change their words, and other tokens are now foreign or cannot be said.
        grammar = _load_source(source, grammar.uri, partial(_fetched_before, source), False, tag)
    return replace(grammar, language=tag)


def _fetched_before(source: Source, uri: str) -> Document:
    if uri not in source.imports:
        raise GrammarLoadError("it could not be loaded with the grammar", uri)
    return source.imports[uri]


def load_uri(uri: str, *, fetch: Fetch | None = None, strict: bool = False, lexicons: bool = True) -> Grammar:
    """Loads `builtin:...`, or whatever `fetch` can get. A fragment names the rule to activate."""
    uri = uri.strip()
    if scheme_of(uri) == "builtin":
        found = _load(_Request(uri, 0, uri), partial(read_builtin, uri))
        is_transcription = any(rule.name == transcription.NAME for rule in found.compiled.rules)
        return transcription.TranscriptionGrammar.of(found) if is_transcription else found
    address, _, rule = uri.partition("#")
    if fetch is None:
        raise GrammarLoadError("loading by URI is off here", address)
    document = fetch(without_variables(address))
    query = address.partition("?")[2]
    return load_grammar(
        document.data,
        uri=f"{document.uri.partition('?')[0]}?{query}" if query else document.uri,
        fetch=fetch,
        strict=strict,
        media_type=document.media_type,
        rule=rule or None,
        lexicons=lexicons,
    )


def cache_usage() -> Usage:
    return _cache.usage()


@dataclass(frozen=True, slots=True)
class _Request:
    content: str
    size: int
    uri: str
    fetch: Fetch | None = None
    strict: bool = False
    rule: str | None = None
    lexicons: bool = True
    source: Source | None = None
    language: str | None = None
    """For a main document that declares none."""


def _load(request: _Request, read_main: _Read) -> Grammar:
    # Clients give the same inline grammar a new name on each call. The name matters only as a base.
    anywhere = (request.content, request.strict, request.rule, request.lexicons, request.language)
    here = (*anywhere, without_variables(request.uri))
    fetch = None if request.fetch is None else _FetchOnce(request.fetch)
    with _cache.single_flight(anywhere):
        entry = _cache.get(anywhere) or _cache.get(here)
        if entry is None:
            return _compile_and_keep(request, read_main, fetch, anywhere, here)
    if all(_current(uri, fetch) == known for uri, known in entry.fetched.items()):
        _cache.count(hit=True)
        return entry.grammar.at(request.uri)
    return _compile_and_keep(request, read_main, fetch, anywhere, here)


def _compile_and_keep(
    request: _Request, read_main: _Read, fetch: "_FetchOnce | None", anywhere: object, here: object
) -> Grammar:
    _cache.count(hit=False)
    work = partial(_compile_entry, replace(request, fetch=None, source=None), read_main)
    entry, used_base = offload.run(work, request.size, fetch)
    if request.source:
        source = replace(request.source, imports=fetch.documents() if fetch else {})
        dtmf = entry.grammar.dtmf and replace(entry.grammar.dtmf, source=source)
        entry = replace(entry, grammar=replace(entry.grammar, source=source, dtmf=dtmf))
    _cache.put(here if used_base else anywhere, entry)
    return entry.grammar


def _compile_entry(request: _Request, read_main: _Read, fetch: Fetch | None) -> tuple[Entry, bool]:
    """Also says whether the grammar's own URI had a bearing. It may run in another process."""
    main = read_main()
    if isinstance(main, ArpaText):
        return _compile_ngrams(request, main), False
    main.language = request.language or main.language
    linker = Linker(main, fetch, request.size)
    grammar = _compile(request, linker)
    size = _MEMORY_PER_SOURCE_BYTE * linker.size + _MEMORY_PER_ARC * len(grammar.word_graph().label)
    if main.dtmf is None:
        return Entry(grammar, linker.fetched, size), linker.used_base
    dtmf = Linker(main.dtmf, fetch, request.size)
    grammar = replace(grammar, dtmf=_compile(replace(request, content=f"{request.content} dtmf"), dtmf))
    return Entry(grammar, linker.fetched | dtmf.fetched, 2 * size), linker.used_base or dtmf.used_base


def _compile_ngrams(request: _Request, source: ArpaText) -> Entry:
    # It imports pydantic, which other grammars should not wait for.
    from hearline.grammar.ngrams.arpa import read_arpa

    if request.rule:
        raise source.report.error(f"an n-gram model has no rules, so none is named {request.rule!r}")
    digest = hashlib.sha256((request.content + (request.language or "")).encode()).hexdigest()
    grammar = compile_ngrams(read_arpa(*source), source.report, digest, request.language)
    return Entry(grammar, {}, len(source.text) + _MEMORY_PER_NGRAM * len(grammar.model.keys))


def _compile(request: _Request, linker: Linker) -> Grammar:
    main = linker.main
    starts = linker.link(request.rule)
    lexicons = linker.lexicons(request.lexicons)
    rules = reachable_rules(starts)
    graph, graph_warnings = _word_graph(starts, rules, main.uri)
    compiled = Compiled(starts[0].rule.origin, choice(starts, ()), rules, graph)
    for rule in rules:
        for node in descendants(rule.body):
            if type(node) is Choice and len(node.options) >= _INDEX_AT_LOAD:
                compiled.index_of(node)
    warnings = [warning for document in linker.documents for warning in document.warnings.values()]
    identity = repr((request.content, request.strict, request.rule, linker.fetched)) + (
        request.language or ""
    )
    return Grammar(
        uri=main.uri,
        mode=main.mode,
        language=main.language if main.mode == "voice" else None,
        digest=hashlib.sha256(identity.encode()).hexdigest(),
        warnings=(
            *check_rules(rules),
            *warnings[: limits.WARNINGS],
            *(() if main.only_parameters else graph_warnings),
        ),
        lexicons=lexicons,
        compiled=compiled,
        title=main.title or main.name,
        only_parameters=main.only_parameters,
        parameters=combined(document.parameters for document in linker.documents),
    )


def _word_graph(
    starts: list[Reference], rules: list[Rule], uri: str
) -> tuple[WordGraph, list[GrammarWarning]]:
    automaton = build_automaton(starts, rules)
    try:
        return pack(optimize(automaton)), automaton.warnings
    except GrammarError as error:
        raise GrammarError(error.cause, uri) from None


def _current(uri: str, fetch: Fetch | None) -> str | None:
    with suppress(GrammarLoadError):
        return fingerprint(fetch(uri)) if fetch else None
    return None


class _FetchOnce:
    """Keeps what checking a cached grammar fetched, so that compiling it anew need not wait again."""

    def __init__(self, fetch: Fetch) -> None:
        self._fetch = fetch
        self._answers: dict[str, Document | GrammarLoadError] = {}

    def __call__(self, uri: str) -> Document:
        if uri not in self._answers:
            try:
                self._answers[uri] = self._fetch(uri)
            except GrammarLoadError as error:
                self._answers[uri] = error
        answer = self._answers[uri]
        if isinstance(answer, GrammarLoadError):
            raise answer
        return answer

    def documents(self) -> dict[str, Document]:
        return {uri: answer for uri, answer in self._answers.items() if isinstance(answer, Document)}
