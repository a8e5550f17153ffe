"""The pronunciations that a prompt's author gives: in PLS lexicons, and in <phoneme>."""

import re
from collections.abc import Iterator, Sequence

from hearline.grammar import Document, GrammarError
from hearline.languages import DEFAULT_LANGUAGE, primary_subtag
from hearline.recognizer.pronunciation.alphabets import AlphabetError, read_phones
from hearline.recognizer.pronunciation.pls import Lexicon, Reading
from hearline.synthesis.errors import LexiconError
from hearline.synthesis.items import Phoneme, Span

MAX_LEXICONS = 16
_MOST_WORDS = 4
"""Of a grapheme."""
_OPENING, _CLOSING = "\"'([\u201c\u2018¿¡«", "\"')]\u201d\u2019»,;:!?"
# A mark stands before its syllable.
_STRESS_MARKS = {"\u02c8": "1", "'": "1", '"': "1", "\u02cc": "2", "%": "2"}


def stressed_phones(text: str, alphabet: str) -> tuple[str, ...]:
    """As `Phoneme.phones`. Raises AlphabetError."""
    if re.search("arpa|cmu|sapi", alphabet.lower()):
        parts = re.findall(r"([^012]+)([012]?)", text)
        return tuple(phone for part, stress in parts for phone in _marked(part, alphabet, stress, last=True))
    first, *rest = re.split(f"([{''.join(_STRESS_MARKS)}])", text)
    phones = _marked(first, alphabet, "", last=False)
    for mark, part in zip(rest[::2], rest[1::2], strict=True):
        phones += _marked(part, alphabet, _STRESS_MARKS[mark], last=False)
    return tuple(phones)


def _marked(text: str, alphabet: str, stress: str, last: bool) -> list[str]:
    phones = list(read_phones(text, alphabet, DEFAULT_LANGUAGE.alphabets))
    if vowels := [place for place, phone in enumerate(phones) if phone[0] in "AEIOU"]:
        phones[vowels[-1 if last else 0]] += stress
    return phones


class Lexicons:
    """The first that has a word decides how it is said."""

    def __init__(self, documents: Sequence[Document] = ()) -> None:
        self._lexicons: list[Lexicon] = []
        for document in reversed(documents):
            self.put_first(document)

    def put_first(self, document: Document) -> None:
        if len(self._lexicons) == MAX_LEXICONS:
            raise LexiconError(f"a prompt has more than the limit of {MAX_LEXICONS} lexicons", document.uri)
        try:
            self._lexicons.insert(0, Lexicon([document]))
        except GrammarError as error:
            raise LexiconError(str(error), document.uri) from None

    def apply(self, tokens: list[str], language: str) -> Iterator[Span]:
        start = 0
        while start < len(tokens):
            for count in range(min(_MOST_WORDS, len(tokens) - start), 0, -1) if self._lexicons else ():
                if spans := self._replaced(" ".join(tokens[start : start + count]), language):
                    yield from spans
                    start += count
                    break
            else:
                yield tokens[start]
                start += 1

    def _replaced(self, text: str, language: str) -> list[Span]:
        text = text.lstrip(_OPENING)
        for word in (text.rstrip(_CLOSING), text.rstrip(_CLOSING + ".")):
            for lexicon in self._lexicons:
                readings, replaces = lexicon.find(word)
                if readings and replaces:
                    return [*_spans(word, readings[0], language), *text[len(word) :].split()]
        return []


def _spans(word: str, reading: Reading, language: str) -> Sequence[Span]:
    if reading.alphabet is None:
        return reading.text.split()
    if primary_subtag(language) != "en":
        return word.split()
    try:
        return [Phoneme(word, stressed_phones(reading.text, reading.alphabet))]
    except AlphabetError:
        cause = f"the phoneme on line {reading.line} of a lexicon has an unknown alphabet or symbol"
        raise LexiconError(cause, reading.uri) from None
