"""MRCP's hotword mode: the spotter finds where a sentence is, and the decoder what it is."""

import math
from dataclasses import replace

from hearline.compiled import Floats
from hearline.recognizer import confidence
from hearline.recognizer.acoustics import NetworkState
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.decoder import Decoder
from hearline.recognizer.listener import Listener, ListenOptions
from hearline.recognizer.results import Hypothesis, Match, Progress, Word
from hearline.recognizer.search_graph import side_by_side
from hearline.recognizer.spotter import Find, Spotter
from hearline.recognizer.tasks import Task
from hearline.transcode.mel import MelAnalysis

_DOUBT_AMID_SPEECH = 4.0
"""In log odds. A caller mostly says a hotword by itself, and a false one cuts the prompt."""
_CLEAR_PAUSES = 0.8
_DOUBT_PER_CHOICE = 0.2
"""Times the log of the number of words: the more there are, the likelier that one fits by chance."""
_SPARE_SENTENCES = 12
_NO_GRAMMARS = Task((), side_by_side([]))


def hotword_confidence(find: Find, settings: ModelSettings, task: Task) -> float:
    choices = max(len(task.graph.words) - len(task.grammars), 1)
    amid_speech = max(1 - find.alone / _CLEAR_PAUSES, 0)
    doubt = _DOUBT_AMID_SPEECH * amid_speech + _DOUBT_PER_CHOICE * math.log(choices)
    return confidence.probability(find.log_odds(settings.spotting) - doubt)


class HotwordListener(Listener):
    """Once it is sure of a sentence, it counts what follows as silence, which ends the utterance."""

    def __init__(
        self,
        settings: ModelSettings,
        analysis: MelAnalysis,
        state: NetworkState,
        task: Task,
        options: ListenOptions,
    ) -> None:
        super().__init__(settings, analysis, state, _NO_GRAMMARS, options)
        self._wanted = task
        self._spotter = Spotter(task.graph, settings, keywords=False)
        self._best: tuple[Find, Floats] | None = None
        self.tap = self._spot

    def _spot(self, rows: Floats) -> None:
        self._weigh(self._spotter.advance(rows))

    def _weigh(self, finds: list[Find]) -> None:
        for find in finds:
            best = self._best[0] if self._best else None
            if best is None or self._confidence(find) > self._confidence(best) or self._extends(find, best):
                self._best = find, self._spotter.rows(find.start, find.end).copy()

    @staticmethod
    def _extends(find: Find, earlier: Find) -> bool:
        return find.start <= earlier.start and find.score > earlier.score

    def _confidence(self, find: Find) -> float:
        return hotword_confidence(find, self._settings, self._wanted)

    @property
    def progress(self) -> Progress:
        progress, enough = super().progress, self._options.hotword or 0.0
        if progress.speech_start is None:
            return progress
        if self._best and self._confidence(find := self._best[0]) >= enough:
            if self._spotter.may_grow(find) or any(
                each.start < find.end for each in self._spotter.unsettled()
            ):
                return replace(progress, match=Match.EXTENSIBLE)
            since = progress.heard - self._seconds(find.end)
            return replace(progress, match=Match.FINAL, silence=max(progress.silence, since))
        return replace(progress, match=Match.EXTENSIBLE if self._spotter.is_midway() else Match.NONE)

    def hypotheses(self) -> list[Hypothesis]:
        self._weigh(self._spotter.unsettled())
        if self._best is None:
            return []
        (find, rows), task, calibration = self._best, self._wanted, self._settings.calibration
        skip_penalty = self._settings.topology.skip_penalty
        decoder = Decoder(task.graph, task.log_weights, self._options.search(), skip_penalty)
        decoder.advance(rows)
        sentences = [
            each for each in decoder.sentences(self._options.n_best + _SPARE_SENTENCES) if each.words
        ]
        if not sentences:
            return []
        temperature = confidence.temperature(calibration, confidence.evidence(sentences[0], 0)[0])
        shares = confidence.shares([each.score for each in sentences], temperature)
        hypotheses = []
        for sentence, share in zip(sentences, shares, strict=True):
            words = tuple(
                Word(
                    word.word,
                    self._seconds(find.start + word.start),
                    self._seconds(find.start + word.end),
                    confidence.word_confidence(calibration, word, sentences, shares),
                )
                for word in sentence.words
            )
            hypotheses.append(
                Hypothesis(sentence.grammar_index, words, self._confidence(find) * share, share)
            )
        return hypotheses
