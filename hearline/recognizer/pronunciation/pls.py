"""W3C Pronunciation Lexicon Specification 1.0 documents, and Nuance's user dictionaries."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn
from xml.parsers import expat

from hearline.grammar import Document, GrammarError
from hearline.grammar.documents import MissingDictionary
from hearline.grammar.encoding import decode
from hearline.grammar.errors import excerpt
from hearline.grammar.xml_faults import describe_xml_fault
from hearline.languages.language import Language, Pronunciation
from hearline.recognizer.pronunciation.alphabets import AlphabetError, read_phones

MAX_LEXICON_BYTES = 16 << 20
MAX_TEXT_LENGTH = 1000
"""Of a token, grapheme, phoneme or alias."""
_MAX_DEPTH = 32
_MAX_LEXEME_PARTS = 64
_MAX_LEXEMES_OF_A_WORD = 64


@dataclass(frozen=True, slots=True)
class Reading:
    """A <phoneme>, or an <alias>, which has no alphabet."""

    text: str
    alphabet: str | None
    preferred: bool
    uri: str
    line: int

    def phones(self, language: Language) -> Pronunciation:
        """Read only when used, so that a shared lexicon's odd entry fails no grammar that lacks the word."""
        try:
            phones = read_phones(self.text, self.alphabet or "", language.alphabets)
        except AlphabetError as error:
            raise GrammarError(
                f"in the phoneme {excerpt(self.text)}, {error}", self.uri, self.line
            ) from error
        if not phones:
            raise GrammarError(f"the phoneme {excerpt(self.text)} has no sounds", self.uri, self.line)
        return phones


class Lexicon:
    """What several documents say together."""

    def __init__(self, documents: Iterable[Document]) -> None:
        distinct = dict.fromkeys(documents)
        self.missing = [each for each in distinct if isinstance(each, MissingDictionary)]
        self._documents = [_read(each) for each in distinct if not isinstance(each, MissingDictionary)]
        self._found: dict[str, tuple[list[Reading], bool]] = {}

    def __bool__(self) -> bool:
        return bool(self._documents)

    def find(self, text: str) -> tuple[list[Reading], bool]:
        """The readings, preferred ones first, and whether they replace the usual ones.

        Case is ignored when no grapheme matches exactly. But "US" and "IT" must not take "us" and "it" away.
        """
        if text not in self._found:
            self._found[text] = self._find(_tidy(text))
        return self._found[text]

    def _find(self, text: str) -> tuple[list[Reading], bool]:
        entries = [entry for document in self._documents for entry in document.get(_caseless(text), ())]
        exact = [entry for entry in entries if entry[0] == text]
        readings = [reading for _, readings in exact or entries for reading in readings]
        replaces = bool(exact) or not all(grapheme.isupper() for grapheme, _ in entries)
        return sorted(readings, key=lambda reading: not reading.preferred)[:_MAX_LEXEME_PARTS], replaces


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join(text.split())).replace("\u2019", "'")


def _caseless(text: str) -> str:
    """Russian yo is often written without its dots."""
    return text.casefold().replace("\u0451", "\u0435")


_Entries = dict[str, list[tuple[str, list[Reading]]]]
"""Graphemes with their readings, by the grapheme without case."""


@lru_cache(maxsize=4)
def _read(document: Document) -> _Entries:
    if len(document.data) > MAX_LEXICON_BYTES:
        raise GrammarError(
            f"the lexicon is larger than the limit of {MAX_LEXICON_BYTES:,} bytes", document.uri
        )
    text = decode(document.data, document.media_type, document.uri, warn=lambda _: None)
    return _Reader(document.uri).read(text.lstrip().encode(errors="replace"))


class _Reader:
    def __init__(self, uri: str) -> None:
        self._uri = uri
        self._entries: _Entries = {}
        self._open: list[tuple[str, dict[str, str]]] = []
        self._text = ""
        self._graphemes: list[str] = []
        self._readings: list[Reading] = []
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartDoctypeDeclHandler = self._doctype
        parser.SkippedEntityHandler = lambda *_: self._refuse("an entity is used that is not defined")
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters

    def read(self, source: bytes) -> _Entries:
        try:
            self._parser.Parse(source, True)
        except expat.ExpatError as error:
            cause = f"the lexicon is not well-formed XML: {describe_xml_fault(source, error)}"
            raise GrammarError(cause, self._uri, error.lineno) from error
        return self._entries

    def _refuse(self, cause: str) -> NoReturn:
        raise GrammarError(cause, self._uri, self._parser.CurrentLineNumber)

    def _doctype(self, name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        if has_declarations:  # one that only names a DTD is harmless: expat loads nothing
            self._refuse("a lexicon may not declare entities or hold a DTD")

    def _in_lexeme_part(self) -> bool:
        path = [name for name, _ in self._open[1:3]]
        return path in (["lexeme", "grapheme"], ["lexeme", "phoneme"], ["lexeme", "alias"])

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        name = qualified.rpartition(":")[2]
        if not self._open and name != "lexicon":
            self._refuse("this is not a PLS lexicon: its root element is not <lexicon>")
        if len(self._open) == 1 and name not in ("lexeme", "entry", "meta", "metadata"):
            self._refuse(f"a PLS lexicon holds <lexeme> elements, not {excerpt(name)}")
        if len(self._open) == _MAX_DEPTH:
            self._refuse(f"elements are nested deeper than the limit of {_MAX_DEPTH}")
        self._open.append((name, attributes))
        path = [name for name, _ in self._open[1:]]
        if path == ["entry"]:
            self._add_part("grapheme", attributes.get("key", ""), {})
        elif path == ["entry", "definition"]:
            alphabet = attributes.get("alphabet") or self._open[0][1].get("alphabet") or "nuance"
            self._add_part("phoneme", attributes.get("value", ""), {"alphabet": alphabet})

    def _characters(self, text: str) -> None:
        if self._in_lexeme_part():
            self._text += text
            if len(self._text) > MAX_TEXT_LENGTH:
                self._refuse(
                    f"<{self._open[2][0]}> is longer than the limit of {MAX_TEXT_LENGTH:,} characters"
                )

    def _end(self, _: str) -> None:
        name, attributes = self._open[-1]
        if len(self._open) == 3 and self._in_lexeme_part():
            self._add_part(name, self._text, attributes)
            self._text = ""
        elif len(self._open) == 2:
            for grapheme in self._graphemes if self._readings else ():
                entries = self._entries.setdefault(_caseless(grapheme), [])
                if len(entries) < _MAX_LEXEMES_OF_A_WORD:  # a list made from a staff table repeats "Smith"
                    entries.append((grapheme, self._readings))
            self._graphemes, self._readings = [], []
        self._open.pop()

    def _add_part(self, name: str, text: str, attributes: dict[str, str]) -> None:
        text = _tidy(text)
        if len(text) > MAX_TEXT_LENGTH:
            self._refuse(f"a {name} is longer than the limit of {MAX_TEXT_LENGTH:,} characters")
        if len(self._graphemes) + len(self._readings) == _MAX_LEXEME_PARTS:
            self._refuse(f"a lexeme has more than the limit of {_MAX_LEXEME_PARTS} parts")
        if name == "grapheme":
            self._graphemes.append(text)
            return
        alphabet = attributes.get("alphabet") or self._open[0][1].get("alphabet") or "ipa"
        preferred, line = attributes.get("prefer") == "true", self._parser.CurrentLineNumber
        self._readings.append(
            Reading(text, alphabet if name == "phoneme" else None, preferred, self._uri, line)
        )
