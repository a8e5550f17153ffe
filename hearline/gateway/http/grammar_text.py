"""`POST /v1/grammar-text`: a grammar file's text, for an editor, read as loading it would read it."""

from functools import partial

from fastapi import FastAPI, Request, Response

from hearline.gateway.http import openapi
from hearline.gateway.http.request_limits import RequestLimits
from hearline.gateway.http.responses import json_response
from hearline.grammar import limits as grammar_limits
from hearline.grammar.encoding import decode


def serve_grammar_text(app: FastAPI, limits: RequestLimits) -> None:
    @app.post(
        "/v1/grammar-text",
        responses=openapi.grammar_text_responses(),
        openapi_extra=openapi.grammar_text_request(),
    )
    async def grammar_text(request: Request) -> Response:
        """Give the text of a grammar file in any encoding. The grammar is not checked."""
        media_type = request.headers.get("content-type")
        return await limits.serve(request, lambda body, _: partial(_decoded, body, media_type))


def _decoded(data: bytes, media_type: str | None) -> Response:
    if len(data) > grammar_limits.DOCUMENT_BYTES:
        raise grammar_limits.exceeded("document size", grammar_limits.DOCUMENT_BYTES, "bytes")
    warnings: list[str] = []
    text = decode(data, media_type, "", warnings.append).lstrip("\ufeff")
    return json_response({"text": text, "warnings": warnings})
