"""Parses a sentence against the rules, exactly, whatever their recursion.

This is top-down parsing with memoised calls (Johnson 1995), on an explicit stack. It goes depth first, so
of several parses it finds the one that a reader expects: the earliest alternative and the longest repeat.
Ahead of that order it prefers the parse that leaves the fewest words to GARBAGE, then the author's spelling.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from heapq import heappop, heappush
from typing import Any, TypeAlias

from hearline.grammar import limits
from hearline.grammar.choice_index import WORTH_INDEXING, ChoiceIndex
from hearline.grammar.model import GARBAGE, Choice, Expansion, Reference, Repeat, Rule, Series
from hearline.grammar.tree import GARBAGE_TOKEN, RuleMatch, Tag
from hearline.grammar.words import fold_token, fold_words, split_language, spoken_parts

_fold_token = lru_cache(4096)(fold_token)
_RESPELLED = 1
_SWALLOWED = limits.INPUT_WORDS + 1
_FILLER_RULE = "SWI_filler"
"""On Nuance, a list of words that carry no meaning. Like GARBAGE, it takes only what nothing else can."""

_Trail: TypeAlias = tuple[Any, ...] | None
"""What a rule has matched, as a linked list: (earlier, token or tag) or (earlier, reference, its trail)."""


@dataclass(slots=True, eq=False)
class _Call:
    """One rule at one position, shared by all that refer to it there."""

    reference: Reference | None
    """The first to call it; None for the whole sentence."""
    start: int
    cost: int
    is_last: bool
    """No word can follow. Knowing this keeps right recursion linear."""
    callers: "list[tuple[Reference, _Next, _Trail, int]]" = field(default_factory=list)
    results: list[tuple[int, _Trail, int]] = field(default_factory=list)


class _Rest:
    """What is left of a series or a repeat after `done` items."""

    __slots__ = ("done", "is_last", "node", "then")

    def __init__(self, node: Series | Repeat, done: int, then: "_Next") -> None:
        self.node = node
        self.done = done
        self.then = then
        self.is_last = False
        if then.is_last and type(node) is Series:
            while done < len(node.items) and type(node.items[done]) is Tag:
                done += 1
            self.is_last = done == len(node.items)


_Next: TypeAlias = _Call | _Rest
_Task: TypeAlias = tuple[Expansion | None, _Next, int, _Trail]
"""An expansion to match at a position (None if it just has been), and what comes after it."""


def parse(start: Expansion, words: list[str], index_of: Callable[[Choice], ChoiceIndex]) -> RuleMatch | None:
    """`start` is a reference, or a choice of them."""
    first = _Parser(words, index_of, ask_builtins=False).tree(start)
    if first is None or first.meaning or not any(each.is_vetoed_builtin() for each in first.matches()):
        return first
    # Four digits and then three can be split in many ways, of which the builtins veto all but one.
    other = _Parser(words, index_of, ask_builtins=True).tree(start)
    # To hand the digit too many to GARBAGE would undo the veto.
    return other if other and len(other.text().split()) >= len(first.text().split()) else first


def _is_respelled(typed: str, token: str) -> bool:
    """`typed` is spoken parts, with spaces between them."""
    return typed not in (" ".join(spoken_parts(token.split(" "))), token.replace("_", " "))


class _Parser:
    def __init__(
        self, words: list[str], index_of: Callable[[Choice], ChoiceIndex], *, ask_builtins: bool
    ) -> None:
        self.ask_builtins = ask_builtins
        self.words = spoken_parts(words)
        self.folded = fold_words(words)
        self.index_of = index_of
        self.cost = 0
        self.steps = 0
        self.stack: list[_Task] = []
        self.dearer: list[tuple[int, int, _Task]] = []
        self.calls: dict[tuple[Rule, int, bool], _Call] = {}
        self.rests: dict[tuple[Series | Repeat, int, _Next], _Rest] = {}
        self.reached: set[tuple[_Next | None, int]] = set()
        self.swallowing: set[tuple[_Next, int]] = set()

    def tree(self, start: Expansion) -> RuleMatch | None:
        trail = self._run(start)
        return None if trail is None else _tree(trail[1], trail[2])

    def _run(self, start: Expansion) -> _Trail:
        sentence = _Call(None, 0, 0, is_last=True)
        stack = self.stack
        stack.append((start, sentence, 0, None))
        while not sentence.results and (stack or self.dearer):
            if stack:
                node, then, position, trail = stack.pop()
            else:
                self.cost, _, (node, then, position, trail) = heappop(self.dearer)
            self.steps += 1
            if self.steps > limits.PARSE_STEPS:
                raise limits.exceeded("ambiguity", limits.PARSE_STEPS, "steps to parse one sentence")
            if node is None:
                self._resume(then, position, trail)
            else:
                self._match(node, then, position, trail)
        return sentence.results[0][1] if sentence.results else None

    def _push(self, task: _Task, cost: int) -> None:
        if cost == self.cost:
            self.stack.append(task)
        else:
            self.steps += 1
            heappush(self.dearer, (cost, self.steps, task))

    def _push_all(self, tasks: list[tuple[_Task, int]]) -> None:
        """Schedules tasks so that those of one cost run in the order given."""
        self.steps += len(tasks)
        for task, cost in tasks:
            if cost != self.cost:
                self._push(task, cost)
        self.stack += [task for task, cost in reversed(tasks) if cost == self.cost]

    def _rest(self, node: Series | Repeat, done: int, then: _Next) -> _Rest:
        key = (node, done, then)
        if (rest := self.rests.get(key)) is None:
            rest = self.rests[key] = _Rest(node, done, then)
        return rest

    def _match(self, node: Expansion, then: _Next, position: int, trail: _Trail) -> None:
        if type(node) is str:
            wanted = _fold_token(node)
            end = position + len(wanted)
            if self.folded[position:end] == wanted:
                typed = " ".join(self.words[position:end])
                respelled = typed != node and _is_respelled(typed, split_language(node)[0])
                self._push((None, then, end, (trail, node)), self.cost + respelled * _RESPELLED)
        elif type(node) is Tag:
            self.stack.append((None, then, position, (trail, node)))
        elif type(node) is Series:
            self._continue_series(node, 0, then, position, trail)
        elif type(node) is Reference:
            self._call(node, then, position, trail)
        elif type(node) is Choice:
            indexed = len(node.options) >= WORTH_INDEXING
            options = self.index_of(node).candidates(self.folded, position) if indexed else node.options
            self.steps += len(options)
            self.stack += [(option, then, position, trail) for option in reversed(options)]
        elif type(node) is Repeat:
            self.stack.append((None, self._rest(node, 0, then), position, trail))
        elif (then, position) not in self.swallowing:
            self.swallowing.add((then, position))
            self.stack.append((None, then, position, trail))
            if position < len(self.words):
                cost = 0 if self.words[position] == GARBAGE_TOKEN else _SWALLOWED
                self._push((GARBAGE, then, position + 1, trail), self.cost + cost)

    def _call(self, reference: Reference, then: _Next, position: int, trail: _Trail) -> None:
        key = (reference.rule, position, then.is_last)
        call = self.calls.get(key)
        if call is None:
            call = self.calls[key] = _Call(reference, position, self.cost, then.is_last)
            self.stack.append((reference.rule.body, call, position, None))
        call.callers.append((reference, then, trail, self.cost))
        self._push_all(
            [
                ((None, then, end, (trail, reference, inner)), self.cost + cost)
                for end, inner, cost in call.results
            ]
        )

    def _resume(self, step: _Next, position: int, trail: _Trail) -> None:
        if (step, position) in self.reached or (step.is_last and position < len(self.words)):
            return
        self.reached.add((step, position))
        if isinstance(step, _Call):
            own_cost = self.cost - step.cost
            if called := step.reference:
                if self.ask_builtins and called.rule.meaning and self._vetoes(called, trail):
                    return
                if called.rule.name == _FILLER_RULE:
                    own_cost += _SWALLOWED * (position - step.start)
            step.results.append((position, trail, own_cost))
            self._push_all(
                [
                    ((None, then, position, (earlier, reference, trail)), cost + own_cost)
                    for reference, then, earlier, cost in step.callers
                ]
            )
        elif isinstance(step.node, Series):
            self._continue_series(step.node, step.done, step.then, position, trail)
        else:
            self._continue_repeat(step.node, step.done, step.then, position, trail)

    def _vetoes(self, builtin: Reference, trail: _Trail) -> bool:
        match = _tree(builtin, trail)
        self.steps += 10 * len(match.tokens())
        return match.is_vetoed_builtin()

    def _continue_series(self, node: Series, done: int, then: _Next, position: int, trail: _Trail) -> None:
        """Tags, and tokens as the author spelt them, leave nothing to choose, and are taken at once."""
        items = node.items
        while done < len(items):
            item = items[done]
            if type(item) is str:
                wanted = _fold_token(item)
                end = position + len(wanted)
                if self.folded[position:end] != wanted:
                    return
                if " ".join(self.words[position:end]) != item:
                    break
                position = end
            elif type(item) is not Tag:
                break
            trail = (trail, item)
            done += 1
            self.steps += 1
        after = self._rest(node, done + 1, then) if done + 1 < len(items) else then
        self.stack.append((items[done] if done < len(items) else None, after, position, trail))

    def _continue_repeat(self, node: Repeat, done: int, then: _Next, position: int, trail: _Trail) -> None:
        enough = max(node.least, 1)
        if done > enough and (self.rests.get((node, done - 1, then)), position) in self.reached:
            return  # A round that took no words would only run its tags again.
        if done >= node.least:
            self.stack.append((None, then, position, trail))
        if node.most == 1:
            self.stack.append((node.body, then, position, trail))
        elif node.most is None or done < node.most:
            counted = min(done + 1, enough) if node.most is None else done + 1
            self.stack.append((node.body, self._rest(node, counted, then), position, trail))


def _tree(reference: Reference, trail: _Trail) -> RuleMatch:
    top = _rule_match(reference)
    unfilled = [(top, trail)]
    size = 0
    while unfilled:
        match, trail = unfilled.pop()
        while trail is not None:
            if len(trail) == 2:
                match.items.append(trail[1])
            else:
                inner = _rule_match(trail[1])
                match.items.append(inner)
                unfilled.append((inner, trail[2]))
            trail = trail[0]
        match.items.reverse()
        size += len(match.items)
        if size > limits.PARSE_STEPS:
            raise limits.exceeded("ambiguity", limits.PARSE_STEPS, "steps to parse one sentence")
    return top


def _rule_match(reference: Reference) -> RuleMatch:
    rule = reference.rule
    by_root = reference.label is not None and reference.name is None
    return RuleMatch(rule.name, rule.origin, [], reference.label, by_root, reference.query, rule.meaning)
