"""One pass of the decoder over an utterance, with the scores that its sentences are measured against."""

import numpy as np

from hearline.compiled import Floats
from hearline.grammar import GARBAGE_TOKEN
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.hybrid.confidence import SearchResult
from hearline.recognizer.hybrid.decoder import Decoder, SearchOptions
from hearline.recognizer.hybrid.tasks import HybridTask
from hearline.recognizer.results import Match
from hearline.recognizer.topology import GARBAGE_COLUMN, SILENCE_STATE

# In misfit for each frame of speech.
_HOPELESS, _PROMISING = 3.6, 1.5
_STEADYING_FRAMES = 8
_FRAMES_TO_JUDGE = 20


class Search:
    def __init__(
        self, settings: ModelSettings, task: HybridTask, options: SearchOptions, origin: int
    ) -> None:
        self.origin = self.end = origin
        """The frames that have been searched."""
        self._task = task
        self._decoder = Decoder(task.graph, task.log_weights, options, settings.topology.skip_penalty)
        self._all_garbage = -settings.topology.word_penalty
        self._all_noise = 0.0

    def set_beams(self, options: SearchOptions) -> None:
        self._decoder.set_beams(options)

    def advance(self, scores: Floats) -> None:
        self._all_noise += sum(scores[:, SILENCE_STATE].tolist())
        if self._task.graph.has_garbage:
            best = np.maximum(scores[:, GARBAGE_COLUMN], scores[:, SILENCE_STATE])
            self._all_garbage += float(best.sum(dtype=float))
        self._decoder.advance(scores)
        self.end += len(scores)

    def match(self, speech_frames: int) -> Match:
        match, fit = self._decoder.leader()
        is_hopeless = -fit > _HOPELESS * (speech_frames + _STEADYING_FRAMES)
        return Match.NONE if is_hopeless and not self._task.graph.has_garbage else match

    def is_promising(self, speech_frames: int) -> bool:
        """Whether there has been speech enough to tell, and it follows the grammar closely."""
        return speech_frames >= _FRAMES_TO_JUDGE and -self._decoder.leader()[1] < _PROMISING * speech_frames

    def leading_words(self) -> list[str]:
        return [each.word for each in self._decoder.leading_words() if each.word != GARBAGE_TOKEN]

    def result(self, most: int, speech_frames: int) -> SearchResult | None:
        """None if no sentence ends here."""
        if not (sentences := self._decoder.sentences(most)):
            return None
        others = self._decoder.wrong_length_score(), self._all_noise, self._all_garbage
        return SearchResult(sentences, speech_frames, self._task.log_weights, *others)
