"""The routes."""

import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware

from hearline import __version__
from hearline.errors import HearlineError
from hearline.gateway.config.http import HttpOptions
from hearline.gateway.config.records import Records
from hearline.gateway.fetch import Fetcher
from hearline.gateway.http import openapi
from hearline.gateway.http.access import HEALTH_PATH, WAVEFORMS_PATH, AccessControl
from hearline.gateway.http.console import serve_console
from hearline.gateway.http.grammar_text import serve_grammar_text
from hearline.gateway.http.jobs import Jobs
from hearline.gateway.http.monitoring import serve_monitoring
from hearline.gateway.http.operations import Operations
from hearline.gateway.http.platforms.jambonz import Jambonz
from hearline.gateway.http.platforms.vosk import Vosk
from hearline.gateway.http.recognitions import serve_recognitions
from hearline.gateway.http.request_limits import RequestLimits
from hearline.gateway.http.responses import (
    INTERNAL_FAULT,
    PRIVATE,
    TRANSCRIPTIONS_PATH,
    Refusal,
    error_response,
    status_of,
    unavailable,
)
from hearline.gateway.http.schemas import Recognized, Result
from hearline.gateway.http.sockets import Sockets, StreamProtocol
from hearline.gateway.http.spotting import Spotting
from hearline.gateway.http.streams import Streams
from hearline.gateway.http.submissions import Submission
from hearline.gateway.http.transcriptions import Transcriptions
from hearline.gateway.http.tuning import Tuning
from hearline.gateway.jobs.second_pass.pool import SecondPassPool
from hearline.gateway.monitoring.overview import Overview
from hearline.gateway.records.keeper import RecordKeeper
from hearline.gateway.records.store import RecordStore
from hearline.grammar import Document, Fetch
from hearline.mrcp.speechrecog.nlsml import Dialect
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models

_WAVEFORM_NAME = re.compile(r"[A-Za-z0-9_-]{1,128}(\.[a-z0-9]{1,8})?")


class _Api(FastAPI):
    open_paths: tuple[str, ...] | None = None
    """The paths that need no token, on a server that has one."""

    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        openapi.describe_websockets(document)
        if self.open_paths is not None:
            openapi.require_token(document, self.open_paths)
        return document


def create_app(
    models: Models,
    fetcher: Fetcher,
    options: HttpOptions | None = None,
    *,
    ready: Callable[[], bool] = lambda: True,
    waveform: Callable[[str], Document | None] | None = None,
    dialect: Dialect | None = None,
    overview: Overview | None = None,
    listening: ListenOptions | None = None,
    second_pass: SecondPassPool | None = None,
    records: RecordKeeper | None = None,
) -> FastAPI:
    """`ready` says whether calls can be taken. `waveform` gives saved audio by name, and may block."""
    options, listening = options or HttpOptions(), listening or ListenOptions()
    records = records or RecordKeeper(Records(enabled=False))
    jobs = Jobs(fetcher, options)
    limits = RequestLimits(jobs, options)
    operations = Operations(models, options, dialect or Dialect(), listening, second_pass, records)
    spotting = Spotting(models, limits, jobs, options, listening, second_pass)
    transcriptions = Transcriptions(second_pass, limits, jobs, options)
    app = _guarded_app(options, jobs)

    def check_ready() -> None:
        if not ready():
            raise unavailable("the server is starting or stopping")

    async def serve(
        request: Request, operation: Callable[[Submission, str, Fetch], Callable[[], Response]]
    ) -> Response:
        check_ready()
        query, headers = request.scope["query_string"], request.headers
        content_type, accept = headers.get("content-type"), headers.get("accept", "")
        return await limits.serve(
            request, lambda body, fetch: operation(Submission(query, content_type, body), accept, fetch)
        )

    serve_monitoring(app, check_ready, overview)
    serve_recognitions(app, RecordStore(records.settings.path))

    @app.post(
        "/v1/recognize",
        responses=openapi.result_responses(Recognized),
        openapi_extra=openapi.recognize_request(),
    )
    async def recognize(request: Request) -> Response:
        """Recognise one recording, as a whole utterance, against one or more grammars."""
        return await serve(request, operations.recognize)

    @app.post("/v1/parse", responses=openapi.result_responses(Result), openapi_extra=openapi.parse_request())
    async def parse(request: Request) -> Response:
        """Give the meaning of a sentence, or of DTMF digits, in one or more grammars."""
        return await serve(request, operations.parse)

    @app.post("/v1/spot", responses=openapi.spot_responses(), openapi_extra=openapi.spot_request())
    async def spot(request: Request) -> Response:
        """Find words and phrases in a recording of any length."""
        check_ready()
        return await spotting.serve(request)

    @app.post(
        TRANSCRIPTIONS_PATH,
        responses=openapi.transcription_responses(),
        openapi_extra=openapi.transcription_request(),
    )
    async def transcribe(request: Request) -> Response:
        """Write down the free speech in a recording of any length, as OpenAI's route of this name does."""
        check_ready()
        return await transcriptions.serve(request)

    sockets, vosk = Sockets(options, check_ready), Vosk(operations, jobs)
    # Vosk's own clients give no path.
    protocols: dict[str, StreamProtocol] = {
        "/v1/stream": Streams(operations, jobs),
        "/v1/jambonz": Jambonz(operations, jobs),
        "/v1/vosk": vosk,
        "/": vosk,
    }
    for path, protocol in protocols.items():
        app.router.add_websocket_route(path, partial(sockets.serve, protocol))

    serve_grammar_text(app, limits)
    Tuning(records.settings, models, limits, listening, second_pass, overview).add_routes(app)
    if waveform is not None:
        _serve_waveforms(app, waveform)
    serve_console(app)
    return app


