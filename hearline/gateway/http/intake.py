"""Bounds what requests may take: their number, their memory and their time to arrive."""

import asyncio
from collections.abc import Callable

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from hearline.gateway.http.jobs import Jobs
from hearline.gateway.http.options import HttpOptions
from hearline.gateway.http.responses import Refusal, unavailable
from hearline.grammar import Fetch

_FULL_SIZE_BODIES = 4
"""How many uploads of the largest size fit in the memory that all requests share."""


class Intake:
    """Used from the event loop only."""

    def __init__(self, jobs: Jobs, options: HttpOptions) -> None:
        self._options = options
        self._jobs = jobs
        self._requests = 0
        self._bytes = 0

    async def serve(self, request: Request, work: Callable[[bytes, Fetch], Response]) -> Response:
        """Read the body into memory, then give it to `work` on a thread."""
        options = self._options
        if encoding := request.headers.get("content-encoding", "").lower().replace("identity", ""):
            raise Refusal(415, f"a body with the Content-Encoding {encoding[:20]!r} cannot be read")
        declared = request.headers.get("content-length", "")
        if declared.isascii() and declared.isdigit():
            self._check_size(float(declared))
        if self._requests >= options.workers + options.queue:
            raise unavailable(f"the server is busy with its limit of {self._requests} requests")
        body = bytearray()
        self._requests += 1
        try:
            await self._read(request, body)
            return await self._jobs.run_fetching(lambda fetch: work(bytes(body), fetch))
        finally:
            self._requests -= 1
            self._bytes -= len(body)

    async def _read(self, request: Request, body: bytearray) -> None:
        options = self._options
        try:
            async with asyncio.timeout(options.upload_timeout):
                async for chunk in request.stream():
                    self._check_size(len(body) + len(chunk))
                    if self._bytes + len(chunk) > _FULL_SIZE_BODIES * options.max_upload_bytes:
                        raise unavailable(
                            "the server is busy: other uploads fill the memory set aside for them"
                        )
                    body += chunk
                    self._bytes += len(chunk)
        except TimeoutError as error:
            cause = f"the body did not arrive within the limit of {options.upload_timeout:g} s"
            raise Refusal(408, cause, {"Connection": "close"}) from error
        except ClientDisconnect as error:
            raise Refusal(400, "the connection closed before the body ended") from error

    def _check_size(self, size: float) -> None:
        limit = self._options.max_upload_bytes
        if size > limit:
            raise Refusal(413, f"the request is larger than the limit of {limit:,} bytes")
