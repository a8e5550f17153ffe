"""How far input has got in a word graph, for deciding whether to wait for more DTMF digits."""

from typing import NamedTuple

from hearline.grammar.tree import GARBAGE_TOKEN
from hearline.grammar.word_graph import WordGraph
from hearline.grammar.words import fold_token, fold_words

_ANY_MORE = (GARBAGE_TOKEN,)


class PrefixMatch(NamedTuple):
    is_sentence: bool
    can_continue: bool


def match_prefix(graph: WordGraph, words: list[str]) -> PrefixMatch:
    # A place is a state, with the words still to come on the arc that leads to it.
    places: set[tuple[int, tuple[str, ...]]] = {(0, ())}
    for word in fold_words(words):
        reached = {(state, rest[1:]) for state, rest in places if rest[:1] == (word,)}
        reached |= {place for place in places if place[1] == _ANY_MORE}
        for state in {state for state, rest in places if rest in ((), _ANY_MORE)}:
            for token, target, _ in graph.leaving(state):
                first, *others = fold_token(token)
                if token == GARBAGE_TOKEN:
                    reached.add((target, _ANY_MORE))
                elif first == word:
                    reached.add((target, tuple(others)))
        places = reached
    is_sentence = any(rest in ((), _ANY_MORE) and graph.is_final(state) for state, rest in places)
    can_continue = any(rest or graph.first_arc[state] < graph.first_arc[state + 1] for state, rest in places)
    return PrefixMatch(is_sentence, can_continue)
