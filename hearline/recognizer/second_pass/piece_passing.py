"""Viterbi token passing over a CTC model's frames, under a PieceGraph.

A cell is a node of the graph and the piece, or blank, of the last frame. It holds the best few paths that
differ in their words. In each frame a cell stays, by a blank or the same piece, or walks the graph and the
tree of pieces together, giving up wherever even the likeliest piece below could not survive.

CTC lets a path wait in blanks for nothing, so where the audio does not fit, a beam alone would keep only
those that put off paying, and none would finish. The best cells at each distance from the end survive too.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hearline.compiled import Doubles, Floats, Ints, Longs, flat_subroutine, inline_kernel, kernel
from hearline.recognizer.second_pass.piece_graph import DEAD_END, HESITATION, NO_LABEL, Shorts, Table
from hearline.recognizer.second_pass.piece_tree import ANY_FIRST, ANY_LATER, EMPTY, END, NO_PIECE, SPACE

MAX_SILENT_TOKENS = 4
"""In a row."""
EMITTED, REPEATED = -1, -2
TRACE = np.dtype(
    [
        ("before", np.int32),
        ("frame", np.int32),
        ("value", np.int32),  # a label, or else a piece
        ("depth", np.int32),  # how much of the frame's piece came before the label; or EMITTED or REPEATED
    ]
)
PATH = np.dtype(
    [
        ("score", np.float64),
        ("grammar", np.float64),
        ("words", np.int64),  # a hash
        ("trace", np.int32),
        ("ending", np.int32),  # the last word that ended in this frame; or EMITTED or REPEATED
    ]
)
_CELL = np.dtype(
    [
        ("node", np.int32),
        ("home", np.int32),  # the state that a hesitation returns to; else the end node
        ("piece", np.int32),
        ("paths", np.int32),
        ("place", np.int32),  # in the hash table
        ("distance", np.int32),
    ]
)
_ENDING = np.dtype(
    [
        ("factor", np.int64),  # with `term`, what the piece's words so far do to a path's hash
        ("term", np.int64),
        ("before", np.int32),
        ("label", np.int32),
        ("depth", np.int32),
        ("count", np.int32),
    ]
)
_STEP = np.dtype(
    [
        ("gain", np.float64),
        ("grammar", np.float64),
        ("node", np.int32),
        ("home", np.int32),
        ("prefix", np.int32),  # a node of the tree of pieces
        ("ending", np.int32),
        ("silent", np.int32),
        ("is_new", np.int32),  # whether it took a symbol, so that a piece may end here
    ]
)
_MULTIPLIER = 0x2545F4914F6CDD1D
_MAX_STEPS = 1 << 14
_MAX_ENDINGS = 1 << 17
_SPARE_CELLS = 8
"""A frame makes several times as many cells as survive it."""
_CELLS, _ENDINGS = range(2)


class Graph(NamedTuple):
    first_arc: Ints
    arcs: Table
    distance: Shorts
    after_word: Shorts
    states: int
    missing_space: float
    extra_space: float
    grammar_weight: float


class Tree(NamedTuple):
    child: Ints
    parent: Ints
    piece: Ints
    depth: Ints
    starts_word: NDArray[np.bool_]


class _Frame(NamedTuple):
    """By node of the tree of pieces."""

    piece: Ints
    score: Floats
    best_below: Floats


class _Cells(NamedTuple):
    cells: Table
    paths: Table
    table: Ints
    endings: Table
    used: Longs
    leaders: Doubles
    """A heap of the best cells' scores."""
    nearby: Doubles
    """Such a heap for each distance."""
    floor: Doubles
    """One number: the beam's lower edge."""
    beam: float


@inline_kernel
def _replace_least(heap: Doubles, score: float) -> None:
    if score > heap[0]:
        at = 0
        while 2 * at + 1 < len(heap):
            below = 2 * at + 1
            if below + 1 < len(heap) and heap[below + 1] < heap[below]:
                below += 1
            if heap[below] >= score:
                break
            heap[at], at = heap[below], below
        heap[at] = score


