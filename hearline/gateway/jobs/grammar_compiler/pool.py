"""Hands work to compiler processes, and fetches for them. All of it blocks, on the thread of a job."""

import contextlib
import logging
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any, TypeVar, cast

from hearline import subprocesses
from hearline.gateway.jobs.grammar_compiler import child, serialization
from hearline.gateway.jobs.grammar_compiler.watchdog import CHECK_SECONDS, Stalled, watched
from hearline.gateway.jobs.thread_pool import abandonment, release_slot
from hearline.grammar import Fetch, GrammarError, GrammarLoadError

log = logging.getLogger(__name__)

_MOST_COMPUTING = 2
_MOST_PROCESSES = 8
"""With those that wait for a grammar server."""
_IDLE_SECONDS = 30.0

_Value = TypeVar("_Value")


class _Compiler:
    def __init__(self) -> None:
        self.process = subprocesses.spawn(child.compile_for, os.getpid())
        self.expiry: threading.Timer | None = None

    def exchange(self, request: bytes, must_yield: Callable[[], bool]) -> tuple[int, Any]:
        assert self.process.stdin and self.process.stdout
        try:
            with watched(self.process, must_yield):
                serialization.send(self.process.stdin, request)
                reply = serialization.receive(self.process.stdout)
        except (EOFError, BrokenPipeError):
            raise GrammarError(
                "the process that was compiling it has ended, perhaps for lack of memory"
            ) from None
        return cast(tuple[int, Any], serialization.unpack(reply, yielding=True))

    def stop(self) -> None:
        with contextlib.suppress(BrokenPipeError), self.process:
            self.process.kill()


class _FairSemaphore:
    """A semaphore that is taken in the order of asking, and only by jobs whose caller is still there."""

    def __init__(self, count: int) -> None:
        self._free = count
        self._queue: list[object] = []
        self._changed = threading.Condition()

    @property
    def is_contended(self) -> bool:
        return len(self._queue) > self._free

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        is_abandoned, ticket = abandonment(), object()
        with self._changed:
            self._queue.append(ticket)
            try:
                while not is_abandoned() and self._queue.index(ticket) >= self._free:
                    self._changed.wait(CHECK_SECONDS)
                if is_abandoned():
                    raise CancelledError
                self._free -= 1
            finally:
                self._queue.remove(ticket)
                self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._free += 1
                self._changed.notify_all()


class Compilers:
    """The grammar layer's Elsewhere. Thread-safe."""

    def __init__(self, idle_seconds: float = _IDLE_SECONDS) -> None:
        self._idle_seconds = idle_seconds
        self._lock = threading.Lock()
        self._idle: list[_Compiler] = []
        self._processes = _FairSemaphore(_MOST_PROCESSES)
        self._computing = _FairSemaphore(_MOST_COMPUTING)

    def run(self, work: Callable[[Fetch | None], _Value], fetch: Fetch | None) -> _Value:
        release_slot()
        try:
            return self._run_once(work, fetch)
        except Stalled:
            log.warning("a compiler process has stopped working, and is replaced")
            self.close()  # Whatever stopped it may have stopped the idle ones too.
        return self._run_once(work, fetch)

    def close(self) -> None:
        for compiler in list(self._idle):
            self._expire(compiler)

    def _run_once(self, work: Callable[[Fetch | None], _Value], fetch: Fetch | None) -> _Value:
        job = serialization.pack((work, fetch is not None))
        with self._processes.held(), contextlib.ExitStack() as computing:
            computing.enter_context(self._computing.held())
            try:
                compiler = self._take()
            except OSError as error:
                log.warning("a large grammar is compiled beside the calls: no process starts: %s", error)
                return work(fetch)
            try:
                kind, content = self._run_on(compiler, job, fetch, computing)
            except BaseException:
                compiler.stop()
                raise
            self._give_back(compiler)
        if kind == child.FAILED:
            raise child.chained(content)
        return work(fetch) if kind == child.UNSENDABLE else cast(_Value, content)

    def _run_on(
        self, compiler: _Compiler, job: bytes, fetch: Fetch | None, computing: contextlib.ExitStack
    ) -> tuple[int, Any]:
        is_abandoned = abandonment()

        def must_yield() -> bool:
            """Otherwise it may finish: a grammar that outlasts every caller's patience must get cached."""
            return is_abandoned() and (self._computing.is_contended or self._processes.is_contended)

        kind, content = compiler.exchange(job, must_yield)
        while kind == child.FETCH:
            assert fetch
            computing.close()
            try:
                answer: object = fetch(content)
            except GrammarLoadError as error:
                answer = child.causes(error)
            except Exception as error:
                compiler.exchange(serialization.pack([GrammarError("the work is given up")]), must_yield)
                return child.FAILED, [error]
            computing.enter_context(self._computing.held())
            kind, content = compiler.exchange(serialization.pack(answer), must_yield)
        return kind, content

    def _take(self) -> _Compiler:
        while True:
            with self._lock:
                compiler = self._idle.pop() if self._idle else None
            if compiler is None:
                return _Compiler()
            if compiler.expiry:
                compiler.expiry.cancel()
            if compiler.process.poll() is None:
                return compiler
            compiler.stop()

    def _give_back(self, compiler: _Compiler) -> None:
        compiler.expiry = threading.Timer(self._idle_seconds, self._expire, [compiler])
        compiler.expiry.daemon = True
        with self._lock:
            self._idle.append(compiler)
            compiler.expiry.start()

    def _expire(self, compiler: _Compiler) -> None:
        with self._lock:
            if compiler not in self._idle:
                return
            self._idle.remove(compiler)
        if compiler.expiry:
            compiler.expiry.cancel()
        compiler.stop()
