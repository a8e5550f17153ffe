"""The decoder's inner loops: Viterbi token passing with beam and histogram pruning.

A state keeps its few best tokens that differ in their words, which makes the n-best list exact wherever
nothing was pruned. A call owns only its tokens and word ends; the graph and the scratch space are shared.
"""

from typing import Any

import numpy as np

from hearline.compiled import (
    Floats,
    Ints,
    Mask,
    Table,
    flat_kernel,
    flat_subroutine,
    inline_kernel,
    kernel,
    subroutine,
)
from hearline.recognizer.hybrid.search_graph import NO_WORD
from hearline.recognizer.topology import STATES_PER_PHONE

TOKEN = np.dtype(
    [
        ("score", np.float64),
        ("history", np.int64),  # a hash of the words so far
        ("state", np.int32),  # its node times STATES_PER_PHONE, plus the state within it
        ("last_word", np.int32),  # an index among the word ends, or -1
        ("start", np.int32),  # the frame at which the present word began
        ("next", np.int32),  # the next token in the same state, while a frame is worked
        ("fit", np.float32),  # the acoustic part of the score
        ("fit_at_start", np.float32),
    ]
)
WORD_END = np.dtype(
    [("word", np.int32), ("before", np.int32), ("start", np.int32), ("end", np.int32), ("fit", np.float32)]
)
RUN = np.dtype(
    [
        ("beam", np.float64),
        ("lattice_beam", np.float64),
        ("skip_penalty", np.float64),
        ("cutoff", np.float64),  # the lowest score that may still enter the frame being worked
        ("max_active", np.int64),
        ("per_state", np.int64),
        ("frame", np.int64),
        ("tokens", np.int64),
        ("fresh", np.int64),
        ("word_ends", np.int64),
        ("best", np.int64),  # an index among the tokens
    ]
)
NO_MATCH, PARTIAL, EXTENSIBLE, FINAL = range(4)
DONE, NEEDS_SCRATCH, NEEDS_WORD_ENDS, NEEDS_TOKENS = range(4)
_HISTOGRAM_BINS = 128
_HASH_FACTOR = 0x5851F42D4C957F2D


@inline_kernel
def _place(run: Any, fresh: Table, heads: Ints, state: int, score: float, history: int) -> int:
    """Where in `fresh` a token goes, or -1 if its state has better ones. The caller fills in the rest."""
    at, competitors, worst = heads[state], 0, -1
    while at >= 0:
        other = fresh[at]
        if other.score > score + run.lattice_beam or (other.history == history and other.score >= score):
            return -1
        if other.history == history:
            break
        if worst < 0 or other.score < fresh[worst].score:
            worst = at
        at, competitors = other.next, competitors + 1
    if at < 0 and competitors >= run.per_state:
        if fresh[worst].score >= score:
            return -1
        at = worst
    elif at < 0:
        at = run.fresh
        run.fresh += 1
        if at >= len(fresh):
            return -1
        fresh[at].state, fresh[at].next = state, heads[state]
        heads[state] = at
    fresh[at].score, fresh[at].history = score, history
    return int(at)


@inline_kernel
def _move(run: Any, fresh: Table, heads: Ints, token: Any, state: int, score: float, emission: float) -> None:
    total = score + emission
    if total > run.cutoff:
        run.cutoff = max(run.cutoff, total - run.beam)
        at = _place(run, fresh, heads, state, total, token.history)
        if at >= 0:
            moved = fresh[at]
            moved.last_word, moved.start = token.last_word, token.start
            moved.fit, moved.fit_at_start = token.fit + emission, token.fit_at_start


@inline_kernel
def _end_of_group(tokens: Table, first: int, count: int, base: int) -> int:
    """Tokens in one node with the same words mostly lie together. Only the best need make each move."""
    end = first + 1
    while (
        end < count
        and 0 <= tokens[end].state - base < STATES_PER_PHONE
        and tokens[end].history == tokens[first].history
    ):
        end += 1
    return end