@inline_kernel
def _survives(new: _Cells, distance: int, score: float) -> bool:
    return bool(score > new.floor[0] or score > new.nearby[min(distance, len(new.nearby) - 1), 0])


@flat_subroutine
def _enter(
    new: _Cells, paths: Table, node: int, home: int, piece: int, distance: int, gain: float, grammar: float,
    ending: int,
) -> None:  # fmt: skip
    """Passes one cell's paths to a cell of the new frame."""
    mask = len(new.table) - 1
    place = (((node * 1031 + piece) * 8191 + home) * _MULTIPLIER >> 32) & mask
    while new.table[place] >= 0:
        other = new.cells[new.table[place]]
        if other.node == node and other.piece == piece and other.home == home:
            break
        place = (place + 1) & mask
    at = new.table[place]
    if at < 0:
        at = new.used[_CELLS]
        if at == len(new.cells):
            return
        new.used[_CELLS], new.table[place], made = at + 1, at, new.cells[at]
        made.node, made.home, made.piece, made.paths, made.place = node, home, piece, 0, place
        made.distance = min(distance, len(new.nearby) - 1)
        _replace_least(new.leaders, paths[0].score + gain)
        _replace_least(new.nearby[made.distance], paths[0].score + gain)
    new.floor[0] = max(new.floor[0], new.leaders[0], paths[0].score + gain - new.beam)

    _merge(new.cells[at], new.paths[at], paths, new.endings, gain, grammar, ending)


@flat_subroutine
def _merge(
    cell: Any, kept: Table, paths: Table, endings: Table, gain: float, grammar: float, ending: int
) -> None:
    """Keeps the best paths in order, and of those with the same words only one."""
    for rank in range(len(paths)):
        path = paths[rank]
        score, words = path.score + gain, path.words
        if cell.paths == len(kept) and score <= kept[-1].score:
            break
        if ending >= 0:
            words = words * endings[ending].factor + endings[ending].term
        at = 0
        while at < cell.paths and kept[at].words != words:
            at += 1
        if at < cell.paths and kept[at].score >= score:
            continue
        if at == cell.paths:
            cell.paths = min(at + 1, len(kept))
            at = cell.paths - 1
        while at and kept[at - 1].score < score:
            kept[at] = kept[at - 1]
            at -= 1
        own = kept[at]
        own.score, own.grammar, own.words = score, path.grammar + grammar, words
        own.trace, own.ending = path.trace, ending


@inline_kernel
def _end_word(new: _Cells, before: int, label: int, depth: int) -> int:
    at = int(new.used[_ENDINGS])
    new.used[_ENDINGS], ending = at + 1, new.endings[at]
    ending.before, ending.label, ending.depth = before, label, depth
    ending.factor, ending.term, ending.count = 1, 0, 1
    if before >= 0:
        last = new.endings[before]
        ending.factor, ending.term, ending.count = last.factor, last.term, last.count + 1
    if label != HESITATION:
        ending.factor, ending.term = ending.factor * _MULTIPLIER, ending.term * _MULTIPLIER + label + 2
    return at


@inline_kernel
def _push(
    step: Any, gain: float, grammar: float, node: int, home: int, prefix: int, ending: int, silent: int,
    is_new: bool,
) -> None:  # fmt: skip
    step.gain, step.grammar, step.node, step.home = gain, grammar, node, home
    step.prefix, step.ending, step.silent, step.is_new = prefix, ending, silent, is_new


