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
from hearline.gateway.jobs.second_pass.pool import SecondPassPool, Unavailable
from hearline.grammar import Document
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models
from hearline.recognizer.second_pass.long_form import Hear
from hearline.recognizer.second_pass.transcript import greedy_words
from hearline.recognizer.spotting.keywords import Hit
from hearline.recognizer.spotting.verification import Verifier, can_verify

MAX_HITS = 100_000
_SEARCHES_AT_ONCE = 8
"""They take turns, so that a short recording does not wait for the end of a long one."""


class Spotting:
    """Used from the event loop only."""

    def __init__(
        self,
        models: Models,
        limits: RequestLimits,
        jobs: Jobs,
        options: HttpOptions,
        listening: ListenOptions,
        pool: SecondPassPool | None,
    ) -> None:
        self._models, self._limits, self._jobs = models, limits, jobs
        self._options, self._listening, self._pool = options, listening, pool
        self._searches = asyncio.Semaphore(_SEARCHES_AT_ONCE)

    async def serve(self, request: Request) -> Response:
        spot = _SpotRequest(
            request.scope["query_string"], MediaType.parse(request.headers.get("content-type"))
        )
        async with spot.spool.filled(request, self._limits):
            async with self._searches:
                await self._jobs.computing.run(
                    lambda: spot.begin(self._models, self._options, self._listening, self._pool)
                )
                while await self._jobs.computing.run(spot.advance):
                    # It mostly waits for the second pass, so it must not hold a thread that computes.
                    await asyncio.to_thread(spot.verify)
                    if await request.is_disconnected():
                        raise Refusal(400, "the connection closed before the search ended")
            return await self._jobs.computing.run(spot.response)


def _hear(pool: SecondPassPool | None) -> Hear | None:
    if pool is None or (vocabulary := pool.vocabulary) is None:
        return None
    return lambda samples, rate: greedy_words(pool.log_probs(samples, rate), vocabulary)


class _SpotRequest:
    """One request's blocking steps."""

    def __init__(self, query: bytes, media_type: MediaType) -> None:
        refuse_json_audio(media_type)
        self._fields, self.spool = urlencoded_fields(query), Spool(media_type)
        self._hits: list[Hit] = []
        self._candidates: list[Hit] = []

    def begin(
        self, models: Models, options: HttpOptions, listening: ListenOptions, pool: SecondPassPool | None
    ) -> None:
        with self.spool.lock:
            request = read_spotting(self._fields + self.spool.fields(), self.spool.audio_bytes)
            asked = request.parameters
            lexicons = [Document(each.data, each.filename or "lexicon") for each in request.lexicons]
            how = ListenOptions(asked.features or options.features, methods=listening.methods)
            keywords = models.keywords(request.keywords, lexicons, asked.language)
            is_wanted = "off" not in (listening.second_pass, asked.second_pass) and can_verify(keywords)
            self._verifier = Verifier(keywords, _hear(pool) if is_wanted else None, asked.threshold)
            file, name = self.spool.recording(request.audio)
            name, limit = asked.filename or name, options.max_spot_seconds
            pieces = read_pieces(file, name=name, channel=asked.channel, max_seconds=limit)
            self._settled = self._verifier.candidates(self.spool.held.enter_context(closing(pieces)), how)

    def advance(self) -> bool:
        """False once the recording has ended."""
        with self.spool.lock:
            settled = next(self._settled, None)
        self._candidates = settled or []
        return settled is not None

    def verify(self) -> None:
        try:
            self._hits += self._verifier.verify(self._candidates)
        except Unavailable:
            self._verifier.hear = None
            self._hits += self._verifier.verify(self._candidates)
        if len(self._hits) > MAX_HITS:
            raise Refusal(413, f"there are more than the limit of {MAX_HITS:,} hits; raise the threshold")

    def response(self) -> Response:
        return json_response({"hits": [hit.to_json() for hit in sorted(self._hits)], "error": None})
