"""Large grammars on calls."""

import threading
from concurrent.futures import CancelledError

from hearline.gateway.jobs.thread_pool import abandonment
from hearline.grammar import offload
from tests.gateway.jobs.grammar_compiler.test_pool import abnf
from tests.gateway.rig import PATIENCE, eventually


def test_a_compile_learns_that_its_call_has_ended(rig, monkeypatch):
    begun, cancelled = threading.Event(), threading.Event()

    class Waiting:
        def run(self, work, fetch):
            begun.set()
            eventually(abandonment())
            cancelled.set()
            raise CancelledError

    monkeypatch.setattr(offload, "_elsewhere", Waiting())
    call, headers = rig.call(), {"Content-Type": "application/srgs", "Content-Id": "large"}
    call.send("RECOGNIZE", headers, abnf("$a = yes;", large=True).encode())
    assert begun.wait(PATIENCE)
    assert not cancelled.wait(0.05)
    assert call.request("BYE").status == 200
    assert cancelled.wait(PATIENCE)
