"""Passwords, queries and fetched content stay out of a server's log, call list, metrics and reasons."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import urlopen

import pytest

from tests.gateway.rig import VOICE
from tests.mrcp.harness import abnf

PAGES = {
    "/good": abnf("yes | no"),
    "/broken": abnf("yes | (no"),
    "/outer": abnf("$<gone?key=SECRET>"),
    "/page": "SECRET=1\n",
}


class Site(BaseHTTPRequestHandler):
    def do_GET(self):
        path = self.path.partition("?")[0].partition(";")[0]
        moved = {"/moved": "/broken?signature=SECRET", "/astray": "http://u:SECRET/x@h/"}.get(path)
        self.send_response(302 if moved else 200 if path in PAGES else 404)
        self.send_header("Location", moved or "")
        self.end_headers()
        self.wfile.write(PAGES.get(path, "SECRET").encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def site():
    with ThreadingHTTPServer(("127.0.0.1", 0), Site) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


def test_no_secret_is_shown(rig, site, caplog):
    call, base, query = rig.call(), f"http://ann:SECRET@{site}", "?pin=SECRET&SWI_vars.card=SECRET"
    call.recognize(f"{base}/good;jsessionid=SECRET{query}", {})
    call.ask("STOP")
    requests = [(f"{base}/{page}{query}", {}) for page in ("gone", "broken", "outer", "moved", "astray")]
    requests += [(f"{base}/gone?name=a SECRET", {}), (f"http://ann:SECRET/@{site}/good", {})]
    requests += [(VOICE, {"Input-Waveform-URI": f"{base}/{page}{query}"}) for page in ("page", "gone")]
    reasons = []
    for grammars, headers in requests:
        call.send_recognize(grammars, headers)
        refusal = call.next()
        assert refusal.status == 407
        assert "SECRET" not in refusal.headers.get("Failed-URI").removesuffix(query).removesuffix("a SECRET")
        reasons.append(refusal.headers.get("Completion-Reason"))
    calls, metrics = (
        urlopen(f"http://127.0.0.1:{rig.gateway.http_port}/{path}").read().decode()
        for path in ("v1/calls", "metrics")
    )
    assert f"http://{site}/good;...?..." in calls
    for text in (caplog.text, calls, "\n".join(reasons)):
        assert f"http://{site}/gone?...: {site} answered HTTP 404" in text
        assert "SECRET" not in text + metrics
