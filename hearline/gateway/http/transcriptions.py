"""`POST /v1/audio/transcriptions`: free speech in a recording of any length, for OpenAI's clients."""

import asyncio
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import TypeVar

from starlette.requests import Request
from starlette.responses import Response

from hearline.codecs.files.channels import ChannelBlock, read_channels
from hearline.gateway.config.http import HttpOptions
from hearline.gateway.http.forms import MAX_FIELDS, MediaType
from hearline.gateway.http.jobs import Jobs
from hearline.gateway.http.request_limits import RequestLimits
from hearline.gateway.http.responses import Refusal, unavailable
from hearline.gateway.http.spooling import Spool
from hearline.gateway.http.submissions import MULTIPART
from hearline.gateway.http.transcription_format import (
    TranscriptionParameters,
    prompt_phrases,
    read_request,
    transcription_response,
)
from hearline.gateway.jobs.second_pass.pool import SecondPassPool, Unavailable
from hearline.recognizer.second_pass.long_form import CtcWords, Hear, Transcriber
from hearline.recognizer.second_pass.phrase_bias import MAX_PHRASES, PhraseError, whisper_phrases
from hearline.recognizer.second_pass.routing import ENGLISH, NotPulled

_Reply = TypeVar("_Reply")
_PULL = "`hearline models pull english` or `multilingual`"
_NOT_LOADED = "the model is not loaded yet; if this lasts, see the server's log"
_RETRY_SECONDS = 5
"""About as long as the model's process takes to start."""


class Transcriptions:
    """Used from the event loop only."""

    def __init__(
        self, pool: SecondPassPool | None, limits: RequestLimits, jobs: Jobs, options: HttpOptions
    ) -> None:
        self._pool, self._limits, self._jobs, self._options = pool, limits, jobs, options
        self._requests = 0
        self._computing = threading.Lock()

    async def serve(self, request: Request) -> Response:
        if self._pool is None:
            raise Refusal(404, f"transcription needs the second pass, which is off here, and {_PULL}")
        if not self._pool.is_installed:
            raise Refusal(404, f"transcription needs a larger model. Run {_PULL} on the server")
        media_type = MediaType.parse(request.headers.get("content-type"))
        if media_type.name != MULTIPART:
            raise Refusal(415, f"the body must be {MULTIPART}, with the recording in the field 'file'")
        # They can wait for hours, so half of the places are kept for other requests.
        if 2 * self._requests >= self._options.workers + self._options.queue:
            raise unavailable(f"the server is busy with its limit of {self._requests} transcriptions")
        self._requests += 1
        try:
            if not self._pool.loaded:
                raise Unavailable(_NOT_LOADED)
            spool = Spool(media_type, "file", MAX_FIELDS + MAX_PHRASES)
            async with spool.filled(request, self._limits):
                return await self._run(request, spool, self._pool)
        except Unavailable as error:
            raise Refusal(503, str(error), {"Retry-After": str(_RETRY_SECONDS)}) from error
        finally:
            self._requests -= 1

    async def _run(self, request: Request, spool: Spool, pool: SecondPassPool) -> Response:
        leaving = asyncio.ensure_future(request.receive())  # After the body, only a disconnect comes.
        job = _Job(spool, pool, self._computing, leaving.done)
        running = asyncio.ensure_future(
            self._jobs.transcribing.run(lambda: job.run(self._options.max_spot_seconds))
        )
        try:
            await asyncio.wait([running, leaving], return_when=asyncio.FIRST_COMPLETED)
            if not running.done() and not spool.lock.locked():  # It is still waiting for a thread.
                job.check_client()
            return await running
        finally:
            leaving.cancel()
            running.cancel()


class _Job:
    """One request's blocking work. Of all such jobs, one computes at a time: calls share the interpreter."""

    def __init__(
        self, spool: Spool, pool: SecondPassPool, computing: threading.Lock, has_left: Callable[[], bool]
    ) -> None:
        self._spool, self._pool, self._computing, self._has_left = spool, pool, computing, has_left

    def run(self, max_seconds: float) -> Response:
        with self._spool.lock, self._computing:
            self.check_client()
            asked, upload = read_request(self._spool.fields(), self._spool.audio_bytes)
            try:
                transcriber = Transcriber(self._hear(asked))
            except NotPulled as error:
                raise Refusal(404, f"{error} on the server", field="language") from error
            except PhraseError as error:
                raise Refusal(400, str(error), field="keywords") from error
            with self._letting_others_compute():
                file, name = self._spool.recording(upload)
            with closing(read_channels(file, name=name, max_seconds=max_seconds)) as blocks:
                return transcription_response(transcriber.transcribe(self._in_turn(blocks)), asked)

    def check_client(self) -> None:
        if self._has_left():
            raise Refusal(400, "the connection closed before the transcription ended")

    def _in_turn(self, blocks: Iterable[ChannelBlock]) -> Iterator[ChannelBlock]:
        remaining = iter(blocks)
        while True:
            with self._letting_others_compute():
                block = next(remaining, None)
            if block is None:
                return
            yield block

    def _hear(self, asked: TranscriptionParameters) -> Hear:
        pool, hints = self._pool, prompt_phrases(asked.prompt)
        if (model := pool.transcriber_for(asked.language)) not in pool.loaded:
            raise Unavailable(_NOT_LOADED)
        if model == ENGLISH and pool.vocabulary:
            return CtcWords(partial(self._ask, pool.log_probs), pool.vocabulary, asked.keywords, hints)
        return partial(self._ask, pool.transcribe, asked.language, whisper_phrases(asked.keywords, hints))

    def _ask(self, model: Callable[..., _Reply], *arguments: object) -> _Reply:
        with self._letting_others_compute():
            return model(*arguments)

    @contextmanager
    def _letting_others_compute(self) -> Iterator[None]:
        self.check_client()
        self._computing.release()
        try:
            yield
        finally:
            self._computing.acquire()
