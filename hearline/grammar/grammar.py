"""A grammar that is ready to use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from hearline.grammar import limits
from hearline.grammar.builtins.nuance import slots_of
from hearline.grammar.choice_index import ChoiceIndex
from hearline.grammar.documents import Document, Source
from hearline.grammar.errors import GrammarError, GrammarWarning
from hearline.grammar.model import Choice, Expansion, Rule
from hearline.grammar.nuance_parameters import NuanceParameters
from hearline.grammar.parser import parse
from hearline.grammar.prefixes import PrefixMatch, match_prefix
from hearline.grammar.semantics.evaluation import evaluate
from hearline.grammar.tree import GARBAGE_TOKEN, Origin, RuleMatch
from hearline.grammar.word_graph import WordGraph
from hearline.grammar.words import HESITATIONS, dtmf_digits, split_language


@dataclass(frozen=True, slots=True)
class Interpretation:
    text: str
    """The matched tokens in the author's spelling, without what GARBAGE took."""
    meaning: Any
    confidence: float = 1.0
    """Less than 1 only in an n-gram model."""
    weight: float = 1.0
    """How many times likelier its tags make the sentence, with SWI_scoreDelta."""
    slots: Mapping[str, Any] = field(default_factory=dict)
    """Where the grammar is a builtin, Nuance's keys for it: MEANING, MONTH and so on."""


def interpret_tree(tree: RuleMatch) -> Interpretation | None:
    """Runs the tags. None if one vetoes the sentence."""
    found = evaluate(tree)
    if found is None:
        return None
    slots = {"MEANING": found.meaning, **slots_of(tree.name, found.meaning)} if tree.meaning else {}
    return Interpretation(tree.text(), found.meaning, weight=found.weight, slots=slots)


def _score(tree: RuleMatch, confidences: Sequence[float]) -> None:
    """`confidences` has one for each word that GARBAGE did not take."""
    unclosed: list[RuleMatch] = []
    at = 0
    for item in tree.walk():
        if isinstance(item, RuleMatch):
            unclosed.append(item)
        elif isinstance(item, str):
            start, at = at, at + len(item.split())
            for confidence in confidences[start:at]:
                if confidence < unclosed[-1].score:
                    unclosed[-1].score = confidence
        elif item is None:
            closed = unclosed.pop()
            if unclosed:
                unclosed[-1].score = min(unclosed[-1].score, closed.score)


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
    dtmf: "Grammar | None" = field(default=None, repr=False, kw_only=True)
    """The DTMF sentences of a GSL grammar that has spoken ones too."""
    only_parameters: bool = field(default=False, kw_only=True)
    """It is a Nuance parameter grammar, which has no sentences."""
    parameters: NuanceParameters = field(default_factory=NuanceParameters, kw_only=True)
    source: Source | None = field(default=None, repr=False, kw_only=True)
    """None for a builtin."""
    title: str | None = field(default=None, kw_only=True)
    """From its meta, or JSGF's grammar name."""

    def parts(self) -> tuple["Grammar", ...]:
        """What is to be active for it, each part in one mode."""
        return () if self.only_parameters else (self, self.dtmf) if self.dtmf else (self,)

    def word_graph(self) -> WordGraph:
        return self.compiled.graph

    def tokenize(self, text: str) -> list[str]:
        """Typed text as words, or as DTMF digits with or without spaces between them."""
        if self.mode == "voice":
            return text.split()
        return [digit for word in text.split() for digit in dtmf_digits(word) or [word]]

    def match(self, tokens: Sequence[str]) -> PrefixMatch:
        """Whether the tokens are a sentence, and whether they can go on. Runs no scripts."""
        return match_prefix(self.compiled.graph, self._words(tokens))

    def parse(self, tokens: Sequence[str], confidences: Sequence[float] = ()) -> RuleMatch | None:
        """`confidences`, if given, has one for each token. Tags read them as scores."""
        words = self._words(tokens)
        try:
            tree = parse(self.compiled.start, words, self.compiled.index_of)
        except GrammarError as error:
            raise GrammarError(error.cause, self.uri) from None
        if tree is None:
            return None
        if confidences:
            heard = [each for each in zip(tokens, confidences, strict=True) if each[0] != GARBAGE_TOKEN]
            _score(tree, [confidence for token, confidence in heard for _ in token.split()])
        self._readdress(tree)
        for match in tree.matches():
            shown = match.origin.displayed
            match.items = [
                shown.get(text := split_language(item)[0], text) if type(item) is str else item
                for item in match.items
                if item not in HESITATIONS
            ]
        return tree

    def interpret(self, tokens: Sequence[str], confidences: Sequence[float] = ()) -> Interpretation | None:
        """None if the tokens do not match or a tag vetoes them. Blocks while scripts run."""
        tree = self.parse(tokens, confidences)
        return None if tree is None else interpret_tree(tree)

    def at(self, uri: str) -> "Grammar":
        """The same grammar under another URI, whose query may carry other SWI_vars."""
        if uri == self.uri:
            return self
        warnings = tuple(replace(each, uri=uri) if each.uri == self.uri else each for each in self.warnings)
        return replace(self, uri=uri, warnings=warnings, dtmf=self.dtmf and self.dtmf.at(uri))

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
            for match in tree.matches():
                if match.origin is shared:
                    match.origin = own


@dataclass(frozen=True, slots=True)
class ActiveGrammar:
    name: str
    """What a result shows."""
    grammar: Grammar
    weight: float = 1.0


def activate(name: str, grammar: Grammar, weight: float = 1.0) -> tuple[ActiveGrammar, ...]:
    return tuple(ActiveGrammar(name, part, weight) for part in grammar.parts())
