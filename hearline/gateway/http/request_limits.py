"""Bounds what requests may take: their number, their memory and their time to arrive."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from hearline.gateway.config.http import HttpOptions
from hearline.gateway.http.jobs import Jobs
from hearline.gateway.http.responses import Refusal, unavailable
from hearline.grammar import Fetch

_FULL_SIZE_BODIES = 4
"""How many uploads of the largest size fit in the storage that all requests share."""


@dataclass
class _Storage:
    """Where bodies are held."""

    name: str
    largest: int
    used: int = 0

    def check(self, size: float) -> None:
        if size > self.largest:
            raise Refusal(413, f"the request is larger than the limit of {self.largest:,} bytes")


def _emptied(body: bytearray) -> bytes:
    """So that a request that waits for a thread holds its audio only once."""
    data = bytes(body)
    body.clear()
    return data


class RequestLimits:
    """Used from the event loop only."""

    def __init__(self, jobs: Jobs, options: HttpOptions) -> None:
        self._options = options
        self._jobs = jobs
        self._requests = 0
        self._memory = _Storage("memory", options.max_upload_bytes)
        self._disk = _Storage("disk space", options.max_spot_bytes)

    async def serve(
        self, request: Request, load: Callable[[bytes, Fetch], Callable[[], Response]]
    ) -> Response:
        """Read the body into memory, then give it to `load` on a thread, and run what that gives."""
        with self._admitted(request, self._memory) as chunks:
            body = bytearray()
            async for chunk in chunks:
                body += chunk
            leaving = asyncio.ensure_future(request.receive())  # After the body, only a disconnect comes.
            try:
                return await self._jobs.load_and_run(lambda fetch: load(_emptied(body), fetch), leaving.done)
            finally:
                leaving.cancel()

    def spooling(self, request: Request) -> AbstractContextManager[AsyncIterator[bytes]]:
        """The pieces of a body that its reader keeps on disk."""
        return self._admitted(request, self._disk)

    @contextmanager
    def _admitted(self, request: Request, storage: _Storage) -> Iterator[AsyncIterator[bytes]]:
        if encoding := request.headers.get("content-encoding", "").lower().replace("identity", ""):
            raise Refusal(415, f"a body with the Content-Encoding {encoding[:20]!r} cannot be read")
        declared = request.headers.get("content-length", "")
        if declared.isascii() and declared.isdigit():
            storage.check(float(declared))
        if self._requests >= self._options.workers + self._options.queue:
            raise unavailable(f"the server is busy with its limit of {self._requests} requests")
        size = 0

        async def chunks() -> AsyncIterator[bytes]:
            nonlocal size
            stream, began = request.stream(), asyncio.get_running_loop().time()
            while (chunk := await self._next(stream, began, size)) is not None:
                storage.check(size + len(chunk))
                if storage.used + len(chunk) > _FULL_SIZE_BODIES * storage.largest:
                    raise unavailable(
                        f"the server is busy: other uploads fill the {storage.name} set aside for them"
                    )
                size += len(chunk)
                storage.used += len(chunk)
                yield chunk

        self._requests += 1
        try:
            yield chunks()
        finally:
            self._requests -= 1
            storage.used -= size

    async def _next(self, stream: AsyncIterator[bytes], began: float, size: int) -> bytes | None:
        """A long body has its time again for each `max_upload_bytes` that has come."""
        allowed = self._options.upload_timeout * max(math.ceil(size / self._options.max_upload_bytes), 1)
        try:
            async with asyncio.timeout_at(began + allowed):
                return await anext(stream, None)
        except TimeoutError as error:
            cause = f"the body did not arrive within the limit of {allowed:g} s"
            raise Refusal(408, cause, {"Connection": "close"}) from error
        except ClientDisconnect as error:
            raise Refusal(400, "the connection closed before the body ended") from error
