"""`--grammar G`, for every command: a path, a URL or a builtin: URI."""

import os
import re
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from hearline.grammar import (
    ActiveGrammar,
    Document,
    Fetch,
    Grammar,
    GrammarError,
    GrammarLoadError,
    activate,
    limits,
    load_uri,
)
from hearline.recognizer.enrollment.phrases import SCHEME

_URI = re.compile(r"builtin:|file:|[a-z][a-z0-9+.-]+://", re.I)
_PATH_AND_REST = re.compile(r"([^?#]*)(.*)", re.S)
_FILE_URI = re.compile(r"file://(/[^\s,]*)")


def load_grammars(
    specs: Sequence[str], strict: bool = False, *, lexicons: bool = True, weights: Sequence[float] = ()
) -> list[ActiveGrammar]:
    """Prints each grammar's warnings to standard error."""
    active: list[ActiveGrammar] = []
    for spec, weight in zip(specs, weights or [1.0] * len(specs), strict=True):
        grammar = load_spec(spec, strict, lexicons=lexicons)
        for warning in grammar.warnings:
            print(f"hearline: warning: {with_paths(str(warning))}", file=sys.stderr)
        active += activate(spec, grammar, weight)
    return active


def load_spec(spec: str, strict: bool, *, lexicons: bool = True) -> Grammar:
    """A path may end in `#rule` or `?SWI_vars.name=value`, as a URL may."""
    uri, named = spec, None
    if spec.startswith(SCHEME) and not os.path.exists(spec):
        raise GrammarLoadError("only the commands recognize, call and load take a personal grammar", spec)
    if not _URI.match(spec):
        parts = None if os.path.exists(spec) else _PATH_AND_REST.fullmatch(spec)
        path, rest = parts.groups() if parts else (spec, "")
        named = read_document(path)
        uri = named.uri + rest
    try:
        return load_uri(uri, fetch=_fetch_for(named), strict=strict, lexicons=lexicons)
    except GrammarError as error:
        raise type(error)(with_paths(error.cause), with_paths(error.uri or spec), error.line) from None


def with_paths(message: str) -> str:
    """Shows local files as paths, which an editor can open."""
    return _FILE_URI.sub(lambda found: unquote(found[1]), message)


def read_document(path: str, kind: str = "grammar") -> Document:
    """The user's own file may be a pipe, which the fetcher would refuse."""
    try:
        with open(path, "rb") as file:
            return Document(file.read(limits.DOCUMENT_BYTES + 1), Path(os.path.abspath(path)).as_uri())
    except OSError as error:
        raise GrammarLoadError(f"cannot read the {kind}: {error.strerror}", path) from None


def _fetch_for(named: Document | None) -> Fetch:
    @cache
    def fetcher() -> Fetch:
        from hearline.gateway.fetch import Fetcher, FetchPolicy

        return Fetcher(FetchPolicy(file_roots=(Path("/"),))).for_request()

    return lambda uri: named if named and uri.partition("?")[0] == named.uri else fetcher()(uri)
