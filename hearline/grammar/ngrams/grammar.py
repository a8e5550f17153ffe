"""An n-gram model in the place of a grammar. It takes any sentence, and says how sure it is."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from hearline.grammar import limits
from hearline.grammar.documents import Document
from hearline.grammar.errors import excerpt
from hearline.grammar.grammar import Compiled, Grammar, Interpretation
from hearline.grammar.model import VOID
from hearline.grammar.ngrams.graph import word_graph
from hearline.grammar.ngrams.meanings import Meanings
from hearline.grammar.ngrams.model import BEGIN, END, NgramModel
from hearline.grammar.ngrams.vocabulary import is_not_speech, is_speakable, written_words
from hearline.grammar.prefixes import PrefixMatch
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.tree import Origin, RuleMatch
from hearline.grammar.words import fold
from hearline.languages import DEFAULT_LANGUAGE, find_language

if TYPE_CHECKING:
    from hearline.grammar.ngrams.arpa import Arpa

LEAST_FOR_TEXT = 0.5
_LONGEST_SAMPLE = 40


@dataclass(frozen=True, slots=True, eq=False)
class NgramGrammar(Grammar):
    model: NgramModel = field(repr=False)
    meanings: Meanings | None = field(repr=False)
    spellings: dict[str, str] = field(repr=False)
    """The model's words, by their folded form."""

    def match(self, tokens: Sequence[str]) -> PrefixMatch:
        return PrefixMatch(self.interpret(tokens) is not None, True)

    def parse(self, tokens: Sequence[str], confidences: Sequence[float] = ()) -> RuleMatch | None:
        found = self.interpret(tokens)
        return RuleMatch("ngrams", Origin(self.uri), [*found.text.split()]) if found else None

    def interpret(self, tokens: Sequence[str], confidences: Sequence[float] = ()) -> Interpretation | None:
        """None if most of the words are unknown to a model without meanings, or if no meaning is likely."""
        words = [word for typed in self._words(tokens) for word in self._split(typed)]
        best = next(iter(self.readings(words, [1.0] * len(words), 1)), None)
        return best if best and best.confidence >= LEAST_FOR_TEXT else None

    def _split(self, typed: str) -> list[str]:
        return [typed] if fold(typed) in self.spellings else written_words(typed)

    def readings(self, words: Sequence[str], certainties: Sequence[float], most: int) -> list[Interpretation]:
        """The likeliest meanings of words that may have been misheard. Unknown words leave no text.

        With no meanings, the text is the meaning, and its confidence the mean of the words'.
        """
        known = [self.spellings.get(fold(word)) for word in words]
        if not (text := " ".join(filter(None, known))):
            return []
        if self.meanings is None:
            right = sum(certainty for certainty, word in zip(certainties, known, strict=True) if word)
            return [Interpretation(text, text, right / len(words))]
        chances = self.meanings.probabilities(words, certainties)
        ranked = np.argsort(-chances, kind="stable")[:most]
        return [Interpretation(text, self.meanings.all[at].value, float(chances[at])) for at in ranked]

    def sampled(self, seed: int) -> Iterator[tuple[str, ...]]:
        """Endless sentences, drawn by their probabilities."""
        random, model = np.random.default_rng(abs(seed)), self.model
        is_spoken = np.array([at == END or not is_not_speech(word) for at, word in enumerate(model.words)])
        while True:
            entry, words = 1 + BEGIN, list[str]()
            while len(words) < _LONGEST_SAMPLE:
                logs = np.where(is_spoken, model.after(entry), -np.inf)
                odds = np.cumsum(np.exp(logs - logs.max()))
                if (word := int(np.searchsorted(odds, random.random() * odds[-1], "right"))) == END:
                    break
                words.append(model.words[word])
                entry = int(model.follow(np.array([entry]), np.array([word]))[0][0])
            yield tuple(words)


def _caseless(grapheme: str) -> str:
    """As a lexicon looks a word up."""
    return unicodedata.normalize("NFC", grapheme.strip()).casefold()


def compile_ngrams(arpa: "Arpa", report: RuleSet, digest: str, tag: str | None = None) -> NgramGrammar:
    """`tag` is for a model that names no language."""
    tag = arpa.language or tag
    language = find_language(tag) or DEFAULT_LANGUAGE
    model = arpa.model.pruned(limits.SEARCHED_NGRAMS)
    if model is not arpa.model:
        report.warn(
            f"only the {limits.SEARCHED_NGRAMS:,} best of {len(arpa.model.keys) - 1:,} n-grams are used"
        )
    listed = {_caseless(each.partition("<")[0]) for text in arpa.lexicons for each in text.split("grapheme>")}
    speakable = [is_speakable(word, language) or _caseless(word) in listed for word in model.words]
    if mute := [word for word, can in zip(model.words, speakable, strict=True) if not can]:
        report.warn(
            f"words with no {language.name} pronunciation cannot be heard: {len(mute):,}, "
            f"such as {excerpt(mute[0])}"
        )
    spoken = [word for word in model.words if not is_not_speech(word)]
    return NgramGrammar(
        uri=report.uri,
        mode="voice",
        language=tag,
        digest=digest,
        warnings=tuple(report.warnings.values()),
        lexicons=tuple(Document(text.encode(), report.uri) for text in arpa.lexicons),
        compiled=Compiled(Origin(report.uri), VOID, [], word_graph(model, speakable)),
        model=model,
        meanings=arpa.meanings,
        spellings={fold(word): word for word in reversed(spoken)},
    )
