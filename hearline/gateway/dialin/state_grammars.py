"""Reads what the states of one flow listen for, and compiles it, so that a fault shows before any call."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import quote

from hearline.gateway.dialin.directory import ONE, SEVERAL, Directory, build_directory
from hearline.gateway.dialin.fields import Fields
from hearline.gateway.dialin.people import read_people
from hearline.gateway.dialin.phrases import (
    Phrase,
    key_grammar,
    key_word_grammar,
)
from hearline.gateway.fetch import Fetcher, FetchPolicy
from hearline.grammar import ActiveGrammar, Document, activate, load_uri
from hearline.grammar.words import fold, keys_of
from hearline.recognizer.models import Models

KINDS = ("grammar", "keywords", "keys", "directory")
_URI = re.compile(r"(?:builtin|file|https?):", re.IGNORECASE)
_PATH_AND_REST = re.compile(r"([^?#]*)(.*)", re.DOTALL)


@dataclass(slots=True)
class Listening:
    grammars: list[ActiveGrammar] = field(default_factory=list)
    directories: dict[str, Directory] = field(default_factory=dict)
    meanings: list[str] = field(default_factory=list)
    """Those that its tables can give. A grammar may give others."""

    def uris(self, mode: str) -> tuple[str, ...]:
        return tuple(each.name for each in self.grammars if each.grammar.mode == mode)


class ListeningReader:
    def __init__(
        self, folder: Path, models: Models, policy: FetchPolicy, warn: Callable[[str], None]
    ) -> None:
        self.documents: dict[str, Document] = {}
        self._folder = folder
        self._models = models
        self._warn = warn
        # A flow is the operator's own, so it may name any file.
        self._fetcher = Fetcher(replace(policy, file_roots=(Path(folder.anchor),)))
        self._directories: dict[Path, Directory] = {}

    def read(self, name: str, state: Fields) -> Listening:
        listening, stem = Listening(), f"flow:{quote(name, safe='')}"
        for spec in state.listed("grammar"):
            self._add(listening, state, "grammar", self._uri(state.as_text("grammar", spec)))
        if table := _key_words(state.table("keywords")):
            self._add(listening, state, "keywords", f"{stem}/keywords", key_word_grammar(table))
            listening.meanings += table
        if table := _keys(state.table("keys")):
            self._add(listening, state, "keys", f"{stem}/keys", key_grammar(table))
            listening.meanings += table
        if "directory" in state:
            self._add_directory(listening, state, stem)
        if not listening.grammars:
            raise state.error("it has nothing to listen for")
        if listening.uris("voice"):
            with state.blame("what it listens for"):
                self._models.for_language().prepare(listening.grammars)
        return listening

    def _uri(self, spec: str) -> str:
        if _URI.match(spec):
            return spec
        parts = _PATH_AND_REST.fullmatch(spec)
        path, rest = parts.groups() if parts and not (self._folder / spec).exists() else (spec, "")
        return beside(self._folder, path).as_uri() + rest

    def _add(self, listening: Listening, state: Fields, key: str, uri: str, source: bytes = b"") -> None:
        if source:
            self.documents[uri] = Document(source, uri)
        with state.blame(key):
            grammar = load_uri(uri, fetch=self._fetch)
        for warning in grammar.warnings:
            self._warn(f"{state.where}: {warning}")
        listening.grammars += activate(uri, grammar)

    def _fetch(self, uri: str) -> Document:
        if uri not in self.documents:
            self.documents[uri] = self._fetcher(uri)
        return self.documents[uri]

    def _add_directory(self, listening: Listening, state: Fields, stem: str) -> None:
        path = beside(self._folder, state.text("directory"))
        if path not in self._directories:
            with state.blame("directory"):
                people = read_people(path, self._warn)
            self._directories[path] = build_directory(people, self._models.pronouncer.pronounce, self._warn)
        directory = self._directories[path]
        sources = {"names": key_word_grammar(directory.phrases), "extensions": key_grammar(directory.keys)}
        for kind, source in sources.items():
            self._add(listening, state, "directory", f"{stem}/{kind}", source)
            listening.directories[f"{stem}/{kind}"] = directory
        listening.meanings += [ONE, SEVERAL]
        shared = next((group for group in directory.groups.values() if len(group) > 1), None)
        if shared and SEVERAL not in state.table("on"):
            cause = f"{shared[0].where} sounds like {shared[1].where}"
            raise state.error(f"{cause}; say with on.{SEVERAL} where such a name leads")


def beside(folder: Path, name: str) -> Path:
    """A flow that was written on Windows has backslashes."""
    return folder / name.replace("\\", "/").replace("\0", "")


def _meaning(table: Fields, text: str) -> str:
    if not (text.strip() and text.isprintable()):
        raise table.error(f"{text!r} cannot be a meaning")
    return text.strip()


def _key_words(table: Fields) -> Mapping[str, list[Phrase]]:
    phrases: dict[str, list[Phrase]] = {}
    owners: dict[tuple[str, ...], str] = {}
    for name in table.values:
        meaning = _meaning(table, name)
        for text in table.listed(name):
            words = table.as_text(name, text).split()
            if not (any(map(str.isalnum, text)) and "".join(words).isprintable()):
                raise table.error(f"{name}: {text!r} is not something to say")
            if any(word.endswith(",") for word in words[:-1]):
                raise table.error(f'{name}: {text!r} has a comma; list key words as ["one", "another"]')
            if (owner := owners.setdefault(tuple(map(fold, words)), meaning)) != meaning:
                raise table.error(f"{text!r} is a key word of both {owner!r} and {meaning!r}")
            phrases.setdefault(meaning, []).append(words)
        if meaning not in phrases:
            raise table.error(f"{name} has no key words")
    return phrases


def _keys(table: Fields) -> Mapping[str, list[Phrase]]:
    phrases: dict[str, list[Phrase]] = {}
    for name in table.values:
        if not (keys := keys_of(name)):
            raise table.error(f'{name!r} is not made of keys; write the keys first, as in 1 = "sales"')
        phrases.setdefault(_meaning(table, table.text(name)), []).append(keys)
    return phrases
