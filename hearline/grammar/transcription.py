"""`builtin:speech/transcribe`: any sentence, with its text as its meaning. Only a second pass can hear it."""

from collections.abc import Sequence
from dataclasses import dataclass

from hearline.grammar.grammar import Grammar, Interpretation
from hearline.grammar.tree import Origin, RuleMatch

NAME = "transcribe"
TRANSCRIBE = f"builtin:speech/{NAME}"


@dataclass(frozen=True, slots=True, eq=False)
class TranscriptionGrammar(Grammar):
    """Its word graph has no sentence, so the first pass hears other grammars as if it were not there."""

    @classmethod
    def of(cls, empty: Grammar) -> "TranscriptionGrammar":
        return cls(empty.uri, "voice", empty.language, empty.digest, (), (), empty.compiled)

    def parse(self, tokens: Sequence[str], confidences: Sequence[float] = ()) -> RuleMatch | None:
        words = self._words(tokens)
        return RuleMatch(NAME, Origin(self.uri), [*words]) if words else None

    def interpret(self, tokens: Sequence[str], confidences: Sequence[float] = ()) -> Interpretation | None:
        text = " ".join(self._words(tokens))
        return Interpretation(text, text) if text else None
