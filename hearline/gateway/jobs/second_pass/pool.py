"""A worker's second-pass processes. A thread drives each, and starts it again when it ends."""

import asyncio
import contextlib
import logging
import threading
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import CancelledError, InvalidStateError
from pathlib import Path
from typing import Any, Literal, cast

from cachetools import LRUCache

from hearline.compiled import Floats
from hearline.errors import HearlineError
from hearline.gateway.jobs.second_pass.messages import SEND_GRAMMARS, Decode, Ready, Score, Transcribe
from hearline.gateway.jobs.second_pass.process import Process
from hearline.gateway.jobs.second_pass.request_queue import Request, RequestQueue
from hearline.gateway.jobs.thread_pool import release_slot
from hearline.recognizer.local_second_pass import pulled
from hearline.recognizer.pulled import store
from hearline.recognizer.results import Hypothesis, Word
from hearline.recognizer.second_pass.grammar_data import GrammarData, GrammarUse
from hearline.recognizer.second_pass.interface import SecondPass, Speech
from hearline.recognizer.second_pass.routing import MODELS, route
from hearline.recognizer.second_pass.transcript import Vocabulary
from hearline.recognizer.task import Task

log = logging.getLogger(__name__)

Outcome = Literal["answered", "not_needed", "dropped", "late", "queue_full", "failed", "unavailable"]

_CHECK_SECONDS = 1.0
_START_SECONDS, _RUN_SECONDS = 300, 60
"""A process that takes longer is stuck."""
_RETRY_SECONDS = 30
_UPLOAD_SECONDS = 60
"""How long a recording may wait behind calls."""
_LARGE_GRAMMAR_TOKENS = 500


class Unavailable(HearlineError):
    """The second pass is starting, has died, or has no time."""


