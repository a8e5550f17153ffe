"""The second pass in this process, for the commands. Its model is loaded when it is first needed."""

import threading
from collections.abc import Sequence

from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.pulled import store
from hearline.recognizer.results import Hypothesis
from hearline.recognizer.second_pass.interface import SecondPass, Speech
from hearline.recognizer.task import Task

MODEL = "english"


class LocalSecondPass(SecondPass):
    def __init__(self, pronouncer: Pronouncer) -> None:
        self._pronouncer, self._lock = pronouncer, threading.Lock()
        self._loaded: SecondPass | None = None

    @property
    def is_installed(self) -> bool:
        return store.installed(MODEL) is not None

    def decode(
        self, speech: Speech, task: Task, first: Sequence[Hypothesis], n_best: int
    ) -> list[Hypothesis] | None:
        from hearline.recognizer.second_pass.ctc_pass import CtcSecondPass

        with self._lock:
            self._loaded = self._loaded or CtcSecondPass(
                store.require(MODEL, checksums=True), self._pronouncer
            )
        return self._loaded.decode(speech, task, first, n_best)
