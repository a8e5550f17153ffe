"""Tables of phrases and their values, and phrasings that are read by the tables they name.

A table stands among the ABNF rules, and is referred to as they are. Its name, up to any underscore, is the
field that it fills: `$hour_12` and `$hour_next` both give `hour`. Where a sentence has several readings,
the earlier alternative and the longer phrase win.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from hearline.languages.phrasing import Phrasing, any_of

_Value = TypeVar("_Value")
Speller = Callable[[int], str]
Rules = dict[str, str | Mapping[str, Any]]
Fields = tuple[tuple[str, Any], ...]
"""Each field and its value, in the order said."""
_Alternatives = list[list["str | _Alternatives"]]
_LEXEME = re.compile(r"/[0-9.]+/|[][()|]|[^][()|\s]+")


def phrases(text: str, value: _Value) -> dict[str, _Value]:
    """Those between the commas, all with one value."""
    return {" ".join(phrase.split()): value for phrase in text.split(",") if phrase.strip()}


def numbered(words: Iterable[str], first: int = 1) -> dict[str, int]:
    return {word: number for number, word in enumerate(words, first)}


def spelled(numbers: Iterable[int], *spellers: Speller) -> dict[str, int]:
    return {spell(number): number for number in numbers for spell in spellers}


def with_tables(root: str, rules: Rules, read: Callable[[Fields], _Value]) -> Phrasing[_Value]:
    """The rules may have alternatives, weights and optional parts, but no repeats or recursion."""
    return Phrasing(root, as_abnf(rules), lambda words: read(_fields(root, rules, words)))


def as_abnf(rules: Rules) -> dict[str, str]:
    written: dict[str, str] = {}
    for name, rule in rules.items():
        written |= {name: rule} if isinstance(rule, str) else _factored(name, frozenset(rule))
    return written


@cache
def _factored(name: str, listed: frozenset[str]) -> dict[str, str]:
    """Rules in which phrases share their starts and their ends: 1 to 999 take some hundred words."""
    rules: dict[str, str] = {}

    @cache
    def reference(ends: frozenset[str]) -> str:
        if ends == {""}:
            return "$NULL"
        after = defaultdict(set)
        for first, _, rest in (end.partition(" ") for end in sorted(ends)):
            after[first or "$NULL"].add(rest)
        alike = defaultdict(list)
        for first, rests in after.items():
            alike[frozenset(rests)].append(first)
        expansion = " | ".join(f"{any_of(firsts)} {reference(rests)}" for rests, firsts in alike.items())
        own = name if ends == listed else f"{name}__{len(rules)}"
        rules[own] = expansion or "$VOID"
        return f"${own}"

    reference(listed)
    return rules


@cache
def _parsed(expansion: str) -> _Alternatives:
    unclosed: list[_Alternatives] = [[[]]]
    for lexeme in _LEXEME.findall(expansion):
        if lexeme in ("(", "["):
            unclosed.append([[]])
        elif lexeme in (")", "]"):
            inner = unclosed.pop()
            unclosed[-1][-1].append(inner if lexeme == ")" else [*inner, []])
        elif lexeme == "|":
            unclosed[-1].append([])
        elif lexeme != "$NULL" and lexeme[0] != "/":
            unclosed[-1][-1].append(lexeme)
    return unclosed[0]


def _fields(root: str, rules: Rules, words: Sequence[str]) -> Fields:
    def readings(items: list[str | _Alternatives], at: int, fields: Fields) -> Iterator[Fields]:
        if not items:
            if at == len(words):
                yield fields
            return
        item, *rest = items
        if isinstance(item, list):
            for alternative in item:
                yield from readings(alternative + rest, at, fields)
        elif item[0] != "$":
            if at < len(words) and words[at] == item:
                yield from readings(rest, at + 1, fields)
        elif isinstance(rule := rules[item[1:]], str):
            yield from readings([_parsed(rule), *rest], at, fields)
        else:
            for end in range(len(words), at, -1):
                if (phrase := " ".join(words[at:end])) in rule:
                    yield from readings(rest, end, (*fields, (item[1:].partition("_")[0], rule[phrase])))

    return next(readings([_parsed(root)], 0, ()))
