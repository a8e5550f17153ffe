"""Who may use the server: the bearer token, and the checks that keep other web sites out."""

import base64
import hmac
import re

from starlette.datastructures import Headers, QueryParams
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from hearline.gateway.config.http import HttpOptions
from hearline.gateway.http.responses import error_response
from hearline.grammar.errors import excerpt

HEALTH_PATH = "/healthz"
WAVEFORMS_PATH = "/v1/waveforms/"
CONSOLE_PATH = "/console/"
DOCS_PATH = "/docs"

# A browser cannot give a WebSocket an Authorization header, but it can offer subprotocols.
_TOKEN_PROTOCOL = "bearer."

# No web site can point one of these at this machine: they are not looked up in DNS.
_UNBINDABLE = re.compile(r"(.+\.)?localhost|[0-9]+(\.[0-9]+){3}|\[[0-9a-f:.]+\]")


class AccessControl:
    """ASGI middleware. It answers before any of the body is read."""

    def __init__(self, app: ASGIApp, options: HttpOptions) -> None:
        self._app = app
        self._options = options
        self._names = {_host_name(host) for host in options.allowed_hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] != "lifespan" and scope["path"] != HEALTH_PATH:
            headers = Headers(scope=scope)
            refusal = self._check_site(headers) or self._check_caller(scope, headers)
        await (refusal or self._app)(scope, receive, send)

    def _check_site(self, headers: Headers) -> Response | None:
        """A browser sends a form to any server that a page names, but it says whose page that was."""
        origin, host = headers.get("origin"), headers.get("host", "").lower()
        if origin is not None:
            if origin.lower() in (f"http://{host}", f"https://{host}", *self._options.allowed_origins):
                return None
            return error_response(403, f"pages of the origin {excerpt(origin)} may not use this server")
        foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if foreign and headers.get("sec-fetch-dest") != "document":  # following a link is harmless
            return error_response(403, "pages of other web sites may not use this server")
        return None

    def _check_caller(self, scope: Scope, headers: Headers) -> Response | None:
        token, path = self._options.token, scope["path"]
        if not token:
            # By DNS rebinding a site can give its own name our address, and so pass as the same origin.
            name = _host_name(headers.get("host", "localhost"))
            if _UNBINDABLE.fullmatch(name) or name in self._names:
                return None
            return error_response(403, f"the Host {excerpt(name)} is not among this server's allowed hosts")
        if scope["type"] == "http" and (path in ("/", DOCS_PATH) or path.startswith(CONSOLE_PATH)):
            return None
        if self._options.open_waveforms and path.startswith(WAVEFORMS_PATH):
            return None
        scheme, _, given = headers.get("authorization", "").partition(" ")
        expected, offered = token.encode(), given.strip() if scheme.lower() == "bearer" else None
        if offered is None and scope["type"] == "websocket":
            # Vosk's modules for Asterisk and FreeSWITCH can be given nothing but a URL.
            offered = QueryParams(scope["query_string"].replace(b"+", b"%2B")).get("token")
        for protocol in scope.get("subprotocols", ()):
            if protocol.startswith(_TOKEN_PROTOCOL):
                expected = base64.urlsafe_b64encode(token.encode()).rstrip(b"=")
                offered = protocol.removeprefix(_TOKEN_PROTOCOL)
        if offered is not None and hmac.compare_digest(offered.encode(), expected):
            return None
        cause = "a bearer token is required" if offered is None else "the bearer token is wrong"
        return error_response(401, cause, {"WWW-Authenticate": "Bearer"})


def _host_name(host: str) -> str:
    return re.sub(r":[0-9]*$", "", host.lower()).removesuffix(".")
