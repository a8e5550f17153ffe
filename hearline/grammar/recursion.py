"""Finds the rules that reach themselves, and which of their references a loop can stand for."""

from collections.abc import Iterator
from dataclasses import dataclass

from hearline.grammar.model import Choice, Expansion, Reference, Repeat, Rule, Series, is_silent


@dataclass(slots=True, eq=False)
class Cycle:
    """Rules that all reach each other. A reference among them that is in neither set must be unrolled."""

    rules: list[Rule]
    heads: set[Reference]
    """Left recursion: nothing is spoken before these in their rule."""
    tails: set[Reference]
    """Right recursion: nothing is spoken after these."""


def find_cycles(rules: list[Rule]) -> dict[Rule, Cycle]:
    cycles: dict[Rule, Cycle] = {}
    for members in strong_components(rules):
        inside = set(members)
        if not any(reference.rule in inside for reference in members[0].references):
            continue
        heads, tails = (
            {found for rule in members for found in _at_edge(rule.body, edge) if found.rule in inside}
            for edge in (0, -1)
        )
        # Loops in both directions are exact for one rule. Across several they could mix up the rules.
        if len(members) > 1:
            heads, tails = (heads, set()) if len(heads) > len(tails) else (set(), tails)
        cycles.update(dict.fromkeys(members, Cycle(members, heads, tails)))
    return cycles


def _at_edge(body: Expansion, edge: int) -> Iterator[Reference]:
    stack = [body]
    while stack:
        node = stack.pop()
        if type(node) is Reference:
            yield node
        elif type(node) is Choice:
            stack += node.options
        elif type(node) is Repeat and node.most == 1:
            stack.append(node.body)
        elif type(node) is Series and (spoken := [item for item in node.items if not is_silent(item)]):
            stack.append(spoken[edge])


def strong_components(rules: list[Rule]) -> Iterator[list[Rule]]:
    """The groups of rules that reach each other, callers first (Kosaraju)."""
    callers: dict[Rule, list[Rule]] = {rule: [] for rule in rules}
    finished: list[Rule] = []
    seen: set[Rule] = set()
    for first in rules:
        stack = [] if first in seen else [(first, iter(first.references))]
        seen.add(first)
        while stack:
            rule, references = stack[-1]
            reference = next(references, None)
            if reference is None:
                finished.append(stack.pop()[0])
                continue
            callers[reference.rule].append(rule)
            if reference.rule not in seen:
                seen.add(reference.rule)
                stack.append((reference.rule, iter(reference.rule.references)))
    for first in reversed(finished):
        if first in seen:
            seen.remove(first)
            members = [first]
            for rule in members:
                for caller in callers[rule]:
                    if caller in seen:
                        seen.remove(caller)
                        members.append(caller)
            yield members
