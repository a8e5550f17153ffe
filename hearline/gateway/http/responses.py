"""Results and refusals as HTTP responses. A refusal has the shape of a result, or OpenAI's on its route."""

import json
from collections.abc import Mapping
from typing import Any

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from hearline.codecs.files import AudioTooLarge
from hearline.errors import HearlineError
from hearline.recognizer.results import Result

# Results hold what callers said, and errors quote what clients sent.
PRIVATE = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
INTERNAL_FAULT = "the server failed; its log has the cause"
TRANSCRIPTIONS_PATH = "/v1/audio/transcriptions"

_OPENAI_CODES = {401: "invalid_api_key", 404: "model_not_found"}


class Refusal(HearlineError):
    def __init__(
        self, status: int, cause: str, headers: Mapping[str, str] | None = None, field: str | None = None
    ) -> None:
        super().__init__(cause)
        self.status = status
        self.headers = headers
        self.field = field


def unavailable(cause: str) -> Refusal:
    return Refusal(503, cause, {"Retry-After": "1"})


def status_of(error: HearlineError) -> int:
    return error.status if isinstance(error, Refusal) else 413 if isinstance(error, AudioTooLarge) else 422


def json_response(
    members: Mapping[str, Any], status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    # Escaped to ASCII, because a script's string may hold half a surrogate pair, which UTF-8 cannot.
    body = json.dumps(members) + "\n"
    return Response(body, status, {**PRIVATE, **(headers or {})}, "application/json")


def error_response(
    status: int, cause: str, headers: Mapping[str, str] | None = None, field: str | None = None
) -> Response:
    return _ErrorResponse(Refusal(status, cause, headers, field))


class _ErrorResponse(Response):
    """It takes its shape when it is sent, so that what refuses a request need not know the routes."""

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(status_code=refusal.status)
        self._refusal = refusal

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal, status = self._refusal, self.status_code
        if scope["path"] == TRANSCRIPTIONS_PATH:
            status = 400 if status == 422 else status
            kind = "server_error" if status >= 500 else "invalid_request_error"
            error = {"message": str(refusal), "type": kind, "param": refusal.field}
            members: dict[str, Any] = {"error": error | {"code": _OPENAI_CODES.get(status)}}
        else:
            members = Result("error", error=str(refusal)).to_json() | {"warnings": []}
        await json_response(members, status, refusal.headers)(scope, receive, send)
