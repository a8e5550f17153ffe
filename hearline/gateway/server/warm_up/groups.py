"""Sets of kernels that share nearly no code, so that each can be compiled in a process of its own.

A group calls its kernels with the types of real use. It takes the folder of the model.
"""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from hearline.codecs import CODECS, SAMPLE_RATE, Codec
from hearline.gateway.rtp.dtmf import tones
from hearline.gateway.rtp.reader import reads_in_bulk
from hearline.recognizer.hybrid.acoustics import AcousticModel
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.hybrid.endpoint import Endpointer
from hearline.recognizer.hybrid.engine import one_word_grammar, warm_up_search
from hearline.recognizer.hybrid.foreground import Foreground
from hearline.recognizer.hybrid.levels import LevelMeter
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.hybrid.search_graph import SearchGraph
from hearline.recognizer.hybrid.spotter import Spotter
from hearline.recognizer.hybrid.tasks import TaskBuilder
from hearline.recognizer.enrollment import warping
from hearline.recognizer.hybrid.topology import OUTPUT_COUNT, SCORE_COUNT
from hearline.transcode import front_end
from hearline.transcode.mel import BINS, MelAnalysis

Group = Callable[[Path], None]

_GAP = SAMPLE_RATE // 10


def run(groups: Iterable[Group], model: Path) -> None:
    for group in groups:
        group(model)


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


def templates(_: Path) -> None:
    warping.warm_up()


def rtp(_: Path) -> None:
    tones.warm_up()
    if reads_in_bulk():
        from hearline.gateway.rtp.bulk_reader import BulkReader

        BulkReader[None](1).close()


def g729(_: Path) -> None:
    _decode_and_read(CODECS["g729"])


def gsm(_: Path) -> None:
    _decode_and_read(CODECS["gsm"])


def amr(_: Path) -> None:
    _decode_and_read(CODECS["amr"])


def methods(model: Path) -> None:
    """Those of the front end that are not the default."""
    front_end.warm_up(MelAnalysis(ModelSettings.load(model).features))


def g723(_: Path) -> None:
    if codec := CODECS.get("g723"):
        _decode_and_read(codec)


def _decode_and_read(codec: Codec) -> None:
    codec.decoder().conceal(_GAP)
    assert codec.parameter_reader
    codec.parameter_reader().conceal(_GAP)


def _graph(model: Path) -> SearchGraph:
    tasks = TaskBuilder(ModelSettings.load(model), Pronouncer.load(model))
    return tasks.prepare([one_word_grammar()], None).graph


# In each, the slowest to compile come first, so that the processes end together.
# `methods` and `spotting` use kernels of `g729` and `search`, and so come well after them.
FOR_FILES: tuple[Group, ...] = (acoustics, search, utterance)
FOR_CALLS: tuple[Group, ...] = (g729, *FOR_FILES, rtp, gsm)
FOR_SERVING: tuple[Group, ...] = (g729, *FOR_FILES, rtp, spelling, gsm, templates, spotting)
FOR_OTHER_METHODS: tuple[Group, ...] = (g723, methods)
RARE: tuple[Group, ...] = (amr, *FOR_OTHER_METHODS)
ALL: tuple[Group, ...] = (amr, *FOR_SERVING, *FOR_OTHER_METHODS)
