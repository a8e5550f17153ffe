"""The one rule model that every grammar format is read into. Nothing here changes after linking."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from hearline.grammar.tree import Origin, Tag


@dataclass(slots=True, eq=False)
class Series:
    items: "tuple[Expansion, ...]"


@dataclass(slots=True, eq=False)
class Choice:
    options: "tuple[Expansion, ...]"
    weights: tuple[float, ...] | None = None


@dataclass(slots=True, eq=False)
class Repeat:
    body: "Expansion"
    least: int
    most: int | None
    probability: float | None = None


class Garbage:
    """Any speech, or none."""


@dataclass(slots=True, eq=False)
class Reference:
    name: str | None
    """None asks for the root of the document at `uri`."""
    line: int | None = None
    uri: str | None = None
    media_type: str | None = None

    # The linker fills in the rest.
    rule: "Rule" = field(init=False, repr=False)
    label: str | None = None
    query: str = ""


@dataclass(slots=True, eq=False)
class Rule:
    name: str
    origin: Origin
    body: "Expansion" = field(repr=False)
    public: bool
    line: int
    references: list[Reference] = field(repr=False)
    meaning: Callable[[Sequence[str]], Any] | None = None
    """A builtin's root has a function in place of tags."""


Expansion: TypeAlias = str | Tag | Series | Choice | Repeat | Garbage | Reference
"""A str is a token, which may hold several words."""

NULL = Series(())
VOID = Choice(())
GARBAGE = Garbage()
SPECIAL_RULES: dict[str, Expansion] = {"NULL": NULL, "VOID": VOID, "GARBAGE": GARBAGE}


def series(items: Sequence[Expansion]) -> Expansion:
    if len(items) == 1:
        return items[0]
    flat: list[Expansion] = []
    for item in items:
        if type(item) is Series:
            flat += item.items
        else:
            flat.append(item)
    return Series(tuple(flat))


def choice(options: Sequence[Expansion], weights: Sequence[float]) -> Expansion:
    if len(options) == 1:
        return options[0]
    return Choice(tuple(options), tuple(weights) if len(set(weights)) > 1 else None)


def repeat(body: Expansion, least: int, most: int | None, probability: float | None = None) -> Expansion:
    if most == 0:
        return NULL
    if is_silent(body):  # SRGS 2.5: any number of repeats of a tag or of NULL is the same as one.
        least, most = min(least, 1), 1
    return body if least == most == 1 else Repeat(body, least, most, probability)


def is_silent(node: Expansion) -> bool:
    """Whether it is nothing but tags."""
    return type(node) is Tag or (type(node) is Series and all(type(item) is Tag for item in node.items))


def reachable_rules(references: Iterable[Reference]) -> list[Rule]:
    rules = list(dict.fromkeys(reference.rule for reference in references))
    known = set(rules)
    for rule in rules:
        for reference in rule.references:
            if reference.rule not in known:
                known.add(reference.rule)
                rules.append(reference.rule)
    return rules


def descendants(node: Expansion) -> Iterator[Expansion]:
    """The node and all within it, in the author's order, without following references."""
    stack = [node]
    while stack:
        node = stack.pop()
        yield node
        if type(node) is Series:
            stack += node.items[::-1]
        elif type(node) is Choice:
            stack += node.options[::-1]
        elif type(node) is Repeat:
            stack.append(node.body)
