"""Sees that a grammar is past the limits on expansion, without writing it out."""

from typing import NamedTuple

from hearline.grammar import limits
from hearline.grammar.errors import GrammarError, excerpt
from hearline.grammar.model import Choice, Expansion, Reference, Repeat, Rule, Series
from hearline.grammar.recursion import strong_components
from hearline.grammar.tree import Tag


class _Extent(NamedTuple):
    size: int
    repeats: int


def too_many_repeats(rule: Rule) -> GrammarError:
    unit = f"rounds, with the repeats in the rule {excerpt(rule.name)} multiplied out"
    return limits.exceeded("repeat expansion", limits.REPEATS, unit, rule.origin.uri, rule.line)


def too_large(rule: Rule) -> GrammarError:
    unit = f"items, with the repeats and references around the rule {excerpt(rule.name)} written out"
    return limits.exceeded("expansion", limits.EXPANSION, unit, rule.origin.uri, rule.line)


def copies_of(node: Repeat) -> int:
    """How many times its body is written out. The last copy of an open repeat is a loop."""
    return max(node.least, 1) if node.most is None else node.most


def check_expansion(rules: list[Rule]) -> None:
    extents: dict[Rule, _Extent] = {}
    for members in reversed(list(strong_components(rules))):
        extents.update({rule: _extent(rule, extents) for rule in members})


def _extent(rule: Rule, extents: dict[Rule, _Extent]) -> _Extent:
    """Never too high: references that end at the same place may share their items, so the largest counts."""
    size, repeats = 0, 1
    referred: dict[object, int] = {}
    stack: list[tuple[Expansion, int, object]] = [(rule.body, 1, None)]
    while stack:
        node, copies, end = stack.pop()
        if type(node) is Series:
            spoken = [item for item in node.items if type(item) is not Tag]
            stack += [(item, copies, object()) for item in spoken[:-1] if type(item) is not str]
            stack += [(item, copies, end) for item in spoken[-1:] if type(item) is not str]
            size += copies * max(sum([type(item) is str for item in spoken]), 1)
        else:
            size += copies
        if type(node) is Choice:
            stack += [(option, copies, end) for option in node.options]
        elif type(node) is Repeat:
            copies *= copies_of(node)
            repeats = max(repeats, copies)
            stack.append((node.body, copies, end if node.most == 1 else object()))
        elif type(node) is Reference and (inner := extents.get(node.rule)):
            repeats = max(repeats, copies * inner.repeats)
            referred[end] = max(referred.get(end, 0), copies * inner.size)
        if repeats > limits.REPEATS:
            raise too_many_repeats(rule)
        if size > limits.EXPANSION:
            break
    size += sum(referred.values())
    if size > limits.EXPANSION:
        raise too_large(rule)
    return _Extent(size, repeats)
