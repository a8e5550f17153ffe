"""A server whose rare kernels take as long to compile as a test wants."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.gateway.rig import control_line, eventually
from tests.gateway.served import ServerProcess, descendants, hears_keys, is_running

SLOW_KERNELS = """
import os, sys, time

if "serve" in sys.orig_argv:
    from hearline.gateway.server.warm_up import compiling, groups

    def slow(model, server=os.getpid(), real=groups.RARE):
        while not os.path.exists(os.environ["COMPILED"]):
            if os.getpid() == server:
                raise compiling.NotCompiled
            time.sleep(0.02)
        groups.run(real, model)

    groups.RARE = (slow,)
"""


def server(folder, workers):
    (folder / "sitecustomize.py").write_text(SLOW_KERNELS)
    environment = {
        "PYTHONPATH": os.pathsep.join([str(folder), *sys.path]),
        "COMPILED": str(folder / "compiled"),
    }
    return ServerProcess(folder, "--workers", str(workers), OPENBLAS_NUM_THREADS="1", **environment)


@pytest.mark.parametrize("workers", [1, 2])
def test_only_a_call_that_offers_a_late_codec_waits_and_it_is_then_answered(tmp_path, workers):
    with server(tmp_path, workers) as rig, ThreadPoolExecutor() as threads:
        late = rig.dial()
        audio = late.audio_line("97 101", extra="a=rtpmap:97 AMR/8000\n")
        answer = threads.submit(late.offer, control_line(), audio)
        assert hears_keys(rig.call())
        assert not answer.done()
        (tmp_path / "compiled").touch()
        assert answer.result().status == 200
        assert "AMR" in [each.name for each in late.answer.media[1].rtp_formats()]
        eventually(lambda: len(rig.logged("^the remaining kernels are ready")) == workers)


def test_a_server_that_stops_does_not_wait_for_its_compilers_or_leave_them(tmp_path):
    with server(tmp_path, 1) as rig:
        family = descendants(rig.process.pid)
        rig.process.send_signal(signal.SIGTERM)
        assert rig.process.wait(60) == 0
        eventually(lambda: not any(map(is_running, family)))
