"""Serves the console's files, which are the same for everyone and so need no token."""

import json
from functools import cache
from pathlib import Path

from fastapi import FastAPI, Response

from hearline import languages
from hearline.gateway.http.access import CONSOLE_PATH, DOCS_PATH
from hearline.gateway.http.responses import Refusal

_FOLDER = Path(__file__).parent / "static"
_SAMPLES = Path(__file__).parents[2] / "samples"
# Not from `mimetypes`, whose answers depend on the machine's own tables.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
    ".wav": "audio/wav",
    ".grxml": "text/plain",
}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def serve_console(app: FastAPI) -> None:
    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> Response:
        return await file("index.html")

    @app.api_route(DOCS_PATH, methods=["GET", "HEAD"], include_in_schema=False)
    async def api_page() -> Response:
        return await file("docs.html")

    @app.get(CONSOLE_PATH + "{name}", include_in_schema=False)
    async def file(name: str) -> Response:
        if name not in files:
            raise Refusal(404, "the console has no such file")
        return Response(files[name], 200, _HEADERS, _MEDIA_TYPES[Path(name).suffix])

    files = _read_files()


@cache
def _read_files() -> dict[str, bytes]:
    paths = [*_FOLDER.iterdir(), *_SAMPLES.glob("transfer.*")]
    files = {path.name: path.read_bytes() for path in paths if path.suffix in _MEDIA_TYPES}
    return files | {"languages.json": json.dumps(languages.installed()).encode()}
