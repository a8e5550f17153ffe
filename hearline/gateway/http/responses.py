"""Results and refusals as HTTP responses. Every refusal has the shape of a result."""

import json
from collections.abc import Mapping
from typing import Any

from starlette.responses import Response

from hearline.codecs.files import AudioTooLarge
from hearline.errors import HearlineError
from hearline.recognizer.results import Result

# Results hold what callers said, and errors quote what clients sent.
PRIVATE = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
INTERNAL_FAULT = "the server failed; its log has the cause"


class Refusal(HearlineError):
    def __init__(self, status: int, cause: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(cause)
        self.status = status
        self.headers = headers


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


def error_response(status: int, cause: str, headers: Mapping[str, str] | None = None) -> Response:
    return json_response(Result("error", error=cause).to_json() | {"warnings": []}, status, headers)
