"""The real resolver, sockets and TLS, against servers that these tests start."""

import socket
import ssl
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from hearline.gateway.fetch import Fetcher, FetchPolicy, FetchPolicyError
from hearline.grammar import Document, GrammarLoadError
from tests.reference import program


class Echo(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(302 if self.path == "/downgrade" else 200)
        self.send_header("Location", f"http://127.0.0.1:{self.server.server_port}/")
        self.send_header("Content-Type", "application/srgs")
        self.send_header("Cache-Control", "max-age=60")
        self.end_headers()
        self.wfile.write(self.path.encode())

    def log_message(self, *_):
        pass


@contextmanager
def serving(context=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Echo) as server:
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def test_threads_share_a_fetcher_and_no_proxy_is_used(monkeypatch):
    fetcher = Fetcher(FetchPolicy(timeout=60, cache_bytes=8000))
    with serving() as port, ThreadPoolExecutor(4) as pool:
        for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{port}")  # a proxy would be sent the whole URI
        paths = [f"/{number % 7}" for number in range(40)]
        uris = [f"http://127.0.0.1:{port}{path}" for path in paths]
        expected = [
            Document(path.encode(), uri, "application/srgs") for path, uri in zip(paths, uris, strict=True)
        ]
        assert list(pool.map(fetcher, uris)) == expected


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_server_that_never_answers(scheme):
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(GrammarLoadError, match="timeout"):
        Fetcher(FetchPolicy(timeout=0.2))(f"{scheme}://127.0.0.1:{silent.getsockname()[1]}/")


def test_https_checks_the_certificate_against_the_name(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=ivr.test -days 2"
    outputs = ["-addext", "subjectAltName=DNS:ivr.test", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *request.split(), *outputs], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    def fetch(uri, **policy):
        return Fetcher(FetchPolicy(timeout=60, **policy), resolve=lambda _: ["127.0.0.1"])(uri)

    with serving(context) as port:
        assert fetch(f"https://ivr.test:{port}/a", ca_file=certificate).data == b"/a"
        with pytest.raises(GrammarLoadError, match="not trusted"):
            fetch(f"https://ivr.test:{port}/a")
        with pytest.raises(GrammarLoadError, match="mismatch"):
            fetch(f"https://other.test:{port}/a", ca_file=certificate)
        with pytest.raises(GrammarLoadError, match="from https to http"):
            fetch(f"https://ivr.test:{port}/downgrade", ca_file=certificate)


def test_a_missing_certificate_file_is_named(tmp_path):
    with pytest.raises(FetchPolicyError, match=r"absent\.pem"):
        Fetcher(FetchPolicy(ca_file=tmp_path / "absent.pem"))
