"""SIGTERM to one of two workers."""

import os
import signal

from tests.gateway.rig import eventually
from tests.gateway.served import ServerProcess, hears_keys


def test_a_worker_serves_its_dialogue_up_to_the_limit_and_then_hangs_up(tmp_path):
    with ServerProcess(tmp_path, "--workers", "2", HEARLINE_LIMITS__DRAIN_SECONDS="6") as server:
        call = server.call()
        number = server.worker_of(call)
        retiring = server.workers()[number]
        os.kill(retiring, signal.SIGTERM)
        assert hears_keys(call)
        assert "the server is stopping" in call.await_bye()
        eventually(lambda: server.logged(f"^worker {number} .process {retiring}"))
        assert hears_keys(server.call())
        assert [record for record in server.logged("") if record["level"] == "error"] == []
