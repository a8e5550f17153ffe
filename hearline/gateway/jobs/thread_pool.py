"""Runs blocking jobs on threads, so that a slow job delays no other."""

import asyncio
import contextlib
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

# Threads share one interpreter lock, so starting many jobs at once would only starve the event loop. A job
# stops counting against this number when it waits for the network, or when it has shown itself to be slow.
_AT_ONCE = 2
_SLOW_SECONDS = 0.03
_SPARE_THREADS = 4

_current = threading.local()


@dataclass(frozen=True, eq=False, slots=True)
class _Job:
    work: Callable[[], None]
    done: Callable[[], None]


def step_aside() -> None:
    """For a job that is about to wait: let the next one start."""
    if leave := getattr(_current, "leave", None):
        leave()


@contextlib.contextmanager
def abandoned_when(condition: Callable[[], bool]) -> Iterator[None]:
    """For a job whose caller may leave. Long steps within it ask `abandonment`, and give way to others."""
    _current.is_abandoned = condition
    try:
        yield
    finally:
        _current.is_abandoned = None


def abandonment() -> Callable[[], bool]:
    """Tells, on any thread, whether the caller of this thread's job has left."""
    return getattr(_current, "is_abandoned", None) or (lambda: False)


class ThreadPool:
    """Its methods are for the event loop's thread."""

    def __init__(self, name: str, max_threads: int) -> None:
        self.running = 0
        self._name = name
        self._max_threads = max_threads
        self._loop = asyncio.get_running_loop()
        self._waiting: deque[_Job] = deque()
        self._fresh: dict[_Job, asyncio.TimerHandle] = {}
        self._spare: list[queue.SimpleQueue[_Job | None]] = []
        self._closed = False

    def submit(self, work: Callable[[], None], done: Callable[[], None]) -> None:
        """Run `work` on a thread, then `done` on the loop, whether or not `work` raised."""
        self._waiting.append(_Job(work, done))
        self._start_jobs()

    def close(self) -> None:
        """Running jobs are left to finish unheeded: their threads do not keep the process alive."""
        self._closed = True
        self._waiting.clear()
        for timer in self._fresh.values():
            timer.cancel()
        while self._spare:
            self._spare.pop().put(None)

    def _start_jobs(self) -> None:
        while self._waiting and len(self._fresh) < _AT_ONCE and self.running < self._max_threads:
            if not self._spare and not self._add_thread():
                self._loop.call_later(_SLOW_SECONDS, self._start_jobs)
                return
            job = self._waiting.popleft()
            self.running += 1
            self._fresh[job] = self._loop.call_later(_SLOW_SECONDS, self._stop_counting, job)
            self._spare.pop().put(job)

    def _add_thread(self) -> bool:
        inbox: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        try:
            threading.Thread(target=self._serve, args=(inbox,), name=self._name, daemon=True).start()
        except RuntimeError:  # the system's limit on threads
            return False
        self._spare.append(inbox)
        return True

    def _stop_counting(self, job: _Job) -> None:
        if timer := self._fresh.pop(job, None):
            timer.cancel()
        self._start_jobs()

    def _finish(self, job: _Job, inbox: queue.SimpleQueue[_Job | None], reusable: bool) -> None:
        self.running -= 1
        if reusable and not self._closed and len(self._spare) < _SPARE_THREADS:
            self._spare.append(inbox)
        else:
            inbox.put(None)
        if not self._closed:
            self._stop_counting(job)
            job.done()

    def _serve(self, inbox: queue.SimpleQueue[_Job | None]) -> None:
        while self._run(inbox.get(), inbox):
            pass

    def _run(self, job: _Job | None, inbox: queue.SimpleQueue[_Job | None]) -> bool:
        if job is None:
            return False
        _current.leave = lambda: self._on_loop(lambda: self._stop_counting(job))
        returned = False
        try:
            job.work()
            returned = True
        finally:
            _current.leave = None
            self._on_loop(lambda: self._finish(job, inbox, returned))
        return True

    def _on_loop(self, callback: Callable[[], None]) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(callback)
