"""Sees that a grammar will pass the expansion limit, without writing it out."""

from hearline.grammar import limits
from hearline.grammar.errors import GrammarError, excerpt
from hearline.grammar.model import Choice, Expansion, Reference, Repeat, Rule, Series
from hearline.grammar.recursion import strong_components
from hearline.grammar.tree import Tag


def too_large(rule: Rule) -> GrammarError:
    unit = f"items, with the repeats and references around the rule {excerpt(rule.name)} written out"
    return limits.exceeded("expansion", limits.EXPANSION, unit, rule.origin.uri, rule.line)


def copies_of(node: Repeat) -> int:
    """How many times its body is written out. The last copy of an open repeat is a loop."""
    return max(node.least, 1) if node.most is None else node.most


def check_expansion(rules: list[Rule]) -> None:
    sizes: dict[Rule, int] = {}
    for members in reversed(list(strong_components(rules))):
        sizes.update({rule: _least_size(rule, sizes) for rule in members})


def _least_size(rule: Rule, sizes: dict[Rule, int]) -> int:
    """Never too high: references that end at the same place may share their items, so the largest counts."""
    size = 0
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
            stack.append((node.body, copies * copies_of(node), end if node.most == 1 else object()))
        elif type(node) is Reference:
            referred[end] = max(referred.get(end, 0), copies * sizes.get(node.rule, 0))
        if size > limits.EXPANSION:
            break
    size += sum(referred.values())
    if size > limits.EXPANSION:
        raise too_large(rule)
    return size
