"""From text or a URI to a grammar: read, link, compile, cache."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from hearline.grammar import limits, offload, transcription
from hearline.grammar.automaton import build_automaton
from hearline.grammar.cache import Entry, GrammarCache, Usage
from hearline.grammar.documents import Document, Fetch
from hearline.grammar.errors import GrammarError, GrammarLoadError, GrammarWarning
from hearline.grammar.formats import ArpaText, read_rules_or_ngrams
from hearline.grammar.grammar import Compiled, Grammar
from hearline.grammar.linking import Linker, fingerprint, read_builtin, scheme_of, without_variables
from hearline.grammar.model import Choice, Reference, Rule, choice, descendants, reachable_rules
from hearline.grammar.ngrams.grammar import compile_ngrams
from hearline.grammar.nuance_parameters import combined
from hearline.grammar.optimize import optimize
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.word_graph import WordGraph, pack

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
    data = source.encode("utf-8", "replace") if isinstance(source, str) else source
    content = f"{hashlib.sha256(data).hexdigest()} {type(source).__name__} {media_type}"
    request = _Request(content, len(data), uri, fetch, strict, rule, lexicons)
    return _load(request, partial(read_rules_or_ngrams, source, uri, media_type, strict))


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


def _load(request: _Request, read_main: _Read) -> Grammar:
    # Clients give the same inline grammar a new name on each call. The name matters only as a base.
    anywhere = (request.content, request.strict, request.rule, request.lexicons)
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
    request: _Request, read_main: _Read, fetch: Fetch | None, anywhere: object, here: object
) -> Grammar:
    _cache.count(hit=False)
    work = partial(_compile_entry, replace(request, fetch=None), read_main)
    entry, used_base = offload.run(work, request.size, fetch)
    _cache.put(here if used_base else anywhere, entry)
    return entry.grammar


def _compile_entry(request: _Request, read_main: _Read, fetch: Fetch | None) -> tuple[Entry, bool]:
    """Also says whether the grammar's own URI had a bearing. It may run in another process."""
    main = read_main()
    if isinstance(main, ArpaText):
        return _compile_ngrams(request, main), False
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
    digest = hashlib.sha256(request.content.encode()).hexdigest()
    grammar = compile_ngrams(read_arpa(*source), source.report, digest)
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
    identity = repr((request.content, request.strict, request.rule, linker.fetched))
    return Grammar(
        uri=main.uri,
        mode=main.mode,
        language=linker.language() if main.mode == "voice" else None,
        digest=hashlib.sha256(identity.encode()).hexdigest(),
        warnings=(*warnings[: limits.WARNINGS], *(() if main.only_parameters else graph_warnings)),
        lexicons=lexicons,
        compiled=compiled,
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