@flat_subroutine
def _emit(
    graph: Graph, tree: Tree, frame: _Frame, new: _Cells, steps: Table, cell: Any, paths: Table
) -> None:
    """Passes a cell's paths along every piece that can follow it."""
    end, space, score = graph.states + 1, tree.child[0, SPACE], paths[0].score
    _push(steps[0], -graph.extra_space, 0.0, cell.node, cell.home, space, EMITTED, 0, True)
    _push(steps[1], 0.0, 0.0, cell.node, cell.home, 0, EMITTED, 0, False)
    waiting = 2
    while waiting:
        waiting -= 1
        step = steps[waiting]
        gain, grammar, node, home = step.gain, step.grammar, step.node, step.home
        prefix, ending, silent = step.prefix, step.ending, step.silent
        piece, distance = frame.piece[prefix], graph.distance[node] + graph.distance[home]
        if step.is_new:
            more = gain + frame.score[prefix]
            if piece >= 0 and piece != cell.piece and _survives(new, distance, score + more):
                _enter(new, paths, node, home, piece, distance, more, grammar, ending)
        if frame.best_below[prefix] == -np.inf:
            continue
        if not prefix and space and node < graph.states:
            _push(steps[waiting], gain, grammar, graph.states, node, space, ending, silent, True)
            waiting += 1
        for at in range(graph.first_arc[node], graph.first_arc[node + 1]):
            arc = graph.arcs[at]
            for takes_symbol in (False, True):
                more = gain + arc.spelling + graph.grammar_weight * arc.grammar
                if takes_symbol:
                    longer, run = tree.child[prefix, arc.symbol], 0
                    if not longer:
                        continue
                    hope = max(frame.score[longer], frame.best_below[longer])
                elif arc.symbol == EMPTY or arc.symbol == SPACE:
                    longer, run, hope = prefix, silent + (arc.label >= 0), frame.best_below[prefix]
                    more -= graph.missing_space if arc.symbol == SPACE else 0.0
                else:
                    continue
                target, return_to = (home, end) if arc.target == end else (arc.target, home)
                if run > MAX_SILENT_TOKENS or waiting + 1 >= len(steps) or new.used[_ENDINGS] == _MAX_ENDINGS:
                    continue
                # A piece may be hopeless where it now stands, and yet lead where its word ends.
                hope, beyond = hope + score + more, graph.distance[return_to]
                if graph.distance[target] == DEAD_END or not (
                    _survives(new, graph.distance[target] + beyond, hope)
                    or _survives(new, graph.after_word[target] + beyond, hope)
                ):
                    continue
                last = (
                    ending if arc.label == NO_LABEL else _end_word(new, ending, arc.label, tree.depth[longer])
                )
                _push(
                    steps[waiting],
                    more,
                    grammar + arc.grammar,
                    target,
                    return_to,
                    longer,
                    last,
                    run,
                    takes_symbol,
                )
                waiting += 1


@flat_subroutine
def _read_frame(tree: Tree, scores: Floats, is_end: bool, frame: _Frame) -> None:
    blank = len(tree.starts_word)
    for node in range(len(tree.piece)):
        piece = NO_PIECE if is_end else tree.piece[node]
        frame.piece[node], frame.best_below[node] = piece, -np.inf
        frame.score[node] = -np.inf if piece == NO_PIECE else scores[piece]
    if is_end:
        frame.piece[END], frame.score[END] = blank + 1, 0.0
    else:
        for piece in range(blank):
            node = ANY_FIRST if tree.starts_word[piece] else ANY_LATER
            if scores[piece] > frame.score[node]:
                frame.piece[node], frame.score[node] = piece, scores[piece]
    for node in range(len(tree.piece) - 1, 0, -1):
        parent = tree.parent[node]
        frame.best_below[parent] = max(frame.best_below[parent], frame.best_below[node], frame.score[node])


@flat_subroutine
def _advance(
    graph: Graph, tree: Tree, frame: _Frame, scores: Floats, is_end: bool, cells: Table, paths: Table,
    new: _Cells, steps: Table,
) -> None:  # fmt: skip
    blank = len(tree.starts_word)
    _read_frame(tree, scores, is_end, frame)
    # Staying comes first: it is cheap, and raises the floors that the walks must pass.
    for at in range(0 if is_end else len(cells)):
        cell = cells[at]
        for again in range(1 + (cell.piece != blank)):
            piece = cell.piece if again else blank
            if _survives(new, cell.distance, paths[at, 0].score + scores[piece]):
                own = paths[at, : cell.paths]
                _enter(
                    new,
                    own,
                    cell.node,
                    cell.home,
                    piece,
                    cell.distance,
                    np.float64(scores[piece]),
                    0.0,
                    REPEATED,
                )
    for at in range(len(cells)):
        _emit(graph, tree, frame, new, steps, cells[at], paths[at, : cells[at].paths])


