"""`POST /v1/spot`: a recording too long for memory is spooled, and searched a piece at a time."""

import asyncio
import io
import threading
from contextlib import ExitStack, closing
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from starlette.requests import Request
from starlette.responses import Response

from hearline.codecs.files.pieces import read_pieces
from hearline.gateway.config.http import HttpOptions
from hearline.gateway.http.forms import Field, MediaType, MultipartReader, urlencoded_fields
from hearline.gateway.http.jobs import Jobs
from hearline.gateway.http.raw_audio import as_long_file
from hearline.gateway.http.request_limits import RequestLimits
from hearline.gateway.http.responses import Refusal, json_response, unavailable
from hearline.gateway.http.submissions import MULTIPART, read_spotting, refuse_json_audio
from hearline.grammar import Document
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models
from hearline.recognizer.spotting.keywords import Hit
from hearline.transcode.methods import Methods

MAX_HITS = 100_000
MAX_FIELD_BYTES = 1 << 20
_KEPT_IN_MEMORY = 4 << 20
_SEARCHES_AT_ONCE = 8
"""They take turns, so that a short recording does not wait for the end of a long one."""


class Spotting:
    """Used from the event loop only."""

    def __init__(
        self, models: Models, limits: RequestLimits, jobs: Jobs, options: HttpOptions, methods: Methods
    ) -> None:
        self._models, self._limits, self._jobs, self._options, self._methods = (
            models,
            limits,
            jobs,
            options,
            methods,
        )
        self._searches = asyncio.Semaphore(_SEARCHES_AT_ONCE)

    async def serve(self, request: Request) -> Response:
        with self._limits.spooling(request) as body:
            spot = _SpotRequest(
                request.scope["query_string"], MediaType.parse(request.headers.get("content-type"))
            )
            try:
                async for chunk in body:
                    await asyncio.to_thread(spot.take, chunk)
                async with self._searches:
                    await self._jobs.computing.run(
                        lambda: spot.begin(self._models, self._options, self._methods)
                    )
                    while await self._jobs.computing.run(spot.advance):
                        if await request.is_disconnected():
                            raise Refusal(400, "the connection closed before the search ended")
                return await self._jobs.computing.run(spot.response)
            except OSError as error:
                raise unavailable(
                    f"the recording cannot be held in a temporary file: {error.strerror}"
                ) from error
            finally:
                await asyncio.to_thread(spot.close)


class _SpotRequest:
    """One request's blocking steps. `close` waits for a step that its cancelled caller left running."""

    def __init__(self, query: bytes, media_type: MediaType) -> None:
        refuse_json_audio(media_type)
        self._fields, self._media_type = urlencoded_fields(query), media_type
        self._lock, self._held = threading.Lock(), ExitStack()
        self._audio = self._spool()
        self._form = MultipartReader(media_type, self._audio) if media_type.name == MULTIPART else None
        self._received = 0
        self._hits: list[Hit] = []

    def _spool(self) -> BinaryIO:
        return cast(BinaryIO, self._held.enter_context(SpooledTemporaryFile(_KEPT_IN_MEMORY)))

    def take(self, chunk: bytes) -> None:
        with self._lock:
            (self._form or self._audio).write(chunk)
            self._received += len(chunk)
            if self._received - self._audio.tell() > MAX_FIELD_BYTES:
                raise Refusal(
                    413, f"the fields beside the audio are past the limit of {MAX_FIELD_BYTES:,} bytes"
                )

    def begin(self, models: Models, options: HttpOptions, methods: Methods) -> None:
        with self._lock:
            sent = self._form.fields() if self._form else [Field("audio", b"", media_type=self._media_type)]
            request = read_spotting(self._fields + sent, self._audio.seek(0, io.SEEK_END))
            asked = request.parameters
            lexicons = [Document(each.data, each.filename or "lexicon") for each in request.lexicons]
            how = ListenOptions(asked.features or options.features, methods=methods)
            keywords = models.keywords(request.keywords, lexicons)
            self._search = keywords.search(how, asked.threshold)
            file, name = as_long_file(request.audio, self._audio, self._spool)
            name, limit = asked.filename or name, options.max_spot_seconds
            pieces = read_pieces(file, name=name, channel=asked.channel, max_seconds=limit)
            self._settled = self._search.hits(self._held.enter_context(closing(pieces)))

    def advance(self) -> bool:
        """False once the recording has ended."""
        with self._lock:
            settled = next(self._settled, None)
        self._hits += settled or ()
        if len(self._hits) > MAX_HITS:
            raise Refusal(413, f"there are more than the limit of {MAX_HITS:,} hits; raise the threshold")
        return settled is not None

    def response(self) -> Response:
        return json_response({"hits": [hit.to_json() for hit in sorted(self._hits)], "error": None})

    def close(self) -> None:
        with self._lock:
            self._held.close()
