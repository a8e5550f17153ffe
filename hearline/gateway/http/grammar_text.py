"""`POST /v1/grammar-text`: a grammar file's text, for an editor, read as loading it would read it."""

from functools import partial

from fastapi import FastAPI, Request, Response

from hearline.gateway.http import openapi
from hearline.gateway.http.request_limits import RequestLimits
from hearline.gateway.http.responses import Refusal, json_response
from hearline.grammar.encoding import grammar_text
from hearline.grammar.limits import DOCUMENT_BYTES, exceeded


def serve_grammar_text(app: FastAPI, limits: RequestLimits) -> None:
    @app.post(
        "/v1/grammar-text",
        responses=openapi.grammar_text_responses(),
        openapi_extra=openapi.grammar_text_request(),
    )
    async def read_grammar(request: Request) -> Response:
        """Give the text of a grammar file in any encoding. The grammar is not checked."""
        media_type = request.headers.get("content-type")
        return await limits.serve(request, lambda body, _: partial(_decoded, body, media_type))


def _decoded(data: bytes, media_type: str | None) -> Response:
    warnings: list[str] = []
    text = grammar_text(data, media_type, "", warnings.append)
    if len(text) > DOCUMENT_BYTES:
        raise exceeded("document size", DOCUMENT_BYTES, "bytes")
    if "\0" in text:
        raise Refusal(422, "this is not text, but binary data such as a precompiled grammar")
    return json_response({"text": text, "warnings": warnings})