@flat_subroutine
def _record(path: Any, piece: int, time: int, endings: Table, trace: Table, used: int) -> int:
    """Adds what the path did in this frame to the trace, which is read backwards."""
    first, ending = used, path.ending
    while ending >= 0:
        row = trace[used]
        row.before, row.frame, row.value, row.depth = (
            used + 1,
            time,
            endings[ending].label,
            endings[ending].depth,
        )
        used, ending = used + 1, endings[ending].before
    row = trace[used]
    row.before, row.frame, row.value, row.depth = path.trace, time, piece, ending
    path.trace = first
    return used + 1


@kernel
def best_paths(
    graph: Graph, tree: Tree, log_probs: Floats, n_best: int, beam: float, max_active: int, distances: int,
    per_distance: int,
) -> tuple[Table, Table]:  # fmt: skip
    """The whole paths, best first, and the trace that they point into. There must be a frame."""
    blank, end, nodes = len(tree.starts_word), graph.states + 1, len(tree.piece)
    most = max_active + distances * per_distance
    room, places = _SPARE_CELLS * most, 2
    while places < 2 * room:
        places *= 2
    new = _Cells(
        np.empty(room, _CELL), np.empty((room, n_best), PATH), np.full(places, -1, np.int32),
        np.empty(_MAX_ENDINGS, _ENDING), np.zeros(2, np.int64), np.empty(max_active),
        np.empty((distances, per_distance)), np.empty(1), beam,
    )  # fmt: skip
    frame = _Frame(np.empty(nodes, np.int32), np.empty(nodes, np.float32), np.empty(nodes, np.float32))
    cells, paths, steps = np.empty(most, _CELL), np.empty((most, n_best), PATH), np.empty(_MAX_STEPS, _STEP)
    trace, traced, active = np.empty(1 << 14, TRACE), 0, 1
    cell, path = cells[0], paths[0, 0]
    cell.node, cell.home, cell.piece, cell.paths = 0, end, blank, 1
    cell.distance = min(graph.distance[0], distances - 1)
    path.score, path.grammar, path.words, path.trace = 0.0, 0.0, 1, -1
    losses, taken = np.empty(room), np.empty(distances, np.int64)

    for time in range(len(log_probs) + 1):
        is_end = time == len(log_probs)
        new.used[:], new.leaders[:], new.nearby[:], new.floor[:], taken[:] = 0, -np.inf, -np.inf, -np.inf, 0
        _advance(graph, tree, frame, log_probs[time - is_end], is_end, cells[:active], paths, new, steps)
        made, active = new.used[_CELLS], 0
        for at in range(made):
            losses[at], new.table[new.cells[at].place] = -new.paths[at, 0].score, -1
        order = np.argsort(losses[:made])
        for rank in range(made):
            at = order[rank]
            cell = new.cells[at]
            taken[cell.distance] += 1
            leads = rank < max_active and losses[at] < losses[order[0]] + beam
            if not leads and taken[cell.distance] > per_distance:
                continue
            cells[active] = cell
            for own in range(cell.paths):
                path = new.paths[at, own]
                if cell.piece != blank:
                    rows = 1 + (new.endings[path.ending].count if path.ending >= 0 else 0)
                    if traced + rows > len(trace):
                        trace = np.concatenate((trace, trace))
                    traced = _record(path, cell.piece, time, new.endings, trace, traced)
                paths[active, own] = path
            active += 1
    return paths[0, : cells[0].paths if active else 0], trace


@kernel
def follow(trace: Table, last: int) -> Table:
    """One path's rows, in the order of time."""
    count, at = 0, last
    while at >= 0:
        count, at = count + 1, trace[at].before
    rows, at = np.empty(count, TRACE), last
    for row in range(count - 1, -1, -1):
        rows[row], at = trace[at], trace[at].before
    return rows
