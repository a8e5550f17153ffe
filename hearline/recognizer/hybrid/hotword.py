"""MRCP's hotword mode: the spotter finds where a sentence is, and the decoder what it is."""

import math
from dataclasses import replace

from hearline.compiled import Floats
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.hybrid import confidence
from hearline.recognizer.hybrid.search import Search, search_options
from hearline.recognizer.hybrid.spotter import Detection, Spotter
from hearline.recognizer.hybrid.stream import HybridStream
from hearline.recognizer.hybrid.tasks import HybridTask
from hearline.recognizer.results import Hypothesis, Match, Progress

_DOUBT_AMID_SPEECH = 4.0
"""In log odds. A caller mostly says a hotword by itself, and a false one cuts the prompt."""
_CLEAR_PAUSES = 0.8
_DOUBT_PER_CHOICE = 0.2
"""Times the log of the number of words: the more there are, the likelier that one fits by chance."""
_SPARE_SENTENCES = 12
_SPARE_FRAMES = 6
"""Of speech beside a hotword that is said alone: less than another word."""


def hotword_confidence(detection: Detection, settings: ModelSettings, task: HybridTask) -> float:
    choices = max(len(task.graph.words) - len(task.grammars), 1)
    amid_speech = max(1 - detection.alone / _CLEAR_PAUSES, 0)
    doubt = _DOUBT_AMID_SPEECH * amid_speech + _DOUBT_PER_CHOICE * math.log(choices)
    return confidence.probability(detection.log_odds(settings.spotting) - doubt)


class HotwordStream(HybridStream):
    """Once it is sure of a sentence, it counts what follows as silence, which ends the utterance."""

    def _start_over(self) -> None:
        super()._start_over()
        self._spotter: Spotter | None = None
        self._first = 0
        """The frame at which the spotter began."""
        self._best: tuple[Detection, Floats] | None = None

    def _keep_up(self, frame: int) -> None:
        self._spot_to(frame)
        self.fields.searched = frame

    def _spot_to(self, frame: int) -> Spotter:
        if self._spotter is None:
            self._spotter = Spotter(self._task.graph, self._settings, keywords=False)
            self._first = self._origin()
        spotter = self._spotter
        if (spotted := self._first + spotter.frames) < frame:
            self._weigh(spotter, spotter.advance(self._foreground.scores(spotted, frame)))
        return spotter

    def _weigh(self, spotter: Spotter, detections: list[Detection]) -> None:
        for detection in detections:
            best = self._best[0] if self._best else None
            if (
                best is None
                or self._confidence(detection) > self._confidence(best)
                or self._extends(detection, best)
            ):
                self._best = detection, spotter.rows(detection.start, detection.end).copy()

    @staticmethod
    def _extends(detection: Detection, earlier: Detection) -> bool:
        return detection.start <= earlier.start and detection.score > earlier.score

    def _confidence(self, detection: Detection) -> float:
        return hotword_confidence(detection, self._settings, self._task)

    @property
    def progress(self) -> Progress:
        progress, spotter = super().progress, self._spotter
        if progress.speech_start is None or spotter is None:
            return progress
        sure = self._confidence(self._best[0]) if self._best else 0.0
        if self._best and progress.faint:
            # The prompt's echo may name the hotword, but says more than that.
            detection = self._best[0]
            is_alone = self._endpointer.speech_frames <= detection.end - detection.start + _SPARE_FRAMES
            return progress._replace(match=Match.FINAL, confidence=sure) if is_alone else progress
        if self._best and sure >= (self._options.hotword or 0.0):
            detection = self._best[0]
            if spotter.may_grow(detection) or any(each.start < detection.end for each in spotter.unsettled()):
                return progress._replace(match=Match.EXTENSIBLE)
            since = progress.heard - self._seconds(self._first + detection.end)
            return progress._replace(match=Match.FINAL, silence=max(progress.silence, since))
        return progress._replace(match=Match.EXTENSIBLE if spotter.is_midway() else Match.NONE)

    def hypotheses(self) -> list[Hypothesis]:
        spotter = self._spot_to(self._frames)
        self._weigh(spotter, spotter.unsettled())
        if self._best is None:
            return []
        detection, rows = self._best
        search = Search(
            self._settings,
            self._task,
            search_options(self._options, self._task),
            self._first + detection.start,
        )
        search.advance(rows)
        found = search.result(self._options.n_best + _SPARE_SENTENCES, 0)
        if not found or not (sentences := [each for each in found.sentences if each.words]):
            return []
        rated = confidence.rate(
            self._task.calibration_for(sentences[0]),
            replace(found, sentences=sentences),
            lambda frame: self._seconds(search.origin + frame),
            self._confidence(detection),
        )
        return self._gaps.discounted(rated)