@inline_kernel
def _best_way(tokens: Table, first: int, end: int, state: int, skip_penalty: float) -> tuple[int, float]:
    """The group's best token to reach a state, and its score. After a node's last state comes its exit."""
    best, best_score = first, -np.inf
    for i in range(first, end):
        steps = state - tokens[i].state
        score = tokens[i].score - skip_penalty * max(steps - 1, 0) if steps >= 0 else -np.inf
        best = i if score > best_score else best
        best_score = max(score, best_score)
    return best, best_score


@flat_subroutine
def _emit(
    runs: Table, nodes: Table, arcs: Table, tokens: Table, fresh: Table, heads: Ints, row: Floats
) -> None:
    run, end = runs[0], 0
    count, skip_penalty = run.tokens, run.skip_penalty
    # The best token's staying where it is sets a good cutoff at once.
    index, k = divmod(tokens[run.best].state, STATES_PER_PHONE)
    if count and nodes[index].states:
        node = nodes[index]
        run.cutoff = (
            tokens[run.best].score + (row[node.column + k] + (row[node.left] + row[node.right])) - run.beam
        )
    while end < count:
        index = tokens[end].state // STATES_PER_PHONE
        node, base, first = nodes[index], index * STATES_PER_PHONE, end
        end = _end_of_group(tokens, first, count, base)
        context = row[node.left] + row[node.right]
        for k in range(node.states):
            best, score = _best_way(tokens, first, end, base + k, skip_penalty)
            _move(run, fresh, heads, tokens[best], base + k, score, row[node.column + k] + context)
        best, leaving = _best_way(tokens, first, end, base + node.states, skip_penalty)
        for at in range(node.first_arc, nodes[index + 1].first_arc):
            score, target = leaving + arcs[at].weight, arcs[at].target
            if score > run.cutoff:
                entered = nodes[target]
                context = row[entered.left] + row[entered.right]
                for k in range(entered.states):
                    state, emission = target * STATES_PER_PHONE + k, row[entered.column + k] + context
                    _move(run, fresh, heads, tokens[best], state, score - skip_penalty * k, emission)


@subroutine
def _tighten(runs: Table, fresh: Table) -> None:
    """Raises the cutoff until about `max_active` tokens are above it."""
    run = runs[0]
    best, counts = run.cutoff + run.beam, np.zeros(_HISTOGRAM_BINS + 1, np.int64)
    for i in range(run.fresh):
        counts[min(max(int((best - fresh[i].score) * _HISTOGRAM_BINS / run.beam), 0), _HISTOGRAM_BINS)] += 1
    total = 0
    for i in range(_HISTOGRAM_BINS):
        total += counts[i]
        if total > run.max_active:
            run.cutoff = best - (i + 1) * run.beam / _HISTOGRAM_BINS
            return


@flat_subroutine
def _reach_junctions(runs: Table, nodes: Table, arcs: Table, fresh: Table, heads: Ints, ends: Table) -> None:
    run, after = runs[0], 0
    count = run.fresh
    while after < count:
        index = fresh[after].state // STATES_PER_PHONE
        base, first = index * STATES_PER_PHONE, after
        after = _end_of_group(fresh, first, count, base)
        best, leaving = _best_way(fresh, first, after, base + nodes[index].states, run.skip_penalty)
        token = fresh[best]
        if leaving <= run.cutoff:
            continue
        for at in range(nodes[index].first_arc, nodes[index + 1].first_arc):
            arc = arcs[at]
            if nodes[arc.target].states or leaving + arc.weight <= run.cutoff:
                continue
            history = token.history if arc.word == NO_WORD else token.history * _HASH_FACTOR + arc.word + 1
            place = _place(run, fresh, heads, arc.target * STATES_PER_PHONE, leaving + arc.weight, history)
            if place < 0:
                continue
            moved = fresh[place]
            moved.last_word, moved.start = token.last_word, token.start
            moved.fit, moved.fit_at_start = token.fit, token.fit_at_start
            if nodes[arc.target].boundary >= 0:
                moved.start, moved.fit_at_start = run.frame + 1, token.fit
            if arc.word != NO_WORD:
                moved.last_word = run.word_ends
                run.word_ends += 1
                if moved.last_word < len(ends):
                    end = ends[moved.last_word]
                    end.word, end.before, end.start, end.end = (
                        arc.word,
                        token.last_word,
                        token.start,
                        run.frame + 1,
                    )
                    end.fit = token.fit - token.fit_at_start


