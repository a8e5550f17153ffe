"""Fixtures for tests of the whole server."""

import contextlib
import logging
import subprocess

import pytest
import uvloop

from tests.reference import program


@pytest.fixture
def serve(monkeypatch, caplog):
    """Starts a server with the given settings. A test fails if an error is logged that it did not clear."""
    # Imported here, so that the tests of the layers below do not load the whole server.
    from tests.gateway.rig import FakeRecognizer, Rig, fake_interpret

    monkeypatch.setattr("hearline.gateway.calls.context.interpret", fake_interpret)
    caplog.set_level(logging.INFO, "hearline")
    with contextlib.ExitStack() as rigs:
        yield lambda recognizer=None, **settings: rigs.enter_context(
            Rig(uvloop.new_event_loop(), recognizer or FakeRecognizer(), **settings)
        )
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]


@pytest.fixture
def rig(serve):
    return serve()


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    files = {"certificate": folder / "certificate.pem", "key": folder / "key.pem"}
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=hearline"
    outputs = ["-out", files["certificate"], "-keyout", files["key"]]
    subprocess.run([program("openssl"), *request.split(), *outputs], check=True, capture_output=True)
    return files | {"sip_port": 0, "mrcp_port": 0}
