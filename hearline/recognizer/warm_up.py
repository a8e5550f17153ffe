"""Each function calls one set of the recognizer's kernels, with the types of real use."""

from pathlib import Path

import numpy as np

from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.enrollment import warping
from hearline.recognizer.hybrid.acoustics import AcousticModel
from hearline.recognizer.hybrid.batch import deliver, front_end_tables, gather, inputs_ready, new_batch
from hearline.recognizer.hybrid.decoder import SearchOptions
from hearline.recognizer.hybrid.engine import one_word_grammar, warm_up_search
from hearline.recognizer.hybrid.foreground import Foreground
from hearline.recognizer.hybrid.levels import LevelMeter
from hearline.recognizer.hybrid.search import Search
from hearline.recognizer.hybrid.spotter import Spotter
from hearline.recognizer.hybrid.stream_state import STREAM
from hearline.recognizer.hybrid.tasks import HybridTask, TaskBuilder
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.topology import SCORE_COUNT
from hearline.structures import Structure
from hearline.transcode.front_end import FrontEnd
from hearline.transcode.mel import BINS, MelAnalysis


def acoustics(model: Path) -> None:
    settings = ModelSettings.load(model)
    AcousticModel(model, settings, np.zeros(settings.features.bands, np.float32))


def utterance(model: Path) -> None:
    settings = ModelSettings.load(model)
    analysis, batch, nothing = MelAnalysis(settings.features), new_batch(settings), np.zeros(0, np.int64)
    analysis.filtered(np.zeros((1, BINS), np.float32))
    FrontEnd(analysis).take()
    stream = Structure(STREAM)
    inputs_ready(stream.address, 1, 1, 1)
    gather(nothing, front_end_tables(analysis, settings.timing), batch)
    levels = LevelMeter(analysis, settings.timing.stack).measure(batch.inputs[:0])
    deliver(nothing, batch, np.zeros((0, SCORE_COUNT), np.float32), levels, levels)


def search(model: Path) -> None:
    settings, task = ModelSettings.load(model), _task(model)
    warm_up_search(task.graph)
    Search(settings, task, SearchOptions(), 0).advance(Foreground(settings.timing, 0.5, None).scores(0, 0))


def spotting(model: Path) -> None:
    spotter = Spotter(_task(model).graph, ModelSettings.load(model), keywords=False)
    spotter.advance(np.zeros((1, SCORE_COUNT), np.float32))


def spelling(model: Path) -> None:
    Pronouncer.load(model).warm_up()


def enrollment(_: Path) -> None:
    warping.warm_up()


def _task(model: Path) -> HybridTask:
    tasks = TaskBuilder(ModelSettings.load(model), Pronouncer.load(model))
    return tasks.prepare([one_word_grammar()])
