"""A URI to a document: the cache first, then the network, with each redirect checked as a new request."""

import time
from collections.abc import Callable
from dataclasses import replace
from http import HTTPStatus
from typing import TYPE_CHECKING
from urllib.parse import urljoin

from hearline.gateway.fetch.cache import Cache, Directives, Stored, parse_directives
from hearline.gateway.fetch.files import read_file
from hearline.gateway.fetch.policy import FetchFailure, FetchPolicy
from hearline.gateway.fetch.transfer import (
    Client,
    Connector,
    Resolver,
    Response,
    connect_with_system,
    resolve_with_system,
)
from hearline.gateway.fetch.urls import MAX_URI_LENGTH, Url, escaped
from hearline.gateway.jobs.thread_pool import release_slot
from hearline.grammar import Document, Fetch, GrammarLoadError
from hearline.mrcp.cookies import CookieStore
from hearline.redaction import redact_uri

if TYPE_CHECKING:
    from hearline.mrcp.session import FetchOptions

_REDIRECTS = (301, 302, 303, 307, 308)
_PHRASES = {status.value: status.phrase for status in HTTPStatus}


class Fetcher:
    """A thread-safe, blocking Fetch."""

    def __init__(
        self,
        policy: FetchPolicy,
        *,
        resolve: Resolver = resolve_with_system,
        connect: Connector = connect_with_system,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`clock` ages the cache."""
        self.policy = policy
        self._client = Client(policy, resolve, connect)
        self._cache = Cache(policy.cache_bytes)
        self._clock = clock

    def __call__(self, uri: str) -> Document:
        return self.for_request()(uri)

    def with_options(self, options: "FetchOptions") -> Fetch:
        return self.for_request(options.timeout, options.cache_control, options.cookies)

    def for_request(
        self, timeout: float | None = None, cache_control: str = "", cookies: CookieStore | None = None
    ) -> Fetch:
        """A Fetch for one request's grammars and all that they refer to, which share `timeout` seconds.

        The first two are MRCP's Fetch-Timeout and Cache-Control. None or 0 asks for the policy's timeout.
        """
        policy = self.policy
        allowed = min(timeout, max(policy.max_timeout, policy.timeout)) if timeout else policy.timeout
        spent = 0.0

        def fetch(uri: str) -> Document:
            nonlocal spent
            release_slot()
            started = time.monotonic()
            try:
                asked = parse_directives(cache_control)
                return self._load(uri, asked, cookies, started + allowed - spent)
            except FetchFailure as failure:
                raise GrammarLoadError(str(failure), redact_uri(uri[:MAX_URI_LENGTH])) from failure
            except TimeoutError as error:
                cause = f"not loaded within the timeout of {allowed:g} s"
                raise GrammarLoadError(cause, redact_uri(uri[:MAX_URI_LENGTH])) from error
            finally:
                spent += time.monotonic() - started

        return fetch

    def _load(self, uri: str, asked: Directives, cookies: CookieStore | None, deadline: float) -> Document:
        scheme = uri.partition(":")[0].lower()
        if scheme == "file":
            return Document(read_file(uri, self.policy), uri)
        if scheme not in ("http", "https"):
            raise FetchFailure("only absolute http, https and file URIs can be loaded")
        url = Url.parse(uri)
        for _ in range(self.policy.max_redirects + 1):
            if cookies is not None:
                url = replace(url, cookie=cookies.header_for(uri))
            response = self._get(url, asked, deadline)
            if cookies is not None:
                for cookie in response.cookies:
                    cookies.store(uri, cookie)
            if response.has_document:
                return Document(response.body, uri, response.headers.get("content-type"))
            if response.status not in _REDIRECTS or "location" not in response.headers:
                phrase = _PHRASES.get(response.status, "")
                raise FetchFailure(f"{url.authority} answered HTTP {response.status} {phrase}".rstrip())
            uri, url = _redirected(uri, url, response.headers["location"])
        raise FetchFailure(f"redirected more than the limit of {self.policy.max_redirects} times")

    def _get(self, url: Url, asked: Directives, deadline: float) -> Response:
        stored, now = self._cache.get(url), self._clock()
        if stored and stored.is_usable(asked, now):
            return Response(200, stored.headers, stored.body)
        response = self._client.request(url, stored.validators() if stored else {}, deadline)
        if stored and response.status == 304:
            kept = {name: value for name, value in stored.headers.items() if name not in ("age", "date")}
            # A 304 describes no body, and some servers give it their default Content-Type.
            fresh = {name: text for name, text in response.headers.items() if not name.startswith("content-")}
            response = Response(200, kept | fresh, stored.body, response.cookies)
        if response.has_document:
            self._cache.put(url, Stored(response.body, response.headers, now, time.time()))
        elif response.status < 500:
            self._cache.forget(url)
        return response


def _redirected(uri: str, url: Url, location: str) -> tuple[str, Url]:
    try:
        following = urljoin(uri, escaped(location.encode("latin-1"))).partition("#")[0]
        target = Url.parse(following)
    except ValueError:
        raise FetchFailure("a redirect cannot be followed: its URI is malformed") from None
    except FetchFailure as error:
        raise FetchFailure(f"a redirect cannot be followed: {error}") from error
    if url.scheme == "https" and target.scheme == "http":
        raise FetchFailure("a redirect from https to http is not followed")
    return following, target
