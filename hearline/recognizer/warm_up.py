"""Each function calls one set of the recognizer's kernels, with the types of real use."""

from pathlib import Path

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.enrollment import warping
from hearline.recognizer.hybrid.acoustics import AcousticModel
from hearline.recognizer.hybrid.endpoint import Endpointer
from hearline.recognizer.hybrid.engine import one_word_grammar, warm_up_search
from hearline.recognizer.hybrid.foreground import Foreground
from hearline.recognizer.hybrid.levels import LevelMeter
from hearline.recognizer.hybrid.search_graph import SearchGraph
from hearline.recognizer.hybrid.spotter import Spotter
from hearline.recognizer.hybrid.tasks import TaskBuilder
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.topology import OUTPUT_COUNT, SCORE_COUNT
from hearline.transcode import front_end
from hearline.transcode.mel import BINS, MelAnalysis

_GAP = SAMPLE_RATE // 10


def acoustics(model: Path) -> None:
    settings = ModelSettings.load(model)
    analysis = MelAnalysis(settings.features)
    features = front_end.FrontEnd(analysis)
    features.feed_silence(_GAP)
    features.take()
    analysis.filtered(np.zeros((1, BINS), np.float32))
    AcousticModel(model, settings, analysis.silence).scores(np.zeros((1, OUTPUT_COUNT), np.float32))


def utterance(model: Path) -> None:
    settings, zero = ModelSettings.load(model), np.zeros(1, np.float32)
    analysis, stack = MelAnalysis(settings.features), settings.timing.stack
    levels = LevelMeter(analysis, stack).measure(np.tile(analysis.silence, (1, stack)))
    foreground = Foreground(settings.timing, 0.5, None)
    foreground.add(np.zeros((1, SCORE_COUNT), np.float32), zero, levels, heard_speech=False)
    foreground.scores(0, 1)
    Endpointer(0.5).advance(*foreground.onsets(0), pause=1)


def search(model: Path) -> None:
    warm_up_search(_graph(model))


def spotting(model: Path) -> None:
    spotter = Spotter(_graph(model), ModelSettings.load(model), keywords=False)
    spotter.advance(np.zeros((1, SCORE_COUNT), np.float32))


def spelling(model: Path) -> None:
    Pronouncer.load(model).warm_up()


def enrollment(_: Path) -> None:
    warping.warm_up()


def _graph(model: Path) -> SearchGraph:
    tasks = TaskBuilder(ModelSettings.load(model), Pronouncer.load(model))
    return tasks.prepare([one_word_grammar()]).graph
