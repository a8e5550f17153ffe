"""Active grammars made ready for the search, and the cache that lets calls share them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from hearline.grammar import (
    ActiveGrammar,
    Document,
    Fetch,
    Grammar,
    GrammarError,
    WordGraph,
    in_language,
    offload,
)
from hearline.grammar.errors import excerpt
from hearline.grammar.linking import builtin_language
from hearline.grammar.transcription import TranscriptionGrammar
from hearline.languages import DEFAULT_LANGUAGE, find_language, installed, names_language, primary_subtag
from hearline.languages.language import Language, Pronunciation
from hearline.recognizer.bundle import Calibration, ModelSettings
from hearline.recognizer.cache import BuildCache
from hearline.recognizer.hybrid.decoder import Sentence
from hearline.recognizer.hybrid.endings import with_overrun
from hearline.recognizer.hybrid.fitted import fitted_for
from hearline.recognizer.hybrid.search_graph import SearchGraph, build_search_graph, side_by_side
from hearline.recognizer.interface import UnsupportedLanguage
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.task import Task

CACHE_BYTES = 128 * 2**20
_SOURCE_BYTES_PER_TOKEN = 50
"""Pronouncing a token takes about as long as compiling this much."""
_DOUBT_PER_CHOICE, _USUAL_CHOICES, _MOST_CHOICES = 0.35, 30, 1000


@dataclass(frozen=True)
class HybridTask(Task):
    graph: SearchGraph
    """It has a start for each grammar."""
    settings: ModelSettings = field(repr=False, compare=False)
    """Of the bundle that it was made for."""

    def language_of(self, sentence: Sentence) -> Language | None:
        """That of its first word, if the network hears that as mixtures of its own phones."""
        if not self.graph.mixed:
            return None
        words, tag = (
            self.grammars[sentence.grammar_index].grammar.word_graph(),
            self.languages[sentence.grammar_index],
        )
        first = sentence.words[0].word if sentence.words else None
        tag = next((own for label, own in words.languages.items() if words.tokens[label] == first), tag)
        return find_language(tag) if primary_subtag(tag) in self.graph.mixed else None

    def doubt(self, sentence: Sentence) -> float:
        """In log odds. The more words there are, the likelier that one fits other speech by chance."""
        choices = min(max(self.graph.choices, 1), _MOST_CHOICES)
        return _DOUBT_PER_CHOICE * math.log(choices / _USUAL_CHOICES) if self.language_of(sentence) else 0.0

    def calibration_for(self, sentence: Sentence) -> Calibration:
        if not (language := self.language_of(sentence)):
            return self.settings.calibration
        fitted, doubt = fitted_for(language).calibration, self.doubt(sentence)
        intercept, mean, worst, length, lead = fitted.short_speech
        short = intercept - doubt, mean, worst, length, lead
        return replace(fitted, intercept=fitted.intercept - doubt, short_speech=short)


def languages_of(settings: ModelSettings) -> tuple[str, ...]:
    """The primary subtags that a bundle speaks. The languages' mixtures are of English phones."""
    own = primary_subtag(settings.language)
    return installed() if own == primary_subtag(DEFAULT_LANGUAGE.tag) else (own,)


def speaks(settings: ModelSettings, tag: str | None) -> bool:
    return not names_language(tag) or primary_subtag(tag) in languages_of(settings)


def unsupported(tag: str | None, spoken: Iterable[str]) -> UnsupportedLanguage:
    return UnsupportedLanguage(
        f"no model speaks the language {excerpt(tag or '')}; those installed are {', '.join(sorted(spoken))}"
    )


def pronounce_graph(
    pronouncer: Pronouncer, words: WordGraph, lexicons: Sequence[Document]
) -> list[list[Pronunciation]]:
    """Each token in its own language, which is the pronouncer's unless the graph says otherwise."""
    if not words.languages:
        return pronouncer.pronounce(words.tokens, lexicons)
    labels: defaultdict[Language, list[int]] = defaultdict(list)
    for label in range(len(words.tokens)):
        labels[find_language(words.languages.get(label)) or pronouncer.language].append(label)
    found: dict[int, list[Pronunciation]] = {}
    for language, own in labels.items():
        said = pronouncer.for_language(language).pronounce([words.tokens[label] for label in own], lexicons)
        found.update(zip(own, said, strict=True))
    return [found[label] for label in range(len(words.tokens))]


def _build(
    settings: ModelSettings,
    pronouncer: Pronouncer,
    tag: str | None,
    words: WordGraph,
    lexicons: Sequence[Document],
    _: Fetch | None,
) -> SearchGraph:
    """It may run in another process."""
    language, topology = find_language(tag) or pronouncer.language, settings.topology
    overrun = with_overrun(words, language)
    return build_search_graph(
        words,
        pronounce_graph(pronouncer.for_language(language), overrun or words, lexicons),
        topology.word_penalty,
        settings.ngrams,
        topology.hesitation_penalty,
        overrun,
        language,
    )


def _key(grammar: Grammar) -> tuple[str, str]:
    return grammar.digest, primary_subtag(grammar.language)


def _check_builtins(grammar: Grammar) -> None:
    for rule in grammar.compiled.rules if not isinstance(grammar, TranscriptionGrammar) else ():
        if rule.meaning and (tag := builtin_language(rule.origin.uri)):
            language = find_language(tag)
            if not (language and language.builtins):
                raise UnsupportedLanguage(
                    f"the builtin {rule.name} has no words in the language {excerpt(tag)}"
                )


class TaskBuilder:
    """Thread-safe. Calls that ask for one grammar at once wait for a single build."""

    def __init__(self, settings: ModelSettings, pronouncer: Pronouncer) -> None:
        self._settings, self._pronouncer = settings, pronouncer
        self._graphs = BuildCache[SearchGraph](CACHE_BYTES, lambda graph: graph.nbytes)

    def prepare(self, grammars: Sequence[ActiveGrammar], language: str | None = None) -> HybridTask:
        """`language` is for the grammars that declare none."""
        voice = tuple(
            replace(each, grammar=in_language(each.grammar, language))
            for each in grammars
            if each.grammar.mode == "voice"
        )
        for each in voice:
            for tag in Task((each,)).searched_languages:
                if not speaks(self._settings, tag):
                    raise UnsupportedLanguage(
                        f"{each.name}: {unsupported(tag, languages_of(self._settings))}"
                    )
        graphs = [self._graph_of(each.grammar) for each in voice]
        key = ("union", *(_key(each.grammar) for each in voice))
        graph = graphs[0] if len(graphs) == 1 else self._graphs.get(key, lambda: side_by_side(graphs))
        return HybridTask(voice, graph, self._settings)

    def _graph_of(self, grammar: Grammar) -> SearchGraph:
        def build() -> SearchGraph:
            _check_builtins(grammar)
            words, lexicons = grammar.word_graph(), grammar.lexicons
            size = _SOURCE_BYTES_PER_TOKEN * len(words.tokens) + sum(len(each.data) for each in lexicons)
            return offload.run(
                partial(_build, self._settings, self._pronouncer, grammar.language, words, lexicons), size
            )

        try:
            return self._graphs.get(_key(grammar), build)
        except GrammarError as error:
            raise GrammarError(error.cause, error.uri or grammar.uri, error.line) from error
