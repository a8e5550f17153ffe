"""A grammar made ready for Whisper: its sentences as text, and Whisper's text as its sentences."""

import re
from collections.abc import Sequence

import numpy as np

from hearline.grammar import GARBAGE_TOKEN
from hearline.grammar.words import HESITATIONS, INVISIBLE, fold
from hearline.languages import find_language
from hearline.recognizer.pronunciation.pls import Lexicon
from hearline.recognizer.second_pass.grammar_data import GrammarData

_BYTES_A_TOKEN, _BYTES_AN_ARC = 300, 16
_LONGEST_ACRONYM, _MOST_WORDS_IN_A_TOKEN = 4, 12
_NOT_A_LETTER = re.compile(r"[\W_]")


def letters(text: str) -> str:
    """What is left where spaces, punctuation and case are not heard."""
    return _NOT_A_LETTER.sub("", fold(text))


def readings(text: str, language: str) -> list[str]:
    """Whisper's text as a grammar would have it: with numbers as words, digit by digit, and as it is."""
    words = [word for each in text.split() if (word := each.strip(".,!?;:\u00a1\u00bf\u2026"))]
    if (own := find_language(language)) is None:
        return [" ".join(words)]

    def said(word: str) -> str:
        forms = [] if letters(word).isalpha() else own.spoken_forms(word, lambda _: True)
        return " ".join(forms[0]) if forms else word

    apart = (" ".join(map(said, letters(word))) if letters(word).isdecimal() else word for word in words)
    return list(dict.fromkeys(" ".join(each) for each in (map(said, words), apart, words)))


class TextGrammar:
    def __init__(self, data: GrammarData) -> None:
        self._words, self._lexicon = data.words, Lexicon(data.lexicons)
        self._labels: dict[str, list[int]] = {}
        for label, token in enumerate(data.words.tokens):
            self._labels.setdefault(letters(token), []).append(label)
        self.nbytes = _BYTES_A_TOKEN * (len(data.words.tokens) + 1) + _BYTES_AN_ARC * len(data.words.label)

    def text(self, tokens: Sequence[str], language: str) -> str | None:
        """Without hesitations. None with GARBAGE, or a lexicon's word, which may not sound as spelled."""
        hesitations = (*HESITATIONS, *(own.hesitations if (own := find_language(language)) else ()))
        kept = [token.translate(INVISIBLE) for token in tokens if token not in hesitations]
        if GARBAGE_TOKEN in tokens or any(
            self._lexicon.find(each)[0] for each in {*kept, *" ".join(kept).split()}
        ):
            return None
        words = " ".join(kept).replace("_", " ").replace("' ", "'").split()
        return " ".join(
            word.lower() if len(word) > _LONGEST_ACRONYM and word.isupper() else word for word in words
        )

    def sentence(self, text: str) -> tuple[str, ...] | None:
        """The tokens of the likeliest sentence that is written with the same letters."""
        graph, words = (
            self._words,
            [letters(word) for word in re.split(r"[\s'\u2019-]+", text) if letters(word)],
        )
        # After each count of words: the states reached, each with its best weight and tokens.
        reached: list[dict[int, tuple[float, tuple[str, ...]]]] = [{0: (0.0, ())}, *({} for _ in words)]
        for start in range(len(words)):
            for end in range(start + 1, min(start + _MOST_WORDS_IN_A_TOKEN, len(words)) + 1):
                labels = self._labels.get("".join(words[start:end]))
                for state, (weight, tokens) in reached[start].items() if labels else ():
                    first, last = graph.first_arc[state : state + 2]
                    for arc in first + np.flatnonzero(np.isin(graph.label[first:last], labels or ())):
                        way = weight + float(graph.weight[arc]), (*tokens, graph.tokens[graph.label[arc]])
                        reached[end][int(graph.target[arc])] = max(
                            way, reached[end].get(int(graph.target[arc]), way)
                        )
        ends = [
            (weight + graph.final[state], tokens)
            for state, (weight, tokens) in reached[-1].items()
            if graph.is_final(state)
        ]
        return max(ends)[1] if ends and words else None
