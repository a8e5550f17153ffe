"""A grammar that is ready to use."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from hearline.grammar import limits, semantics
from hearline.grammar.choice_index import ChoiceIndex
from hearline.grammar.documents import Document
from hearline.grammar.errors import GrammarError, GrammarWarning
from hearline.grammar.model import Choice, Expansion, Rule
from hearline.grammar.parser import parse
from hearline.grammar.prefixes import Standing, standing
from hearline.grammar.tree import Origin, RuleMatch
from hearline.grammar.word_graph import WordGraph
from hearline.grammar.words import keys_of


@dataclass(frozen=True, slots=True)
class Interpretation:
    text: str
    """The matched tokens in the author's spelling, without what GARBAGE took."""
    meaning: Any
    confidence: float = 1.0
    """Less than 1 only in an n-gram model."""


def interpret_tree(tree: RuleMatch) -> Interpretation | None:
    """Runs the tags. None if one vetoes the sentence."""
    meaning = semantics.evaluate(tree)
    return None if meaning is semantics.VETOED else Interpretation(tree.text(), meaning)


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Compiled:
    """The costly part of a grammar, which all loads of the same content share."""

    origin: Origin
    start: Expansion
    rules: list[Rule]
    graph: WordGraph
    indexes: dict[Choice, ChoiceIndex] = field(default_factory=dict)

    def index_of(self, choice: Choice) -> ChoiceIndex:
        if choice not in self.indexes:  # Two threads may both build it; either result will do.
            self.indexes[choice] = ChoiceIndex(choice)
        return self.indexes[choice]


@dataclass(frozen=True, slots=True, eq=False)
class Grammar:
    """Immutable, and safe to share between threads."""

    uri: str
    mode: Literal["voice", "dtmf"]
    language: str | None
    digest: str
    """Of its content and of all that it refers to. Equal digests have equal word graphs and lexicons."""
    warnings: tuple[GrammarWarning, ...]
    lexicons: tuple[Document, ...] = field(repr=False)
    compiled: Compiled = field(repr=False)

    def word_graph(self) -> WordGraph:
        return self.compiled.graph

    def tokenize(self, text: str) -> list[str]:
        """Typed text as words, or as keys with or without spaces between them."""
        if self.mode == "voice":
            return text.split()
        return [key for word in text.split() for key in keys_of(word) or [word]]

    def match(self, tokens: Sequence[str]) -> Standing:
        """Whether the tokens start a sentence, are one, and can go on. Runs no scripts."""
        return standing(self.compiled.graph, self._words(tokens))

    def parse(self, tokens: Sequence[str]) -> RuleMatch | None:
        words = self._words(tokens)
        try:
            tree = parse(self.compiled.start, words, self.compiled.index_of)
        except GrammarError as error:
            raise GrammarError(error.cause, self.uri) from None
        if tree is not None:
            self._readdress(tree)
        return tree

    def interpret(self, tokens: Sequence[str]) -> Interpretation | None:
        """None if the tokens do not match or a tag vetoes them. Blocks while scripts run."""
        tree = self.parse(tokens)
        return None if tree is None else interpret_tree(tree)

    def at(self, uri: str) -> "Grammar":
        """The same grammar under another URI, whose query may carry other SWI_vars."""
        if uri == self.uri:
            return self
        warnings = tuple(replace(each, uri=uri) if each.uri == self.uri else each for each in self.warnings)
        return replace(self, uri=uri, warnings=warnings)

    def _words(self, tokens: Sequence[str]) -> list[str]:
        words = self.tokenize(" ".join(tokens))
        if len(words) > limits.INPUT_WORDS:
            raise limits.exceeded("input length", limits.INPUT_WORDS, "words")
        return words

    def _readdress(self, tree: RuleMatch) -> None:
        """The rules may have been compiled for another caller, under another URI."""
        tree.query = self.uri.partition("?")[2]
        shared = self.compiled.origin
        if shared.uri != self.uri:
            own = replace(shared, uri=self.uri)
            for item in tree.walk():
                if isinstance(item, RuleMatch) and item.origin is shared:
                    item.origin = own


@dataclass(frozen=True, slots=True)
class ActiveGrammar:
    name: str
    """What a result shows."""
    grammar: Grammar
    weight: float = 1.0
