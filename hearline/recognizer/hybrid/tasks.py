"""Active grammars made ready for the search, and the cache that lets calls share them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from hearline.grammar import ActiveGrammar, Document, Fetch, Grammar, GrammarError, WordGraph, offload
from hearline.languages import primary_subtag
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.cache import BuildCache
from hearline.recognizer.hybrid.endings import with_overrun
from hearline.recognizer.hybrid.search_graph import SearchGraph, build_search_graph, side_by_side
from hearline.recognizer.interface import UnsupportedLanguage
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.task import Task

CACHE_BYTES = 128 * 2**20
_SOURCE_BYTES_PER_TOKEN = 50
"""Pronouncing a token takes about as long as compiling this much."""
_ANY_LANGUAGE = {"", "und", "mul", "zxx"}


@dataclass(frozen=True)
class HybridTask(Task):
    graph: SearchGraph
    """It has a start for each grammar."""


def speaks(settings: ModelSettings, language: str | None) -> bool:
    return primary_subtag(language) in {primary_subtag(settings.language), *_ANY_LANGUAGE}


def _build(
    settings: ModelSettings,
    pronouncer: Pronouncer,
    words: WordGraph,
    lexicons: Sequence[Document],
    _: Fetch | None,
) -> SearchGraph:
    """It may run in another process."""
    language, topology = pronouncer.language, settings.topology
    overrun = with_overrun(words, language)
    pronunciations = pronouncer.pronounce((overrun or words).tokens, lexicons)
    return build_search_graph(
        words,
        pronunciations,
        topology.word_penalty,
        settings.ngrams,
        topology.hesitation_penalty,
        overrun,
        language,
    )


class TaskBuilder:
    """Thread-safe. Calls that ask for one grammar at once wait for a single build."""

    def __init__(self, settings: ModelSettings, pronouncer: Pronouncer) -> None:
        self._settings, self._pronouncer = settings, pronouncer
        self._graphs = BuildCache[SearchGraph](CACHE_BYTES, lambda graph: graph.nbytes)

    def prepare(self, grammars: Sequence[ActiveGrammar], language: str | None) -> HybridTask:
        voice = tuple(each for each in grammars if each.grammar.mode == "voice")
        spoken = self._settings.language
        for each in voice:
            asked = each.grammar.language or language
            if not speaks(self._settings, asked):
                raise UnsupportedLanguage(
                    f"{each.name} is to be heard in the language {asked!r}, but the model speaks {spoken}"
                )
        graphs = [self._graph_of(each.grammar) for each in voice]
        key = ("union", *(each.grammar.digest for each in voice))
        return HybridTask(
            voice, graphs[0] if len(graphs) == 1 else self._graphs.get(key, lambda: side_by_side(graphs))
        )

    def _graph_of(self, grammar: Grammar) -> SearchGraph:
        def build() -> SearchGraph:
            words, lexicons = grammar.word_graph(), grammar.lexicons
            size = _SOURCE_BYTES_PER_TOKEN * len(words.tokens) + sum(len(each.data) for each in lexicons)
            return offload.run(partial(_build, self._settings, self._pronouncer, words, lexicons), size)

        try:
            return self._graphs.get((grammar.digest,), build)
        except GrammarError as error:
            raise GrammarError(error.cause, error.uri or grammar.uri, error.line) from error
