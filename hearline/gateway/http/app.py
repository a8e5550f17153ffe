"""The routes."""

import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware

from hearline import __version__
from hearline.codecs.files import AudioTooLarge
from hearline.errors import HearlineError
from hearline.gateway.fetch import Fetcher
from hearline.gateway.http import openapi
from hearline.gateway.http.access import HEALTH_PATH, WAVEFORMS_PATH, AccessControl
from hearline.gateway.http.intake import Intake
from hearline.gateway.http.operations import Operations
from hearline.gateway.http.options import HttpOptions
from hearline.gateway.http.responses import PRIVATE, Refusal, error_response, unavailable
from hearline.gateway.http.schemas import Health
from hearline.gateway.http.submissions import Submission
from hearline.grammar import Document
from hearline.mrcp.nlsml import Dialect
from hearline.recognizer.engine import Engine

_WAVEFORM_NAME = re.compile(r"[A-Za-z0-9_-]{1,128}(\.[a-z0-9]{1,8})?")


class _Api(FastAPI):
    open_paths: tuple[str, ...] | None = None
    """The paths that need no token, on a server that has one."""

    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        if self.open_paths is not None:
            openapi.require_token(document, self.open_paths)
        return document


def create_app(
    engine: Engine,
    fetcher: Fetcher,
    options: HttpOptions | None = None,
    *,
    ready: Callable[[], bool] = lambda: True,
    waveform: Callable[[str], Document | None] | None = None,
    dialect: Dialect | None = None,
) -> FastAPI:
    """`ready` says whether calls can be taken. `waveform` gives saved audio by name, and may block."""
    options = options or HttpOptions()
    intake = Intake(options)
    operations = Operations(engine, fetcher, options, dialect or Dialect())
    app = _guarded_app(options, intake)

    def check_ready() -> None:
        if not ready():
            raise unavailable("the server is starting or stopping")

    async def serve(request: Request, operation: Callable[[Submission, str], Response]) -> Response:
        check_ready()
        query, headers = request.scope["query_string"], request.headers
        content_type, accept = headers.get("content-type"), headers.get("accept", "")
        return await intake.serve(
            request, lambda body: operation(Submission(query, content_type, body), accept)
        )

    @app.head(HEALTH_PATH, include_in_schema=False)
    @app.get(HEALTH_PATH, responses=openapi.refusals(503))
    async def health() -> Health:
        """Answers 200 once calls can be taken."""
        check_ready()
        return Health(status="ok")

    @app.post(
        "/v1/recognize", responses=openapi.result_responses(), openapi_extra=openapi.recognize_request()
    )
    async def recognize(request: Request) -> Response:
        """Recognise one recording, as a whole utterance, against one or more grammars."""
        return await serve(request, operations.recognize)

    @app.post("/v1/parse", responses=openapi.result_responses(), openapi_extra=openapi.parse_request())
    async def parse(request: Request) -> Response:
        """Give the meaning of a sentence, or of keys, in one or more grammars."""
        return await serve(request, operations.parse)

    if waveform is not None:
        _serve_waveforms(app, waveform)
    return app


def _serve_waveforms(app: FastAPI, find: Callable[[str], Document | None]) -> None:
    # Not on the intake's threads: a call's recording must not wait behind uploads.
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


def _guarded_app(options: HttpOptions, intake: Intake) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        intake.close()

    app = _Api(
        title="Hearline",
        version=__version__,
        docs_url=None,  # both of FastAPI's pages load scripts from a CDN
        redoc_url=None,
        redirect_slashes=False,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys((HearlineError, HTTPException, Exception), _explain),
    )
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
            return error_response(error.status, str(error), error.headers)
        case AudioTooLarge():
            return error_response(413, str(error))
        case HearlineError():
            return error_response(422, str(error))
        case HTTPException():
            cause = f"{error.detail}: the routes are described at /openapi.json"
            return error_response(error.status_code, cause, error.headers)
    return error_response(500, "the server failed; its log has the cause")
