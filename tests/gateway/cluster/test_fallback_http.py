"""Health and metrics while one side of a server with workers does not answer."""

import os
import signal
import sys

import httpx
import pytest

from hearline.recognizer.bundle import SHIPPED_MODEL
from tests.gateway.rig import PATIENCE, eventually
from tests.gateway.served import ServerProcess, metrics

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's parent-death signal")


def status(server, path):
    """None if the worker that had the connection has ended."""
    try:
        return server.get(path).status_code
    except (httpx.ReadError, httpx.RemoteProtocolError):
        return None


def test_health_and_metrics_answer_while_workers_are_stopped_or_cannot_start(tmp_path):
    model = tmp_path / "model"
    model.symlink_to(SHIPPED_MODEL)
    with ServerProcess(tmp_path, "--workers", "2", "--model", model) as server:
        os.kill(server.process.pid, signal.SIGSTOP)
        assert "the supervisor does not answer" in server.get("/healthz").json()["error"]
        os.kill(server.process.pid, signal.SIGCONT)

        for pid in server.workers().values():
            os.kill(pid, signal.SIGSTOP)
        answer = server.get("/healthz")
        assert (answer.status_code, answer.json()["error"]) == (503, "no worker is ready")

        model.unlink()
        for pid in server.workers().values():
            os.kill(pid, signal.SIGKILL)
        eventually(lambda: metrics(server)["hearline_workers"] == 0)
        paths = ("/healthz", "/healthz?alive", "/v1/calls", "/v1/parse", "/openapi.json")
        assert [status(server, path) for path in paths] == [503, 200, 200, 503, 503]

        model.symlink_to(SHIPPED_MODEL)
        eventually(lambda: status(server, "/openapi.json") == 200, 4 * PATIENCE)
        eventually(lambda: all(status(server, "/openapi.json") == 200 for _ in range(10)))
        assert status(server, "/healthz") == 200
