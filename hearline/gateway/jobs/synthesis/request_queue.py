"""The sentences that are wanted, the most urgent first, and the audio of those already spoken."""

import contextlib
import threading
import time
from concurrent.futures import Future, InvalidStateError
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from cachetools import LRUCache

from hearline.compiled import Pcm
from hearline.synthesis.errors import SynthesisError
from hearline.synthesis.items import Sentence
from hearline.synthesis.voices import Voice

MAX_REQUESTS = 1000
_ENTRY_BYTES = 2000
"""About what a cached sentence takes beside its audio."""
_SPARE_SECONDS = 2.0
"""Work that is not due for this long gives way to work that is due now."""


class Work(NamedTuple):
    sentence: Sentence
    voice: Voice
    rate: int


@dataclass(eq=False)
class Request:
    work: Work
    due: float
    futures: set["Future[Pcm]"] = field(default_factory=set)
    is_taken: bool = False


class RequestQueue:
    """Thread-safe. Futures are completed outside the lock, since their callbacks may submit more."""

    def __init__(self, cache_bytes: int) -> None:
        self._cache = LRUCache[Work, Pcm](cache_bytes, _size)
        self._requests: dict[Work, Request] = {}
        self._changed = threading.Condition()
        self.is_closed = False

    def add(self, work: Work, needed_in: float) -> "Future[Pcm]":
        """Raises SynthesisError if there is no room."""
        future, due = Future[Pcm](), time.monotonic() + needed_in
        with self._changed:
            if (pcm := self._cache.get(work)) is not None:
                future.set_result(pcm)
                return future
            if self.is_closed:
                raise SynthesisError("the server is stopping")
            if work not in self._requests and len(self._requests) >= MAX_REQUESTS:
                raise SynthesisError(f"the limit of {MAX_REQUESTS:,} sentences are waiting to be synthesised")
            request = self._requests.setdefault(work, Request(work, due))
            request.due = min(request.due, due)
            request.futures.add(future)
            self._changed.notify()
        future.add_done_callback(partial(self._withdraw, request))
        return future

    def _withdraw(self, request: Request, future: "Future[Pcm]") -> None:
        with self._changed:
            request.futures.discard(future)
            if not request.futures and self._requests.get(request.work) is request:
                del self._requests[request.work]

    def _most_urgent(self) -> Request | None:
        waiting = (request for request in self._requests.values() if not request.is_taken)
        return min(waiting, key=lambda request: request.due, default=None)

    def take(self, seconds: float) -> Request | None:
        with self._changed:
            self._changed.wait_for(lambda: self.is_closed or self._most_urgent(), seconds)
            if request := self._most_urgent():
                request.is_taken = True
            return request

    def should_stop(self, request: Request) -> bool:
        with self._changed:
            now = time.monotonic()
            other = self._most_urgent() if request.due > now + _SPARE_SECONDS else None
            return not request.futures or (other is not None and other.due <= now)

    def put_back(self, request: Request) -> None:
        with self._changed:
            request.is_taken = False
            self._changed.notify()

    def finish(self, request: Request, outcome: Pcm | SynthesisError) -> None:
        with self._changed:
            if not isinstance(outcome, SynthesisError):
                outcome.flags.writeable = False
                if _size(outcome) <= self._cache.maxsize:
                    self._cache[request.work] = outcome
            if self._requests.get(request.work) is request:
                del self._requests[request.work]
            futures = list(request.futures)
        for future in futures:
            with contextlib.suppress(InvalidStateError):
                if isinstance(outcome, SynthesisError):
                    future.set_exception(outcome)
                else:
                    future.set_result(outcome)

    def close(self) -> None:
        with self._changed:
            self.is_closed = True
            requests = list(self._requests.values())
            self._changed.notify_all()
        for request in requests:
            self.finish(request, SynthesisError("the server is stopping"))


def _size(pcm: Pcm) -> int:
    return pcm.nbytes + _ENTRY_BYTES
