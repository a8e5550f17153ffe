"""The thread pools of the HTTP interface, which are apart from those of calls."""

import asyncio
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import TypeVar

from hearline.gateway.config.http import HttpOptions
from hearline.gateway.fetch import Fetcher
from hearline.gateway.http.responses import Refusal
from hearline.gateway.jobs.thread_pool import ThreadPool, abandoned_when
from hearline.grammar import Fetch

_TRANSCRIPTIONS_AT_ONCE = 8

_T = TypeVar("_T")

Loading = Callable[[Fetch], Callable[[], _T]]
"""Loads a request's grammars, and gives the rest of its work."""


class Jobs:
    """Few threads compute, since they share the interpreter with live calls. Any number may wait."""

    def __init__(self, fetcher: Fetcher, options: HttpOptions) -> None:
        self._fetcher = fetcher
        self._loaders = ThreadPool("hearline-http-load", options.workers + options.queue + options.streams)
        self.computing = ThreadPool("hearline-http", options.workers, slots=options.workers)
        self.streaming = ThreadPool("hearline-stream", 1)
        """For a moment of a stream's audio, which must not wait behind a long upload."""
        self.transcribing = ThreadPool("hearline-transcribe", _TRANSCRIPTIONS_AT_ONCE)
        """Its threads mostly wait for the second pass."""

    async def load_and_run(self, load: Loading[_T], has_left: Callable[[], bool] = lambda: False) -> _T:
        """Grammars are loaded as a call's are, so a slow grammar server holds no thread that computes."""
        loading = partial(load, self._fetcher.for_request())
        work = await self._loaders.run(partial(_unless_left, has_left, loading))
        return await self.computing.run(partial(_unless_left, has_left, work))

    async def close(self) -> None:
        for pool in (self._loaders, self.computing, self.streaming, self.transcribing):
            pool.close()
        # A thread that is inside onnxruntime when the interpreter ends would abort the process.
        while self.computing.running or self.streaming.running:
            await asyncio.sleep(0.02)


def _unless_left(has_left: Callable[[], bool], work: Callable[[], _T]) -> _T:
    with abandoned_when(has_left), suppress(CancelledError):
        if not has_left():
            return work()
    raise Refusal(400, "the connection closed before the answer was ready")
