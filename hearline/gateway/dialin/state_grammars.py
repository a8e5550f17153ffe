"""Reads what the states of one flow listen for, and compiles it, so that a fault shows before any call."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import quote

from hearline.gateway.dialin.directory import ONE, SEVERAL, Directory, build_directory
from hearline.gateway.dialin.directory_csv import read_people
from hearline.gateway.dialin.flow import FlowError
from hearline.gateway.dialin.flow_schema import StateTable, errors_at
from hearline.gateway.dialin.phrase_grammars import Phrase, dtmf_grammar, keyword_grammar
from hearline.gateway.fetch import Fetcher, FetchPolicy
from hearline.grammar import ActiveGrammar, Document, activate, load_uri
from hearline.grammar.words import dtmf_digits, fold
from hearline.recognizer.models import Models

_URI = re.compile(r"(?:builtin|file|https?):", re.IGNORECASE)
_PATH_AND_REST = re.compile(r"([^?#]*)(.*)", re.DOTALL)


@dataclass(slots=True)
class StateGrammars:
    active: list[ActiveGrammar] = field(default_factory=list)
    directories: dict[str, Directory] = field(default_factory=dict)
    meanings: list[str] = field(default_factory=list)
    """Those that its tables can give. A grammar may give others."""

    def uris(self, mode: str) -> tuple[str, ...]:
        return tuple(each.name for each in self.active if each.grammar.mode == mode)


class GrammarLoader:
    def __init__(
        self, folder: Path, models: Models, policy: FetchPolicy, warn: Callable[[str], None]
    ) -> None:
        self.documents: dict[str, Document] = {}
        self._folder = folder
        self._models = models
        self._warn = warn
        # A flow is the operator's own, so it may name any file.
        self._fetcher = Fetcher(replace(policy, file_roots=(Path(folder.anchor),)))
        self._directories: dict[tuple[Path, str | None], Directory] = {}

    def read(self, where: str, name: str, state: StateTable, language: str | None) -> StateGrammars:
        grammars, stem = StateGrammars(), f"flow:{quote(name, safe='')}"
        for spec in state.grammar or ():
            grammars.active += self._load(where, "grammar", self._uri(spec))
        if table := _keyword_phrases(f"{where}: keywords", state.keywords):
            grammars.active += self._load(where, "keywords", f"{stem}/keywords", keyword_grammar(table))
            grammars.meanings += table
        if table := _dtmf_phrases(f"{where}: keys", state.keys):
            grammars.active += self._load(where, "keys", f"{stem}/keys", dtmf_grammar(table))
            grammars.meanings += table
        if state.directory:
            self._add_directory(grammars, where, state, stem, language)
        if not grammars.active:
            raise FlowError(f"{where}: it has nothing to listen for")
        if grammars.uris("voice"):
            with errors_at(f"{where}: what it listens for"):
                self._models.for_language().prepare(grammars.active, language)
        return grammars

    def _uri(self, spec: str) -> str:
        if _URI.match(spec):
            return spec
        parts = _PATH_AND_REST.fullmatch(spec)
        path, rest = parts.groups() if parts and not (self._folder / spec).exists() else (spec, "")
        return beside(self._folder, path).as_uri() + rest

    def _load(self, where: str, key: str, uri: str, source: bytes = b"") -> Iterable[ActiveGrammar]:
        if source:
            self.documents[uri] = Document(source, uri)
        with errors_at(f"{where}: {key}"):
            grammar = load_uri(uri, fetch=self._fetch)
        for warning in grammar.warnings:
            self._warn(f"{where}: {warning}")
        return activate(uri, grammar)

    def _fetch(self, uri: str) -> Document:
        if uri not in self.documents:
            self.documents[uri] = self._fetcher(uri)
        return self.documents[uri]

    def _add_directory(
        self, grammars: StateGrammars, where: str, state: StateTable, stem: str, language: str | None
    ) -> None:
        path = beside(self._folder, state.directory)
        if (path, language) not in self._directories:
            with errors_at(f"{where}: directory"):
                people = read_people(path, self._warn)
                pronouncer = self._models.pronouncer_for(language) if language else self._models.pronouncer
            self._directories[path, language] = build_directory(people, pronouncer.pronounce, self._warn)
        directory = self._directories[path, language]
        names, extensions = keyword_grammar(directory.phrases), dtmf_grammar(directory.dtmf_digits)
        for kind, source in (("names", names), ("extensions", extensions)):
            grammars.active += self._load(where, "directory", f"{stem}/{kind}", source)
            grammars.directories[f"{stem}/{kind}"] = directory
        grammars.meanings += [ONE, SEVERAL]
        shared = next((group for group in directory.groups.values() if len(group) > 1), None)
        if shared and SEVERAL not in (state.on or ()):
            cause = f"{shared[0].where} sounds like {shared[1].where}"
            raise FlowError(f"{where}: {cause}; say with on.{SEVERAL} where such a name leads")


def beside(folder: Path, name: str) -> Path:
    """A flow that was written on Windows has backslashes."""
    return folder / name.replace("\\", "/").replace("\0", "")


def _meaning(where: str, text: str) -> str:
    if not (text.strip() and text.isprintable()):
        raise FlowError(f"{where}: {text!r} cannot be a meaning")
    return text.strip()


def _keyword_phrases(where: str, table: Mapping[str, list[str]]) -> Mapping[str, list[Phrase]]:
    phrases: dict[str, list[Phrase]] = {}
    owners: dict[tuple[str, ...], str] = {}
    for name, texts in table.items():
        meaning = _meaning(where, name)
        for text in texts:
            words = text.split()
            if not (any(map(str.isalnum, text)) and "".join(words).isprintable()):
                raise FlowError(f"{where}: {name}: {text!r} is not something to say")
            if any(word.endswith(",") for word in words[:-1]):
                raise FlowError(
                    f'{where}: {name}: {text!r} has a comma; list key words as ["one", "another"]'
                )
            if (owner := owners.setdefault(tuple(map(fold, words)), meaning)) != meaning:
                raise FlowError(f"{where}: {text!r} is a key word of both {owner!r} and {meaning!r}")
            phrases.setdefault(meaning, []).append(words)
        if meaning not in phrases:
            raise FlowError(f"{where}: {name} has no key words")
    return phrases


def _dtmf_phrases(where: str, table: Mapping[str, str]) -> Mapping[str, list[Phrase]]:
    phrases: dict[str, list[Phrase]] = {}
    for name, meaning in table.items():
        if not (digits := dtmf_digits(name)):
            raise FlowError(f'{where}: {name!r} is not made of keys; write the keys first, as in 1 = "sales"')
        phrases.setdefault(_meaning(where, meaning), []).append(digits)
    return phrases
