"""Writes the rules out as one automaton with empty moves (Thompson's construction), within the limits."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from hearline.grammar import limits, offload
from hearline.grammar.errors import GrammarError, GrammarWarning, excerpt
from hearline.grammar.expansion import check_expansion, copies_of, too_large, too_many_repeats
from hearline.grammar.model import Choice, Expansion, Garbage, Reference, Repeat, Rule, Series
from hearline.grammar.recursion import Cycle, find_cycles
from hearline.grammar.tree import GARBAGE_TOKEN, Tag

START, END = 0, 1
WEIGHT_SCALE = 1000
"""Weights are whole thousandths of a natural log, never positive, so that equal ones compare equal."""
_LEAST_LIKELY = 1e-9
_LARGE = 30_000
"""Past this size it pays to work out whether the rest can fit."""

Arc = tuple[str, int, int]
"""Token, target and weight."""


@dataclass(slots=True)
class Automaton:
    arcs: list[list[Arc]] = field(default_factory=lambda: [[], []])
    skips: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    """Empty moves: target and weight, by source."""
    warnings: list[GrammarWarning] = field(default_factory=list)


@dataclass(slots=True)
class _Instance:
    """One use of a cycle of rules, within which left and right recursion are loops."""

    cycle: Cycle
    entry: int
    exit: int
    spans: dict[Rule, tuple[int, int]] = field(default_factory=dict)


class _Place(NamedTuple):
    rule: Rule
    instance: _Instance | None


_Work = tuple[Expansion, int, int, int, _Place]
"""An expansion to lay from a source to a target, with a weight. It adds no move into the source."""


def build_automaton(starts: list[Reference], rules: list[Rule]) -> Automaton:
    return _Builder(rules).build(starts)


def _log_weight(ratio: float) -> int:
    return round(WEIGHT_SCALE * math.log(max(ratio, _LEAST_LIKELY)))


class _Builder:
    def __init__(self, rules: list[Rule]) -> None:
        self.automaton = Automaton()
        self.arcs = self.automaton.arcs
        self.rules = rules
        self.cycles = find_cycles(rules)
        self.work: list[_Work] = []
        self.deeper: list[tuple[Reference, int, int, int]] = []
        """Centre-recursive references that wait for the next level of unrolling."""
        self.entries: dict[tuple[Rule, int], int] = {}
        self.uses: list[tuple[Rule, int, int]] = []
        """Each way into a cycle: the rule, and where it begins and ends."""
        self.size = 0
        self.size_to_check = _LARGE
        self.met_void = False

    def build(self, starts: list[Reference]) -> Automaton:
        self.work += [(start, START, END, 0, _Place(start.rule, None)) for start in reversed(starts)]
        self._drain()
        uses = self.uses.copy()
        self._unroll()
        if self.met_void or self.cycles:
            self._check_ends(starts[0].rule, uses)
            self._trim()
        return self.automaton

    def _warn(self, cause: str, rule: Rule) -> None:
        self.automaton.warnings.append(GrammarWarning(cause, rule.origin.uri, rule.line))

    def _state(self) -> int:
        self.arcs.append([])
        return len(self.arcs) - 1

    def _skip(self, source: int, target: int, weight: int = 0) -> None:
        self.automaton.skips.setdefault(source, []).append((target, weight))

    def _drain(self) -> None:
        while self.work:
            node, source, target, weight, place = self.work.pop()
            self.size += 1
            if type(node) is str:
                self.arcs[source].append((node, target, weight))
            elif type(node) is Series:
                self._series(node, source, target, weight, place)
            elif type(node) is Reference:
                self._reference(node, source, target, weight, place)
            elif type(node) is Choice:
                self._choice(node, source, target, weight, place)
            elif type(node) is Repeat:
                self._repeat(node, source, target, weight, place)
            else:
                self._skip(source, target, weight)
                if type(node) is Garbage:
                    self.arcs[source].append((GARBAGE_TOKEN, target, weight))
            if self.size > self.size_to_check:
                self._check_size(place.rule)

    def _check_size(self, rule: Rule) -> None:
        if self.size > limits.EXPANSION:
            raise too_large(rule)
        check_expansion(self.rules)
        offload.note_steps(self.size)
        self.size_to_check = limits.EXPANSION

    def _series(self, node: Series, source: int, target: int, weight: int, place: _Place) -> None:
        spoken = [item for item in node.items if type(item) is not Tag]
        self.size += len(node.items) // 8  # Tags cost little, but not nothing.
        if not spoken:
            self._skip(source, target, weight)
            return
        arcs = self.arcs
        self.size += len(spoken) - 1
        for left, item in enumerate(spoken, 1 - len(spoken)):
            after = len(arcs) if left else target
            if left:
                arcs.append([])
            if type(item) is str:
                arcs[source].append((item, after, weight))
            else:
                self.work.append((item, source, after, weight, place))
            source, weight = after, 0

    def _choice(self, node: Choice, source: int, target: int, weight: int, place: _Place) -> None:
        self.met_void |= not node.options
        if node.weights:
            best = max(node.weights)
            weights = [weight + _log_weight(own / best) for own in node.weights]
        else:
            weights = [weight] * len(node.options)
        arcs, later = self.arcs[source], []
        for option, own in zip(node.options, weights, strict=True):
            if type(option) is str:
                arcs.append((option, target, own))
            else:
                later.append((option, source, target, own, place))
        self.size += len(node.options) - len(later)
        self.work += reversed(later)

    def _repeat(self, node: Repeat, source: int, target: int, weight: int, place: _Place) -> None:
        go_on = stop = 0
        if node.probability is not None:
            best = max(node.probability, 1 - node.probability)
            go_on, stop = _log_weight(node.probability / best), _log_weight((1 - node.probability) / best)
        copies = copies_of(node)
        if copies > limits.REPEATS:
            raise too_many_repeats(place.rule)
        if len(self.work) > limits.EXPANSION:
            raise too_large(place.rule)
        for done in range(copies):
            if done >= node.least:
                self._skip(source, target, weight + stop)
                weight += go_on
            if done < copies - 1 or node.most is not None:
                after = target if done == copies - 1 else self._state()
                self.work.append((node.body, source, after, weight, place))
                source, weight = after, 0
            else:
                top, bottom = self._state(), self._state()
                self._skip(source, top, weight)
                self.work.append((node.body, top, bottom, 0, place))
                self._skip(bottom, top, go_on)
                self._skip(bottom, target, stop)

    def _reference(self, node: Reference, source: int, target: int, weight: int, place: _Place) -> None:
        rule, instance = node.rule, place.instance
        cycle = self.cycles.get(rule)
        if cycle is None:
            # Uses of a rule that lead to the same place share one copy.
            entry = self.entries.get((rule, target))
            if entry is None:
                entry = self.entries[rule, target] = self._state()
                self.work.append((rule.body, entry, target, 0, _Place(rule, None)))
            self._skip(source, entry, weight)
        elif instance is None or instance.cycle is not cycle:
            self._enter_cycle(node, source, target, weight)
        elif node in cycle.tails:
            self._skip(source, self._span(instance, rule)[0], weight)
        elif node in cycle.heads:
            self._skip(self._span(instance, rule)[1], target, weight)
        else:
            self.deeper.append((node, source, target, weight))

    def _enter_cycle(self, node: Reference, source: int, target: int, weight: int) -> None:
        instance = _Instance(self.cycles[node.rule], self._state(), self._state())
        entry, exit = self._span(instance, node.rule)
        self._skip(source, entry, weight)
        self._skip(exit, target)
        self.uses.append((node.rule, entry, exit))

    def _span(self, instance: _Instance, rule: Rule) -> tuple[int, int]:
        """Where a rule of a cycle begins and ends. Left-recursive rules share a start, others an end."""
        if rule not in instance.spans:
            own = self._state()
            entry, exit = (instance.entry, own) if instance.cycle.heads else (own, instance.exit)
            instance.spans[rule] = entry, exit
            self.work.append((rule.body, entry, exit, 0, _Place(rule, instance)))
        return instance.spans[rule]

    def _unroll(self) -> None:
        """Adds whole levels of centre recursion while they are affordable."""
        allowed = self.size + limits.CENTRE_EXPANSION
        depth, cost_each = 0, 0.0
        while self.deeper and depth < limits.CENTRE_DEPTH:
            if self.size + cost_each * len(self.deeper) > allowed:
                break
            level, self.deeper, before = self.deeper, [], self.size
            for waiting in level:
                self._enter_cycle(*waiting)
                self._drain()
            depth, cost_each = depth + 1, (self.size - before) / len(level)
        if self.deeper:
            rule = self.deeper[0][0].rule
            self._warn(f"the rule {excerpt(rule.name)} embeds itself; callers can nest it {depth} deep", rule)

    def _targets(self, state: int) -> set[int]:
        skips = self.automaton.skips.get(state, ())
        return {arc[1] for arc in self.arcs[state]} | {skip[0] for skip in skips}

    def _check_ends(self, root: Rule, uses: list[tuple[Rule, int, int]]) -> None:
        reached = _reach(START, self._targets)
        endless = [rule for rule, entry, exit in uses if entry in reached and exit not in reached]
        if endless and not self.met_void:
            rule = endless[-1]
            cause = f"the rule {excerpt(rule.name)} is in a reference cycle with no way out"
            if END not in reached:
                raise GrammarError(f"past the recursion limit: {cause}", rule.origin.uri, rule.line)
            self._warn(cause, rule)
        elif END not in reached:
            self._warn("the grammar matches nothing: every path meets VOID", root)

    def _trim(self) -> None:
        """Removes the moves that cannot lead to the end."""
        sources: list[list[int]] = [[] for _ in self.arcs]
        for source in range(len(self.arcs)):
            for target in self._targets(source):
                sources[target].append(source)
        alive = _reach(END, sources.__getitem__)
        for arcs in self.arcs:
            arcs[:] = [arc for arc in arcs if arc[1] in alive]
        for moves in self.automaton.skips.values():
            moves[:] = [move for move in moves if move[0] in alive]


def _reach(first: int, neighbours: Callable[[int], Iterable[int]]) -> set[int]:
    reached, stack = {first}, [first]
    while stack:
        found = [state for state in neighbours(stack.pop()) if state not in reached]
        reached.update(found)
        stack += found
    return reached
