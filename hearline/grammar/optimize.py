"""Turns an automaton with empty moves into a small one without: shared prefixes, merged suffixes."""

from typing import NamedTuple

from hearline.grammar import limits, offload
from hearline.grammar.automaton import END, START, Arc, Automaton

_Subset = tuple[tuple[int, int], ...]
"""States of the source automaton in order, each with the weight still owed on reaching it."""
_SPARE_WORK = 20_000


class State(NamedTuple):
    arcs: list[Arc]
    final: int | None


def optimize(automaton: Automaton) -> list[State]:
    """State 0 is the start."""
    closures, size = _closures(automaton)
    # Some ambiguous grammars have no deterministic form, or an exponential one. Those keep their ambiguity.
    budget = min(3 * size, size + limits.ARCS) + _SPARE_WORK
    states = _Subsets(automaton, closures).determinize(budget) or _Subsets(automaton, closures).copy()
    return _merge_suffixes(states)


def _closures(automaton: Automaton) -> tuple[dict[int, _Subset], int]:
    """What empty moves reach from each state that a word leads to, and the arcs that this comes to."""
    arcs, skips = automaton.arcs, automaton.skips
    firsts: dict[int, int] = {}
    reached: dict[int, dict[int, int]] = {}
    size = steps = 0
    for state in {arc[1] for leaving in arcs for arc in leaving} | {START}:
        if state not in skips:
            size += len(arcs[state])
            continue
        # The items of a long list often all go straight on to one place.
        first, moves = state, skips[state]
        if not arcs[state] and len(moves) == 1 and moves[0][1] == 0:
            first = moves[0][0]
        firsts[state] = first
        if first not in reached:
            reached[first], taken = _best_weights(first, skips, limits.ARCS - steps)
            steps += taken
            size += sum([len(arcs[member]) for member in reached[first]])
        offload.note_steps(max(size, steps))
        if max(size, steps) > limits.ARCS:
            raise limits.exceeded("word graph", limits.ARCS, "arcs: too much follows optional parts")
    closures = {
        first: tuple(sorted([item for item in best.items() if arcs[item[0]] or item[0] == END]))
        for first, best in reached.items()
    }
    return {state: closures[first] for state, first in firsts.items()}, size


def _best_weights(
    first: int, skips: dict[int, list[tuple[int, int]]], most_steps: int
) -> tuple[dict[int, int], int]:
    best, queue = {first: 0}, [first]
    steps = 0
    for source in queue:
        for target, weight in skips.get(source, ()):
            steps += 1
            weight += best[source]
            if target not in best or weight > best[target]:
                best[target] = weight
                queue.append(target)
        if steps > most_steps:
            break
    return best, steps


class _Subsets:
    """The weighted subset construction (Mohri 1997), in the semiring of best paths."""

    def __init__(self, automaton: Automaton, closures: dict[int, _Subset]) -> None:
        self.arcs = automaton.arcs
        self.closures = closures
        self.subsets: list[_Subset] = []
        self.numbers: dict[_Subset, int] = {}
        self.number_of_state = [-1] * len(self.arcs)
        self.merged: dict[tuple[tuple[int, int], ...], tuple[int, int]] = {}
        self.work = 0
        self._single(START)

    def determinize(self, budget: int) -> list[State] | None:
        states = []
        known = self.number_of_state
        for subset in self.subsets:  # Grows as targets are found.
            moves: dict[str, tuple[int, int]] = {}
            shared: dict[str, list[tuple[int, int]]] = {}
            final = None
            for member, owed in subset:
                if member == END:
                    final = owed
                self.work += len(self.arcs[member])
                for token, target, weight in self.arcs[member]:
                    if token not in moves:
                        moves[token] = (target, weight + owed)
                    elif token in shared:
                        shared[token].append((target, weight + owed))
                    else:
                        shared[token] = [moves[token], (target, weight + owed)]
            arcs = []
            for token, (target, weight) in moves.items():
                if token in shared:
                    arcs.append((token, *self._several(tuple(shared[token]))))
                    if self.work > budget:
                        return None
                else:
                    arcs.append(
                        (token, known[target] if known[target] >= 0 else self._single(target), weight)
                    )
            if self.work > budget:
                return None
            states.append(State(arcs, final))
        return states

    def copy(self) -> list[State]:
        """Removes the empty moves and nothing else."""
        return [
            State(
                [
                    (token, self._single(target), weight + owed)
                    for member, owed in subset
                    for token, target, weight in self.arcs[member]
                ],
                dict(subset).get(END),
            )
            for subset in self.subsets
        ]

    def _number(self, subset: _Subset) -> int:
        number = self.numbers.setdefault(subset, len(self.subsets))
        if number == len(self.subsets):
            self.subsets.append(subset)
        return number

    def _single(self, state: int) -> int:
        if self.number_of_state[state] < 0:
            self.number_of_state[state] = self._number(self.closures.get(state) or ((state, 0),))
        return self.number_of_state[state]

    def _several(self, moves: tuple[tuple[int, int], ...]) -> tuple[int, int]:
        """The one target and weight that stand for several moves on the same token."""
        if moves not in self.merged:
            top = max([weight for _, weight in moves])
            best: dict[int, int] = {}
            for state, weight in moves:
                closure = self.closures.get(state) or ((state, 0),)
                self.work += len(closure) - 1
                for member, owed in closure:
                    owed += weight - top
                    if member not in best or owed > best[member]:
                        best[member] = owed
            self.merged[moves] = self._number(tuple(sorted(best.items()))), top
        return self.merged[moves]


def _merge_suffixes(states: list[State]) -> list[State]:
    """Merges states with the same arcs, last first. Minimal if there are no loops, and sound if there are."""
    same_as = list(range(len(states)))
    by_signature: dict[object, int] = {}
    for number in _postorder(states):
        arcs, final = states[number]
        leaving = [(token, same_as[target], weight) for token, target, weight in arcs]
        signature = (final, leaving[0] if len(leaving) == 1 else frozenset(leaving))
        same_as[number] = by_signature.setdefault(signature, number)

    kept = [same_as[0], *(number for number in reversed(by_signature.values()) if number != same_as[0])]
    renumbered = {number: new for new, number in enumerate(kept)}
    new_number = [renumbered[number] for number in same_as]
    return [
        State(
            list(dict.fromkeys([(token, new_number[target], weight) for token, target, weight in arcs])),
            final,
        )
        for arcs, final in (states[number] for number in kept)
    ]


def _postorder(states: list[State]) -> list[int]:
    order = []
    seen = [False] * len(states)
    seen[0] = True
    stack = [(0, iter(states[0].arcs))]
    while stack:
        for _, target, _ in stack[-1][1]:
            if not seen[target]:
                seen[target] = True
                stack.append((target, iter(states[target].arcs)))
                break
        else:
            order.append(stack.pop()[0])
    return order
