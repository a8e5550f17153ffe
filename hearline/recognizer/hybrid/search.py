"""One pass of the decoder over an utterance, with the scores that its sentences are measured against."""

from dataclasses import replace
from typing import Any

import numpy as np

from hearline.compiled import Floats, Ints, Table, flat_kernel, flat_subroutine, subroutine
from hearline.grammar import GARBAGE_TOKEN
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.hybrid.background import weigh
from hearline.recognizer.hybrid.confidence import SearchResult
from hearline.recognizer.hybrid.decoder import Decoder, SearchOptions
from hearline.recognizer.hybrid.foreground import rows_of
from hearline.recognizer.hybrid.search_graph import ARC, NODE
from hearline.recognizer.hybrid.tasks import HybridTask
from hearline.recognizer.hybrid.token_passing import DONE, NO_MATCH, RUN, TOKEN, WORD_END, advance, leader
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.topology import GARBAGE_COLUMN, SILENCE_STATE, STATES_PER_PHONE
from hearline.structures import ADDRESS, Structure, array_at, record_at

# In misfit for each frame of speech.
_HOPELESS, _PROMISING = 3.6, 1.5
_STEADYING_FRAMES = 8
_FRAMES_TO_JUDGE = 20
_DEEPEST_STATE = 24

SEARCH = np.dtype(
    [
        *((name, ADDRESS) for name in ("nodes", "arcs", "final", "goes_on", "runs", "tokens", "ends")),
        *((name, np.int64) for name in ("node_count", "arc_count", "boundaries", "token_room", "end_room")),
        ("end", np.int64),  # of the frames that have been searched
        ("all_noise", np.float64),
        ("all_garbage", np.float64),
        ("has_garbage", np.bool_),
        ("is_mixed", np.bool_),  # its scores need columns that Python adds
    ],
    align=True,
)


def search_options(options: ListenOptions, task: HybridTask) -> SearchOptions:
    usual, width = SearchOptions(), options.speed_vs_accuracy - 0.5
    if task.graph.mixed:
        # The network is less sure of other languages, and a second pass only chooses among the runners-up.
        usual = replace(
            usual, beam=usual.beam * (2 if options.n_best == 1 else 1), lattice_beam=2 * usual.lattice_beam
        )
    insistence = 10 if options.insistent else 1
    # The runners-up to clear speech lie far behind it.
    beam = usual.beam * 3**width * (1 if options.n_best == 1 else 4) * insistence
    return SearchOptions(
        beam=beam,
        max_active=round(usual.max_active * 25**width * insistence),
        # Several sentences may have one meaning, and count as one.
        per_state=min(usual.per_state * options.n_best, _DEEPEST_STATE),
        lattice_beam=usual.lattice_beam if options.n_best == 1 else beam,
    )


@flat_kernel
def _count(address: int, scores: Floats) -> None:
    """Of rows that the decoder has taken."""
    search = record_at(address, SEARCH)
    search.end += len(scores)
    for row in range(len(scores)):
        search.all_noise += scores[row, SILENCE_STATE]
        if search.has_garbage:
            search.all_garbage += max(scores[row, GARBAGE_COLUMN], scores[row, SILENCE_STATE])


@subroutine
def search_to(address: int, foreground: Any, frame: int, weighted: Floats, fresh: Table, heads: Ints) -> bool:
    """False if it stopped short, and `Search.advance` must go on. The arrays are scratch."""
    search = record_at(address, SEARCH)
    if search.is_mixed or search.end < foreground.first or len(heads) < search.node_count * STATES_PER_PHONE:
        return False
    nodes, arcs = (
        array_at(search.nodes, search.node_count, NODE),
        array_at(search.arcs, search.arc_count, ARC),
    )
    runs, tokens = array_at(search.runs, 1, RUN), array_at(search.tokens, search.token_room, TOKEN)
    ends, outcome = array_at(search.ends, search.end_room, WORD_END), DONE
    while search.end < frame and outcome == DONE:
        rows, before = weighted[: frame - search.end], runs[0].frame
        _, _, scores, marks = rows_of(foreground, search.end)
        weigh(scores[: len(rows)], marks, rows)
        outcome = advance(runs, nodes, arcs, tokens, ends, fresh, heads, rows)
        _count(address, rows[: runs[0].frame - before])
    return outcome == DONE


@flat_subroutine
def match_of(search: Any, speech_frames: int) -> int:
    match, fit = leader(
        array_at(search.runs, 1, RUN),
        array_at(search.nodes, search.node_count, NODE),
        array_at(search.tokens, search.token_room, TOKEN),
        array_at(search.final, search.boundaries, np.float32),
        array_at(search.goes_on, search.boundaries, np.bool_),
    )
    is_hopeless = -fit > _HOPELESS * (speech_frames + _STEADYING_FRAMES)
    return NO_MATCH if is_hopeless and not search.has_garbage else match


class Search(Structure):
    def __init__(
        self, settings: ModelSettings, task: HybridTask, options: SearchOptions, origin: int
    ) -> None:
        super().__init__(SEARCH)
        self.origin, self._task, graph, fields = origin, task, task.graph, self.fields
        self._decoder = Decoder(graph, task.log_weights, options, settings.topology.skip_penalty)
        fields.end, fields.all_garbage = origin, -settings.topology.word_penalty
        fields.has_garbage, fields.is_mixed = graph.has_garbage, bool(graph.mixed)
        fields.node_count, fields.arc_count = len(graph.nodes), len(graph.arcs)
        fields.boundaries = len(graph.final)
        assert (graph.nodes.dtype, graph.arcs.dtype, graph.goes_on.dtype) == (NODE, ARC, np.dtype(bool))
        self.point("nodes", graph.nodes)
        self.point("arcs", graph.arcs)
        self.point("final", np.asarray(graph.final, np.float32))
        self.point("goes_on", graph.goes_on)
        self._point_to_decoder()

    def _point_to_decoder(self) -> None:
        runs, tokens, ends = self._decoder.tables
        self.point("runs", runs)
        self.point("tokens", tokens)
        self.point("ends", ends)
        self.fields.token_room, self.fields.end_room = len(tokens), len(ends)

    @property
    def end(self) -> int:
        return int(self.fields.end)

    def set_beams(self, options: SearchOptions) -> None:
        self._decoder.set_beams(options)

    def advance(self, scores: Floats) -> None:
        try:
            self._decoder.advance(scores)
        finally:
            self._point_to_decoder()
        _count(self.address, scores)

    def is_promising(self, speech_frames: int) -> bool:
        """Whether there has been speech enough to tell, and it follows the grammar closely."""
        return speech_frames >= _FRAMES_TO_JUDGE and -self._decoder.leader()[1] < _PROMISING * speech_frames

    def leading_words(self) -> list[str]:
        return [each.word for each in self._decoder.leading_words() if each.word != GARBAGE_TOKEN]

    def result(self, most: int, speech_frames: int) -> SearchResult | None:
        """None if no sentence ends here."""
        sentences, wrong_length = self._decoder.endings(most)
        if not sentences:
            return None
        others = wrong_length, self.fields.all_noise, self.fields.all_garbage
        return SearchResult(sentences, speech_frames, self._task.log_weights, *others)
