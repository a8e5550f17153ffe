"""The second pass in this process, for the commands. Each model is loaded when it is first needed."""

import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.pulled import store
from hearline.recognizer.results import Hypothesis
from hearline.recognizer.second_pass.interface import SecondPass, Speech
from hearline.recognizer.second_pass.routing import ENGLISH, MODELS, route
from hearline.recognizer.task import Task

if TYPE_CHECKING:
    from hearline.recognizer.second_pass.model_pass import ModelPass


def pulled() -> list[str]:
    return [name for name in MODELS if store.installed(name)]


def load_pass(model: str, pronouncer: Pronouncer, threads: int = 1) -> "ModelPass[Any]":
    from hearline.recognizer.second_pass.ctc_pass import CtcSecondPass
    from hearline.recognizer.second_pass.whisper.second_pass import WhisperSecondPass

    folder = store.require(model, checksums=True)
    return (
        CtcSecondPass(folder, pronouncer, threads) if model == ENGLISH else WhisperSecondPass(folder, threads)
    )


class LocalSecondPass(SecondPass):
    def __init__(self, pronouncer: Pronouncer) -> None:
        self._pronouncer, self._lock = pronouncer, threading.Lock()
        self._loaded: dict[str, SecondPass] = {}

    @property
    def models(self) -> Sequence[str]:
        return pulled()

    def decode(
        self, speech: Speech, task: Task, first: Sequence[Hypothesis], n_best: int
    ) -> list[Hypothesis] | None:
        if (way := route(task, first, self.models)) is None:
            return None
        with self._lock:
            if way.model not in self._loaded:
                self._loaded[way.model] = load_pass(way.model, self._pronouncer)
        return self._loaded[way.model].decode(speech, way.task, way.first, n_best)
