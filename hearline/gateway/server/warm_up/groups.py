"""Sets of kernels that share nearly no code, so that each can be compiled in a process of its own.

A group calls its kernels with the types of real use. It takes the folder of the model.
"""

from collections.abc import Callable, Iterable
from pathlib import Path

from hearline.codecs import CODECS, SAMPLE_RATE, Codec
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


# In each, the slowest to compile come first, so that the processes end together.
# `methods` and `spotting` use kernels of `g729` and `search`, and so come well after them.
FOR_FILES: tuple[Group, ...] = (acoustics, search, utterance)
FOR_CALLS: tuple[Group, ...] = (g729, *FOR_FILES, rtp, gsm)
FOR_SERVING: tuple[Group, ...] = (g729, *FOR_FILES, rtp, spelling, gsm, enrollment, spotting)
FOR_OTHER_METHODS: tuple[Group, ...] = (g723, methods)
RARE: tuple[Group, ...] = (amr, *FOR_OTHER_METHODS)
ALL: tuple[Group, ...] = (amr, *FOR_SERVING, *FOR_OTHER_METHODS)
