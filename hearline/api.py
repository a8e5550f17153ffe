"""Hearline's public Python interface. Every other module is internal, and may change in any release."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from hearline.cli.grammars import load_spec, with_paths
from hearline.codecs import codec_named
from hearline.codecs.files import read_audio
from hearline.errors import HearlineError
from hearline.evaluation.link import Link
from hearline.grammar import ActiveGrammar, activate
from hearline.mrcp.speechrecog.grammar_warnings import warnings_of
from hearline.recognizer.interface import MAX_N_BEST, ListenOptions
from hearline.recognizer.interpretation import interpret_text
from hearline.recognizer.models import Models
from hearline.recognizer.thresholds import SecondPassMode
from hearline.transcode.methods import DEFAULT_METHODS, FeaturePath, Methods

__all__ = ["HearlineError", "Recognizer", "parse"]

_Place = str | os.PathLike[str]


def _load(grammar: _Place | Sequence[_Place], lexicons: bool) -> list[ActiveGrammar]:
    places = [grammar] if isinstance(grammar, str | os.PathLike) else grammar
    specs = [os.fspath(place) for place in places]
    return [part for spec in specs for part in activate(spec, load_spec(spec, False, lexicons=lexicons))]


class Recognizer:
    """Holds a model: the shipped one, or the bundle in the folder `model`. Threads may share it."""

    def __init__(self, model: _Place | None = None) -> None:
        self._models = Models.load(None if model is None else Path(model))

    def recognize(
        self,
        audio: _Place | bytes,
        grammar: _Place | Sequence[_Place],
        *,
        threshold: float = 0.5,
        n_best: int = 1,
        features: FeaturePath = "auto",
        suppression: str = DEFAULT_METHODS.suppression,
        route: str = DEFAULT_METHODS.route,
        concealment: str = DEFAULT_METHODS.concealment,
        codec: str | None = None,
        loss: float = 0.0,
        burst: float = 1.0,
        seed: int = 0,
        second_pass: SecondPassMode = "auto",
        language: str | None = None,
    ) -> dict[str, Any]:
        """What `hearline recognize --json` prints, for an audio file or its content, with those options."""
        if not (0 <= threshold <= 1 and 1 <= n_best <= MAX_N_BEST):
            raise HearlineError(f"threshold must be from 0 to 1, and n_best from 1 to {MAX_N_BEST}")
        if not (0 <= loss <= 1 and 1 <= burst < math.inf and seed >= 0):
            raise HearlineError("loss must be from 0 to 1, burst at least 1, and seed at least 0")
        if features not in get_args(FeaturePath):
            raise HearlineError(
                f"features must be one of {', '.join(get_args(FeaturePath))}, not {features!r}"
            )
        if second_pass not in get_args(SecondPassMode):
            raise HearlineError(f"second_pass must be auto, always or off, not {second_pass!r}")
        methods = Methods.named(suppression, route, concealment)
        how = ListenOptions(features, n_best, methods=methods, second_pass=second_pass)
        link = Link(None if codec is None else codec_named(codec), loss, burst, seed)
        grammars = _load(grammar, lexicons=True)
        task = self._models.for_language().prepare_for_recordings(grammars, language)
        heard, lost = link.carry(read_audio(audio if isinstance(audio, bytes) else Path(audio)))
        result = self._models.for_language().recognize(heard, task, how, threshold, lost)
        return result.to_json() | {"warnings": list(map(with_paths, warnings_of(grammars)))}


def parse(text: str, grammar: _Place | Sequence[_Place], language: str | None = None) -> dict[str, Any]:
    """What `hearline parse --json` prints, for a sentence or a run of keys."""
    return interpret_text(_load(grammar, lexicons=False), text, language=language).to_json()
