"""The threads of the HTTP interface, which are apart from those of calls."""

import asyncio
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TypeVar

from hearline.gateway.config.http import HttpOptions
from hearline.gateway.fetch import Fetcher
from hearline.gateway.http.responses import Refusal
from hearline.gateway.jobs.thread_pool import abandoned_when
from hearline.grammar import Document, Fetch, GrammarLoadError

_BRIEF_SECONDS = 0.05

_T = TypeVar("_T")


class _StillFetching(Exception):
    def __init__(self, document: Future[Document]) -> None:
        self.document = document


class Jobs:
    """Few threads compute, since they share the interpreter with live calls. Any number may wait."""

    def __init__(self, fetcher: Fetcher, options: HttpOptions) -> None:
        self._fetcher = fetcher
        self._workers = ThreadPoolExecutor(options.workers, "hearline-http")
        self._fetches = ThreadPoolExecutor(
            options.workers + options.queue + options.streams, "hearline-fetch"
        )
        self._streams = ThreadPoolExecutor(1, "hearline-stream")

    async def run(self, work: Callable[[], _T]) -> _T:
        return await asyncio.wrap_future(self._workers.submit(work))

    async def run_quickly(self, work: Callable[[], _T]) -> _T:
        """For a moment of a stream's audio, which must not wait behind a long upload."""
        return await asyncio.wrap_future(self._streams.submit(work))

    async def run_fetching(
        self, work: Callable[[Fetch], _T], has_left: Callable[[], bool] = lambda: False
    ) -> _T:
        """`work` is abandoned at a document that is slow to come, and started again once it has.

        Just lending its thread would not do: it holds the grammar cache's lock, and others would wait there.
        """
        fetch = self._fetcher.for_request()
        documents: dict[str, Future[Document]] = {}

        def fetch_briefly(uri: str) -> Document:
            if uri not in documents:
                documents[uri] = self._fetches.submit(fetch, uri)
            if not wait([documents[uri]], _BRIEF_SECONDS).done:
                raise _StillFetching(documents[uri])
            return documents[uri].result()

        def attempt() -> _T:
            with abandoned_when(has_left), suppress(CancelledError):
                if not has_left():
                    return work(fetch_briefly)
            raise Refusal(400, "the connection closed before the answer was ready")

        while True:
            try:
                return await self.run(attempt)
            except _StillFetching as slow:
                document = slow.document
            with suppress(GrammarLoadError):  # `work` meets it again, and knows the line that it belongs to
                await asyncio.wrap_future(document)

    def close(self) -> None:
        for pool in (self._workers, self._fetches, self._streams):
            pool.shutdown(wait=False, cancel_futures=True)
