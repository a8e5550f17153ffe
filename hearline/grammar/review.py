"""The faults that loading does not look for, because they need scripts or pronunciations."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product
from typing import Any

from hearline.grammar.errors import GrammarWarning, excerpt
from hearline.grammar.grammar import Grammar, Interpretation
from hearline.grammar.model import Choice, Series, descendants
from hearline.grammar.ngrams.grammar import NgramGrammar
from hearline.grammar.semantics.syntax import check_rules
from hearline.grammar.sentences import Sentence, Sentences
from hearline.grammar.tree import Tag
from hearline.grammar.words import fold_token

Sounds = Mapping[str, Sequence[str]]
"""Each token's pronunciations, as phones with a space after each."""

_LEAST_PATHS = 20_000
_MOST_PATHS = 300_000
_MOST_WAYS_TO_SAY = 8
_MOST_COMPARISONS = 2_000
_TRIES_PER_SAMPLE = 200


@dataclass(frozen=True, slots=True)
class Confusion:
    """Two sentences that sound alike and mean different things."""

    first: Interpretation
    second: Interpretation


def failing_tags(grammar: Grammar) -> list[GrammarWarning]:
    return check_rules(grammar.compiled.rules)


def hidden_alternatives(grammar: Grammar) -> Iterator[GrammarWarning]:
    """Alternatives with the words of an earlier one and other tags, such as two people of one name."""
    for rule in grammar.compiled.rules:
        for node in descendants(rule.body):
            first_tags: dict[Sentence, list[str]] = {}
            for option in node.options if type(node) is Choice else ():
                items = option.items if type(option) is Series else (option,)
                tokens = [item for item in items if type(item) is str]
                tags = [item for item in items if type(item) is Tag]
                if not tokens or len(tokens) + len(tags) < len(items):
                    continue
                texts = [tag.text.strip() for tag in tags]
                if first_tags.setdefault(tuple(fold_token(" ".join(tokens))), texts) != texts:
                    cause = f"{excerpt(' '.join(tokens))} is listed again with another tag; the first wins"
                    yield GrammarWarning(cause, rule.origin.uri, tags[0].line if tags else rule.line)


def confusions(grammar: Grammar, sounds: Sounds) -> Iterator[Confusion]:
    """One example for each pair of phrases. Complete for a small grammar; a wide search of a large one."""
    sentences = Sentences(grammar.word_graph())
    most = min(_LEAST_PATHS + 3 * len(grammar.word_graph().label), _MOST_PATHS)
    candidates = chain(sentences.shortest_first(most), islice(sentences.through_each_arc(), most))
    first_heard: dict[str, Sentence] = {}
    compared: set[tuple[Sentence, Sentence]] = set()
    reported: set[frozenset[Sentence]] = set()
    for sentence in dict.fromkeys(candidates):
        for way in islice(product(*(sounds[token] or [""] for token in sentence)), _MOST_WAYS_TO_SAY):
            other = first_heard.setdefault("".join(way), sentence)
            if other == sentence or (other, sentence) in compared:
                continue
            differences = _differences(other, sentence)
            if all(pair in reported for pair in differences):
                continue
            if len(compared) == _MOST_COMPARISONS:
                return
            compared.add((other, sentence))
            first, second = grammar.interpret(other), grammar.interpret(sentence)
            if first and second and _comparable(first.meaning) != _comparable(second.meaning):
                reported.update(differences)
                yield Confusion(first, second)


def samples(grammar: Grammar, count: int, seed: int) -> list[Interpretation]:
    """Different sentences that the grammar's tags allow; fewer than `count` if it has no more to give."""
    tried: set[Sentence] = set()
    allowed: list[Interpretation] = []
    source = grammar if isinstance(grammar, NgramGrammar) else Sentences(grammar.word_graph())
    for sentence in islice(source.sampled(seed), count * _TRIES_PER_SAMPLE):
        if sentence not in tried and (found := grammar.interpret(sentence)):
            allowed.append(found)
            if len(allowed) == count:
                break
        tried.add(sentence)
    return allowed


def _differences(one: Sentence, other: Sentence) -> list[frozenset[Sentence]]:
    """The pairs of phrases in which two sentences differ."""
    if len(one) == len(other):
        return [frozenset([(a,), (b,)]) for a, b in zip(one, other, strict=True) if a != b]
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    return [frozenset([one, other])]


def _comparable(meaning: Any) -> str:
    return json.dumps(meaning, sort_keys=True, ensure_ascii=False).casefold()
