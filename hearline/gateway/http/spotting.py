"""`POST /v1/spot`: a recording too long for memory is spooled, and searched a piece at a time."""

import asyncio
from contextlib import closing

from starlette.requests import Request
from starlette.responses import Response

from hearline.codecs.files.pieces import read_pieces
from hearline.gateway.config.http import HttpOptions
from hearline.gateway.http.forms import MediaType, urlencoded_fields
from hearline.gateway.http.jobs import Jobs
from hearline.gateway.http.request_limits import RequestLimits
from hearline.gateway.http.responses import Refusal, json_response
from hearline.gateway.http.spooling import Spool
from hearline.gateway.http.submissions import read_spotting, refuse_json_audio
from hearline.grammar import Document
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models
from hearline.recognizer.spotting.keywords import Hit
from hearline.transcode.methods import Methods

MAX_HITS = 100_000
_SEARCHES_AT_ONCE = 8
"""They take turns, so that a short recording does not wait for the end of a long one."""


class Spotting:
    """Used from the event loop only."""

    def __init__(
        self, models: Models, limits: RequestLimits, jobs: Jobs, options: HttpOptions, methods: Methods
    ) -> None:
        self._models, self._limits, self._jobs = models, limits, jobs
        self._options, self._methods = options, methods
        self._searches = asyncio.Semaphore(_SEARCHES_AT_ONCE)

    async def serve(self, request: Request) -> Response:
        spot = _SpotRequest(
            request.scope["query_string"], MediaType.parse(request.headers.get("content-type"))
        )
        async with spot.spool.filled(request, self._limits):
            async with self._searches:
                await self._jobs.computing.run(lambda: spot.begin(self._models, self._options, self._methods))
                while await self._jobs.computing.run(spot.advance):
                    if await request.is_disconnected():
                        raise Refusal(400, "the connection closed before the search ended")
            return await self._jobs.computing.run(spot.response)


class _SpotRequest:
    """One request's blocking steps."""

    def __init__(self, query: bytes, media_type: MediaType) -> None:
        refuse_json_audio(media_type)
        self._fields, self.spool = urlencoded_fields(query), Spool(media_type)
        self._hits: list[Hit] = []

    def begin(self, models: Models, options: HttpOptions, methods: Methods) -> None:
        with self.spool.lock:
            request = read_spotting(self._fields + self.spool.fields(), self.spool.audio_bytes)
            asked = request.parameters
            lexicons = [Document(each.data, each.filename or "lexicon") for each in request.lexicons]
            how = ListenOptions(asked.features or options.features, methods=methods)
            keywords = models.keywords(request.keywords, lexicons, asked.language)
            self._search = keywords.search(how, asked.threshold)
            file, name = self.spool.recording(request.audio)
            name, limit = asked.filename or name, options.max_spot_seconds
            pieces = read_pieces(file, name=name, channel=asked.channel, max_seconds=limit)
            self._settled = self._search.hits(self.spool.held.enter_context(closing(pieces)))

    def advance(self) -> bool:
        """False once the recording has ended."""
        with self.spool.lock:
            settled = next(self._settled, None)
        self._hits += settled or ()
        if len(self._hits) > MAX_HITS:
            raise Refusal(413, f"there are more than the limit of {MAX_HITS:,} hits; raise the threshold")
        return settled is not None

    def response(self) -> Response:
        return json_response({"hits": [hit.to_json() for hit in sorted(self._hits)], "error": None})