@flat_subroutine
def _keep_survivors(runs: Table, fresh: Table, heads: Ints, tokens: Table) -> None:
    """Copies what is within the beams."""
    run, count, best = runs[0], 0, 0
    for i in range(run.fresh):
        token, lead = fresh[i], 0.0
        if token.score <= run.cutoff:
            continue
        at = heads[token.state]
        while at >= 0:
            lead, at = max(lead, fresh[at].score - token.score), fresh[at].next
        if lead <= run.lattice_beam:
            tokens[count] = token
            if token.score > tokens[best].score:
                best = count
            count += 1
    run.tokens, run.best = count, best


@flat_subroutine
def _above_cutoff(runs: Table, fresh: Table) -> int:
    count = 0
    for i in range(runs[0].fresh):
        count += fresh[i].score > runs[0].cutoff
    return count


@kernel
def advance(
    runs: Table, nodes: Table, arcs: Table, tokens: Table, ends: Table, fresh: Table, heads: Ints,
    scores: Floats,
) -> int:  # fmt: skip
    """Works each row of `scores`. Short of room, it stops before a frame, with nothing lost, and says so."""
    run = runs[0]
    for row in range(len(scores)):
        word_ends, outcome = run.word_ends, DONE
        run.fresh, run.cutoff = 0, -np.inf
        _emit(runs, nodes, arcs, tokens, fresh, heads, scores[row])
        if run.fresh <= len(fresh):
            if run.fresh > run.max_active:
                _tighten(runs, fresh)
            _reach_junctions(runs, nodes, arcs, fresh, heads, ends)
        if run.fresh >= len(fresh):
            outcome = NEEDS_SCRATCH
        elif run.word_ends > len(ends):
            outcome = NEEDS_WORD_ENDS
        elif run.fresh >= len(tokens) and _above_cutoff(runs, fresh) >= len(tokens):
            outcome = NEEDS_TOKENS
        else:
            _keep_survivors(runs, fresh, heads, tokens)
        for i in range(min(run.fresh, len(fresh))):
            heads[fresh[i].state] = -1
        if outcome != DONE:
            run.word_ends = word_ends
            return outcome
        run.frame += 1
    return DONE


@flat_kernel
def leader(runs: Table, nodes: Table, tokens: Table, final: Floats, goes_on: Mask) -> tuple[int, float]:
    """How the best token stands against the grammars, and its fit."""
    if not runs[0].tokens:
        return NO_MATCH, 0.0
    token = tokens[runs[0].best]
    boundary, match = nodes[token.state // STATES_PER_PHONE].boundary, PARTIAL
    if boundary >= 0 and token.last_word < 0:
        match = NO_MATCH
    elif boundary >= 0 and final[boundary] > -np.inf:
        match = EXTENSIBLE if goes_on[boundary] else FINAL
    elif boundary >= 0 and not goes_on[boundary]:
        match = NO_MATCH
    return match, float(token.fit)


@kernel
def collect_word_ends(runs: Table, tokens: Table, ends: Table) -> None:
    """Drops the word ends that no token leads back to."""
    run = runs[0]
    # The last cell is where -1 points.
    moved = np.full(run.word_ends + 1, -1, np.int32)
    for i in range(run.tokens):
        at = tokens[i].last_word
        while at >= 0 and moved[at] < 0:
            moved[at], at = 0, ends[at].before
    count = 0
    for at in range(run.word_ends):
        if moved[at] == 0:
            moved[at] = count
            ends[count] = ends[at]
            ends[count].before = moved[ends[count].before]
            count += 1
    for i in range(run.tokens):
        tokens[i].last_word = moved[tokens[i].last_word]
    run.word_ends = count