def create_fallback_app(
    options: HttpOptions,
    overview: Overview,
    waveform: Callable[[str], Document | None] | None,
    records: Records,
) -> FastAPI:
    """The routes that need no models. The rest are refused as unavailable."""
    app = _guarded_app(options)
    app.router.routes.clear()  # /openapi.json would describe this application, and not the server
    serve_monitoring(app, lambda: None, overview)
    serve_recognitions(app, RecordStore(records.path))
    if waveform is not None:
        _serve_waveforms(app, waveform)
    serve_console(app)
    app.router.default = error_response(503, "no worker is ready", {"Retry-After": "1"})
    return app


def _serve_waveforms(app: FastAPI, find: Callable[[str], Document | None]) -> None:
    # Not on the threads of `Jobs`: a call's recording must not wait behind uploads.
    @app.get(
        WAVEFORMS_PATH + "{name}",
        responses=openapi.waveform_responses(),
        response_class=Response,
        openapi_extra=openapi.waveform_request(),
    )
    def waveform(request: Request) -> Response:
        """The audio that an MRCP recognition saved. Its Waveform-URI points here."""
        name = request.path_params["name"]
        found = find(name) if _WAVEFORM_NAME.fullmatch(name) else None
        if found is None:
            raise Refusal(404, "there is no such waveform, or it has expired")
        return Response(found.data, 200, PRIVATE, found.media_type)


def _guarded_app(options: HttpOptions, jobs: Jobs | None = None) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        if jobs:
            await jobs.close()

    app = _Api(
        title="Hearline",
        version=__version__,
        description=openapi.DESCRIPTION,
        docs_url=None,  # both of FastAPI's pages load scripts from a CDN
        redoc_url=None,
        redirect_slashes=False,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys((HearlineError, HTTPException, Exception), _explain),
    )
    app.state.options = options
    if options.token:
        app.open_paths = (HEALTH_PATH, WAVEFORMS_PATH) if options.open_waveforms else (HEALTH_PATH,)
    app.add_middleware(AccessControl, options=options)
    if options.allowed_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=options.allowed_origins,
            allow_methods=("GET", "POST"),
            allow_headers=("Authorization", "Content-Type"),
        )
    return app


async def _explain(request: Request, error: Exception) -> Response:
    match error:
        case Refusal():
            return error_response(error.status, str(error), error.headers, error.field)
        case HearlineError():
            return error_response(status_of(error), str(error))
        case HTTPException():
            cause = f"{error.detail}: the routes are described at /docs and /openapi.json"
            return error_response(error.status_code, cause, error.headers)
    return error_response(500, INTERNAL_FAULT)
