"""Searches an utterance again as common words and out-of-grammar phrases, to compete with the grammar.

"Tree" misses "three" by one phone, which a poor line could explain. That it fits "tree" better, it could not.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from hearline.compiled import Floats, Mask
from hearline.grammar import load_grammar
from hearline.grammar.word_graph import word_list
from hearline.recognizer.bundle import Topology
from hearline.recognizer.hybrid.confidence import SearchResult
from hearline.recognizer.hybrid.decoder import Decoder, SearchOptions, Sentence
from hearline.recognizer.hybrid.search_graph import SearchGraph, build_search_graph
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.topology import SILENCE_STATE

_FURTHER_WORD_PENALTY = 3.0
"""Enough short words can be joined to fit anything."""
_MOST_WORDS = 3
"""Other speech seldom fits more of a grammar's words than this, and the search is dear."""
_BEAM, _MOST_TOKENS = 24.0, 400


class CompetitorSearch:
    def __init__(self, pronouncer: Pronouncer, topology: Topology) -> None:
        _, _, listed = pronouncer.language.common_words.read_text(encoding="utf-8").partition("\n")
        if pronouncer.language.phones:
            known = dict(zip(listed.split(), pronouncer.pronounce(listed.split()), strict=True))
        else:
            known = {word: ways for word in listed.split() if (ways := pronouncer.dictionary.lookup(word))}
        phrases = load_grammar(pronouncer.language.out_of_grammar.read_bytes()).word_graph()
        build = partial(
            build_search_graph,
            word_penalty=topology.word_penalty,
            hesitation_penalty=topology.hesitation_penalty,
            language=pronouncer.language,
        )
        loop = word_list(list(known), target=0, weight=-_FURTHER_WORD_PENALTY, final=[_FURTHER_WORD_PENALTY])
        self._words = build(loop, list(known.values()))
        self._phrases = build(phrases, pronouncer.pronounce(phrases.tokens))
        self._skip_penalty = topology.skip_penalty

    def added_to(self, result: SearchResult, scores: Floats, masked: Mask) -> SearchResult:
        """`scores` and `masked` are used up."""
        best = result.sentences[0]
        # A competitor must not gain by making words of another voice beside the caller's.
        if best.words:
            own = masked[best.words[0].start : best.words[-1].end]
            result = replace(result, masked_frames=int(own.sum()))
            own[:] = False
        scores[masked, :SILENCE_STATE] -= _BEAM
        phrase = self._best(self._phrases, scores, _BEAM)
        # The grammar may hold this very phrase, or one that sounds like it.
        if phrase and phrase.fit != best.fit and _text(phrase) != _text(best):
            result = replace(result, out_of_grammar=phrase.score)
        if len(best.words) > _MOST_WORDS:
            return result
        # Scores only fall, so a path that is further behind than this could never lead the sentence.
        words = self._best(self._words, scores, min(_BEAM, _FURTHER_WORD_PENALTY - result.unweighted(best)))
        return replace(result, common_words=words.score if words else -np.inf)

    def _best(self, graph: SearchGraph, scores: Floats, beam: float) -> Sentence | None:
        decoder = Decoder(graph, [0.0], SearchOptions(beam, _MOST_TOKENS, per_state=1), self._skip_penalty)
        decoder.advance(scores)
        return next((each for each in decoder.sentences(1) if each.words), None)


def _text(sentence: Sentence) -> str:
    return "".join(word.word for word in sentence.words).casefold().replace(" ", "")
