"""A second pass whose model is loaded in this process."""

import threading
from abc import abstractmethod
from collections.abc import Sequence
from typing import Generic, Protocol, TypeVar

from cachetools import LRUCache
from onnxruntime import RunOptions

from hearline.recognizer.results import Hypothesis
from hearline.recognizer.second_pass.grammar_data import GrammarData, GrammarUse
from hearline.recognizer.second_pass.interface import SecondPass, Speech
from hearline.recognizer.task import Task

CACHE_BYTES = 128 * 2**20


class _Sized(Protocol):
    nbytes: int


Prepared = TypeVar("Prepared", bound=_Sized)


class ModelPass(SecondPass, Generic[Prepared]):
    """Thread-safe. It keeps the grammars that it has made ready."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # One that is larger than the cache has it to itself.
        self._grammars = LRUCache[str, Prepared](CACHE_BYTES, lambda each: min(each.nbytes, CACHE_BYTES))

    def kept(self, digest: str) -> Prepared | None:
        with self._lock:
            return self._grammars.get(digest)

    def prepare(self, data: GrammarData) -> Prepared:
        if (grammar := self.kept(data.digest)) is None:
            grammar = self._build(data)
            with self._lock:
                self._grammars[data.digest] = grammar
        return grammar

    def decode(
        self, speech: Speech, task: Task, first: Sequence[Hypothesis], n_best: int
    ) -> list[Hypothesis] | None:
        grammars = [self.prepare(GrammarData.of(each.grammar)) for each in task.grammars]
        return self.decode_with(speech, grammars, GrammarUse.all_of(task), first, n_best)

    @abstractmethod
    def warm_up(self) -> None: ...

    @abstractmethod
    def _build(self, data: GrammarData) -> Prepared: ...

    @abstractmethod
    def decode_with(
        self,
        speech: Speech,
        grammars: Sequence[Prepared],
        uses: Sequence[GrammarUse],
        first: Sequence[Hypothesis],
        n_best: int,
        run: RunOptions | None = None,
    ) -> list[Hypothesis] | None:
        """Raises InterruptedError once `run.terminate` is set."""
