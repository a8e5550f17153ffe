"""What grammars make of the text that a clip is labelled with."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hearline.evaluation.scoring import Outcome, words_of
from hearline.grammar import ActiveGrammar, GrammarError, SemanticError
from hearline.languages import DEFAULT_LANGUAGE


def phrase_of(text: str) -> str:
    """Its plain words, less the "um" that every grammar passes over."""
    return " ".join(word for word in words_of(text) if word not in DEFAULT_LANGUAGE.hesitations)


class Labels:
    """Each text is worked out once, since callers say the same few things."""

    def __init__(self, grammars: Sequence[ActiveGrammar]) -> None:
        self._grammars = [each.grammar for each in grammars]
        self.fits, self._meanings = functools.cache(self._fits), functools.cache(self._interpret)

    def covers(self, text: str) -> bool:
        """Whether a caller who says it is inside the grammars."""
        return self.fits(text) or self.fits(phrase_of(text))

    def by_meaning(self, outcome: Outcome) -> Outcome:
        """With the label's words, if what was heard means the same."""
        if outcome.is_right or not (outcome.in_grammar and outcome.text):
            return outcome
        said = outcome.row.text
        meanings = self._meanings(said) or self._meanings(phrase_of(said))
        return replace(outcome, text=said) if outcome.meaning in meanings else outcome

    def _fits(self, text: str) -> bool:
        try:
            return any(each.parse([one]) is not None for each in self._grammars for one in _spellings(text))
        except GrammarError:  # past the parser's limits
            return False

    def _interpret(self, text: str) -> list[Any]:
        try:
            found = [each.interpret([one]) for each in self._grammars for one in _spellings(text)]
        except (GrammarError, SemanticError):
            return []
        return [each.meaning for each in found if each]


def _spellings(text: str) -> set[str]:
    return {text, " ".join(words_of(text))} - {""}
