"""Sets of kernels that share nearly no code, so that each can be compiled in a process of its own.

A group calls its kernels with the types of real use. It takes the folder of the model.
"""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.gateway.rtp.dtmf import tones
from hearline.gateway.rtp.reader import reads_in_bulk
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.warm_up import acoustics, enrollment, search, spelling, spotting, utterance
from hearline.transcode import front_end
from hearline.transcode.mel import MelAnalysis

Group = Callable[[Path], None]

_GAP = SAMPLE_RATE // 10


def run(groups: Iterable[Group], model: Path) -> None:
    for group in groups:
        group(model)


def rtp(_: Path) -> None:
    tones.warm_up()
    if reads_in_bulk():
        from hearline.gateway.rtp.bulk_reader import BulkReader

        BulkReader[None](1).close()


def methods(model: Path) -> None:
    """Those of the front end that are not the default."""
    front_end.warm_up(MelAnalysis(ModelSettings.load(model).features))


def _codec(name: str, _: Path) -> None:
    if codec := CODECS.get(name):
        codec.decoder().conceal(_GAP)
        assert codec.parameter_reader
        codec.parameter_reader().conceal(_GAP)


g729, gsm, amr, g723 = (partial(_codec, name) for name in ("g729", "gsm", "amr", "g723"))


# In each, the slowest to compile come first, so that the processes end together.
# `methods` and `spotting` use kernels of `g729` and `search`, and so come well after them.
FOR_FILES: tuple[Group, ...] = (search, acoustics, utterance)
FOR_CALLS: tuple[Group, ...] = (g729, *FOR_FILES, rtp, gsm)
FOR_SERVING: tuple[Group, ...] = (g729, *FOR_FILES, rtp, spelling, gsm, enrollment, spotting)
FOR_OTHER_METHODS: tuple[Group, ...] = (g723, methods)
RARE: tuple[Group, ...] = (amr, *FOR_OTHER_METHODS)
ALL: tuple[Group, ...] = (amr, *FOR_SERVING, *FOR_OTHER_METHODS)
