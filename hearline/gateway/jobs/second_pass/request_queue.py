"""The work that waits for a second-pass process. Calls come first, if they can be on time."""

import threading
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from hearline.gateway.jobs.second_pass.messages import Work
from hearline.recognizer.task import Task

_OVERHEAD_SECONDS = 1.3
"""A run costs as much as this much more audio."""
_USUAL_SPEED, _SMOOTHING = 0.1, 0.2
_MOST_WAITING = 4096


@dataclass(eq=False)
class Request:
    work: Work
    seconds: float
    """Of audio."""
    task: Task | None = None
    is_live: bool = False
    """A caller is waiting. Other work is stopped for it, and begun again afterwards."""
    future: Future[Any] = field(default_factory=Future)
    """It stays pending while the work runs, so cancelling it stops the work too."""


class RequestQueue:
    """Thread-safe."""

    def __init__(self, deadline: float) -> None:
        self.processes = 0
        """That are ready for work."""
        self._deadline, self._speed = deadline, _USUAL_SPEED
        self._changed = threading.Condition()
        self._live, self._others = deque[Request](), deque[Request]()
        self._running: set[Request] = set()

    @property
    def has_live(self) -> bool:
        with self._changed:
            return len(self._running) >= self.processes and any(not each.future.done() for each in self._live)

    def count_process(self, change: int) -> None:
        """With none left, whoever waits for one gives up at once."""
        with self._changed:
            self.processes += change
            stranded = [] if self.processes else [*self._live, *self._others]
        for request in stranded:
            request.future.cancel()

    def add(self, request: Request, must_be_on_time: bool) -> bool:
        """False if the queue is full."""
        with self._changed:
            self._live = deque(each for each in self._live if not each.future.done())
            self._others = deque(each for each in self._others if not each.future.done())
            ahead = [
                each for each in (*self._running, *self._live) if each.is_live and not each.future.done()
            ]
            wait = sum(map(self._cost, ahead)) / max(self.processes, 1)
            if (
                must_be_on_time
                and len(ahead) >= self.processes
                and wait + self._cost(request) > self._deadline
            ):
                return False
            if len(self._live) + len(self._others) >= _MOST_WAITING:
                return False
            (self._live if request.is_live else self._others).append(request)
            self._changed.notify()
            return True

    def take(self, timeout: float) -> Request | None:
        with self._changed:
            self._changed.wait_for(lambda: self._live or self._others, timeout)
            while waiting := self._live or self._others:
                if not (request := waiting.popleft()).future.done():
                    self._running.add(request)
                    return request
            return None

    def finish(self, request: Request, took: float | None = None) -> None:
        """`took` is given for a whole run of the model. A request that is still pending is begun again."""
        with self._changed:
            self._running.discard(request)
            if took is not None:
                self._speed += _SMOOTHING * (took / (request.seconds + _OVERHEAD_SECONDS) - self._speed)
            if not request.future.done():
                self._others.appendleft(request)
                self._changed.notify()

    def _cost(self, request: Request) -> float:
        return self._speed * (request.seconds + _OVERHEAD_SECONDS)