class SecondPassPool(SecondPass):
    """Thread-safe. It follows the models' folder, so a pull or a removal needs no restart."""

    def __init__(self, bundle: Path, processes: int, threads: int, deadline: float) -> None:
        self.deadline = deadline
        self._expected: Sequence[str] = ()
        """The models that were installed when a thread last looked."""
        self.loaded: Sequence[str] = ()
        self.vocabulary: Vocabulary | None = None
        self._bundle, self._threads = bundle, threads
        self._queue = RequestQueue(deadline)
        self._lock = threading.Lock()
        self._outcomes = Counter[Outcome]()
        self._announced = LRUCache[str, bool](256)
        self._processes: set[Process] = set()
        self._closed, self._settled = threading.Event(), threading.Event()
        for _ in range(processes):
            threading.Thread(target=self._drive, name="hearline-second-pass", daemon=True).start()

    @property
    def models(self) -> Sequence[str]:
        return pulled()

    def may_hear(self, task: Task) -> bool:
        """Whether a model that is installed speaks the language of any of its grammars."""
        return any(route(Task((each,)), (), self._expected) for each in task.grammars)

    @property
    def processes(self) -> int:
        return self._queue.processes

    def wait_for_start(self) -> None:
        """Until a process is ready, or it is clear that none will be."""
        self._settled.wait()

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            self._settled.set()
            for process in self._processes:
                process.kill()

    def count(self, outcome: Outcome) -> None:
        with self._lock:
            self._outcomes[outcome] += 1

    def outcomes(self) -> Counter[Outcome]:
        with self._lock:
            return self._outcomes.copy()

    def announce(self, task: Task) -> None:
        """A large grammar is made ready while its first caller speaks."""
        for at, each in enumerate(each.grammar for each in task.grammars):
            if len(each.word_graph().tokens) >= _LARGE_GRAMMAR_TOKENS and (
                way := route(task, [Hypothesis(at, (), 1.0)], self.loaded)
            ):
                with self._lock:
                    is_new, self._announced[each.digest] = each.digest not in self._announced, True
                if is_new:
                    work = Decode(way.model, GrammarUse.all_of(way.task))
                    self._queue.add(Request(work, 0, way.task), must_be_on_time=False)

    def submit(
        self, speech: Speech, task: Task, first: Sequence[Hypothesis], n_best: int, is_live: bool
    ) -> Request | Outcome:
        if not (self.processes and (way := route(task, first, self.loaded))):
            return "unavailable" if route(task, first, self._expected) else "not_needed"
        work = Decode(way.model, GrammarUse.all_of(way.task), speech, way.first, n_best)
        request = Request(work, speech.end - speech.start, way.task, is_live)
        # A transcript has no first pass to fall back on.
        return request if self._queue.add(request, is_live and not task.transcribes) else "queue_full"

    async def result(self, request: Request) -> list[Hypothesis] | None:
        """For a live utterance that has just ended. None once it is past the deadline."""
        transcribes = request.task and request.task.transcribes
        answered = asyncio.wrap_future(request.future)
        try:
            await asyncio.wait([answered], timeout=self.deadline + (request.seconds if transcribes else 0))
        except asyncio.CancelledError:
            request.future.cancel()
            self.count("dropped")
            raise
        return self._collect(request, 0)

    def decode(
        self, speech: Speech, task: Task, first: Sequence[Hypothesis], n_best: int
    ) -> list[Hypothesis] | None:
        release_slot()
        if isinstance(request := self.submit(speech, task, first, n_best, is_live=False), Request):
            return self._collect(request, _UPLOAD_SECONDS)
        self.count(request)
        return None

    def _collect(self, request: Request, seconds: float) -> list[Hypothesis] | None:
        found: list[Hypothesis] | None = None
        try:
            found = request.future.result(seconds)
            self.count("answered" if found else "not_needed")
        except TimeoutError:
            request.future.cancel()
            self.count("late")
        except CancelledError:
            self.count("failed")
        return found

    def log_probs(self, samples: Floats, rate: int) -> Floats:
        """For transcription. Blocks."""
        return cast(Floats, self._wait_for(Score(samples, rate)))

    def transcribe(self, language: str, phrases: Sequence[str], samples: Floats, rate: int) -> list[Word]:
        """With Whisper. Blocks."""
        return cast(list[Word], self._wait_for(Transcribe(language, phrases, samples, rate)))

    def _wait_for(self, work: Score | Transcribe) -> object:
        request = Request(work, len(work.samples) / work.rate)
        try:
            if self.processes and self._queue.add(request, must_be_on_time=False):
                return request.future.result(_UPLOAD_SECONDS)
        except TimeoutError:
            request.future.cancel()
            raise Unavailable("the model is busy with calls") from None
        except CancelledError:
            pass
        raise Unavailable("the model's process is not running; see the server's log")

    def _drive(self) -> None:
        while not self._closed.is_set():
            installed = _installation()
            self._expected = list(installed)
            if not installed:
                self._settled.set()
                self._closed.wait(_CHECK_SECONDS)
            elif not self._run_process(installed):
                self._settled.set()
                until = time.monotonic() + _RETRY_SECONDS
                while time.monotonic() < until and _installation() == installed and not self._closed.wait(1):
                    pass

    def _run_process(self, installed: dict[str, int]) -> bool:
        """Until it ends, or a model is pulled or removed. False if it never became ready."""
        was_ready = False
        try:
            with contextlib.ExitStack() as held:
                process = held.enter_context(contextlib.closing(Process(self._bundle, self._threads)))
                with self._lock:
                    self._processes.add(process)
                    self._announced.clear()
                held.callback(self._forget, process)
                if self._closed.is_set():
                    return True
                ready: Ready = process.reply(_START_SECONDS)
                if not ready.models:
                    raise OSError("; ".join(ready.faults))
                for fault in ready.faults:
                    log.warning("the second pass goes without a model: %s", fault)
                self.loaded, self.vocabulary, was_ready = ready.models, ready.vocabulary, True
                self._queue.count_process(1)
                held.callback(self._queue.count_process, -1)
                self._settled.set()
                log.info("the second pass is ready")
                while _installation() == installed:
                    if request := self._queue.take(_CHECK_SECONDS):
                        self._serve(process, request)
                    elif not process.is_alive:
                        raise EOFError
        except (OSError, EOFError) as error:
            if not self._closed.is_set():
                log.warning(
                    "the first pass answers alone for now: %s", str(error) or "the second pass has ended"
                )
        return was_ready

    def _forget(self, process: Process) -> None:
        with self._lock:
            self._processes.discard(process)

    def _serve(self, process: Process, request: Request) -> None:
        future, took = request.future, None

        def ask(grammars: Sequence[GrammarData]) -> Any:
            process.send((request.work, grammars))
            return process.reply(
                _RUN_SECONDS, lambda: future.done() or (not request.is_live and self._queue.has_live)
            )

        try:
            began, reply = time.monotonic(), ask(())
            if isinstance(reply, str) and reply == SEND_GRAMMARS and request.task:
                reply = ask([GrammarData.of(each.grammar) for each in request.task.grammars])
            elif reply is not None and not isinstance(reply, Exception):
                took = time.monotonic() - began
            if isinstance(reply, RuntimeError):
                log.error("the second pass failed: %s", reply)
                future.cancel()
            elif not isinstance(reply, InterruptedError):
                with contextlib.suppress(InvalidStateError):
                    future.set_result(reply)
        except BaseException:
            future.cancel()
            raise
        finally:
            self._queue.finish(request, took)


def _installation() -> dict[str, int]:
    """Each installed model has another number for each pull, since a pull replaces the folder."""
    numbers = {}
    for name in MODELS:
        with contextlib.suppress(OSError):
            if folder := store.installed(name):
                numbers[name] = folder.stat().st_ino
    return numbers
