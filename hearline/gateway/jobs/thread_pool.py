"""Runs blocking jobs on threads, so that a slow job delays no other."""

import asyncio
import contextlib
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import TypeVar

# Threads share one interpreter lock, so starting many jobs at once would only starve the event loop. A job
# needs a slot to start. It gives it up when it waits for the network, or has shown itself to be slow.
_SLOTS = 2
_SLOW_SECONDS = 0.03
_SPARE_THREADS = 4

_current = threading.local()

_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False, slots=True)
class _Job:
    work: Callable[[], None]
    done: Callable[[], None]
    loop: asyncio.AbstractEventLoop

    def on_loop(self, callback: Callable[[], None]) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self.loop.call_soon_threadsafe(callback)


def release_slot() -> None:
    """For a job that is about to wait: let the next one start."""
    if release := getattr(_current, "release", None):
        release()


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

    def __init__(self, name: str, max_threads: int, slots: int = _SLOTS) -> None:
        self.running = 0
        self._name = name
        self._max_threads = max_threads
        self._slots = slots
        self._waiting: deque[_Job] = deque()
        self._in_slots: dict[_Job, asyncio.TimerHandle] = {}
        self._spare: list[queue.SimpleQueue[_Job | None]] = []
        self._closed = False

    def submit(self, work: Callable[[], None], done: Callable[[], None]) -> None:
        """Run `work` on a thread, then `done` on the loop, whether or not `work` raised."""
        self._waiting.append(_Job(work, done, asyncio.get_running_loop()))
        self._start_jobs()

    async def run(self, work: Callable[[], _Value]) -> _Value:
        """If this is cancelled, work that has begun still runs to its end."""
        outcome, done = Future[_Value](), asyncio.Event()

        def attempt() -> None:
            if outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(work())
                except BaseException as error:
                    outcome.set_exception(error)

        self.submit(attempt, done.set)
        try:
            await done.wait()
            return outcome.result()
        finally:
            outcome.cancel()

    def close(self) -> None:
        """Running jobs are left to finish unheeded: their threads do not keep the process alive."""
        self._closed = True
        self._waiting.clear()
        for timer in self._in_slots.values():
            timer.cancel()
        while self._spare:
            self._spare.pop().put(None)

    def _start_jobs(self) -> None:
        while self._waiting and len(self._in_slots) < self._slots and self.running < self._max_threads:
            if not self._spare and not self._add_thread():
                self._waiting[0].loop.call_later(_SLOW_SECONDS, self._start_jobs)
                return
            job = self._waiting.popleft()
            self.running += 1
            self._in_slots[job] = job.loop.call_later(_SLOW_SECONDS, self._free_slot, job)
            self._spare.pop().put(job)

    def _add_thread(self) -> bool:
        inbox: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        try:
            threading.Thread(target=self._serve, args=(inbox,), name=self._name, daemon=True).start()
        except RuntimeError:  # the system's limit on threads
            return False
        self._spare.append(inbox)
        return True

    def _free_slot(self, job: _Job) -> None:
        if timer := self._in_slots.pop(job, None):
            timer.cancel()
        self._start_jobs()

    def _finish(self, job: _Job, inbox: queue.SimpleQueue[_Job | None], reusable: bool) -> None:
        self.running -= 1
        if reusable and not self._closed and len(self._spare) < _SPARE_THREADS:
            self._spare.append(inbox)
        else:
            inbox.put(None)
        if not self._closed:
            self._free_slot(job)
            job.done()

    def _serve(self, inbox: queue.SimpleQueue[_Job | None]) -> None:
        while self._run(inbox.get(), inbox):
            pass

    def _run(self, job: _Job | None, inbox: queue.SimpleQueue[_Job | None]) -> bool:
        if job is None:
            return False
        _current.release = lambda: job.on_loop(lambda: self._free_slot(job))
        returned = False
        try:
            job.work()
            returned = True
        finally:
            _current.release = None
            job.on_loop(lambda: self._finish(job, inbox, returned))
        return True
