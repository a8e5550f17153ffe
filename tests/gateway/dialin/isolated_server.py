"""`hearline serve` in a network namespace that has only loopback, for softphones to join.

pjsua2 and Linphone find their own address by connecting a socket to a public one, and no setting stops that.
"""

import contextlib
import json
import os
import re
import subprocess
import sys
import time

import pytest

from tests.reference import program

TIMEOUT = 240  # seconds; a first start compiles kernels
PORT = 8060
# SIOCSIFFLAGS with IFF_UP, as `ip link set lo up` does it.
_START = """import fcntl, os, socket, struct, sys
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 1))
os.execv(sys.executable, [sys.executable, *sys.argv[1:]])"""
# After half a second without RTP the server puts in silence, which splits a word if the phone only stalled.
# Here no packet is ever lost, so it waits for them, unless the phone has announced a pause.
_SERVE = """import math, runpy
from hearline.gateway.rtp.timeline import Timeline
clock = Timeline.clock
Timeline.clock = lambda self, now, patience: clock(self, now, math.inf)
runpy.run_module("hearline", run_name="__main__")"""


class IsolatedServer:
    def __init__(self, server, log):
        self.nsenter = [program("nsenter"), "-t", str(server.pid), "-U", "-n", "--preserve-credentials"]
        self._server, self._log, self._read = server, log, 0

    @property
    def log(self):
        """Since `forget`."""
        return self._log.read_text()[self._read :]

    @property
    def meanings(self):
        return [
            json.JSONDecoder().raw_decode(found)[0]["meaning"]
            for found in re.findall(r'\{"text".*', self.log)
        ]

    def forget(self):
        self._read += len(self.log)

    def wait_until(self, condition, phone=None):
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            assert self._server.poll() is None and time.monotonic() < deadline, self.log
            assert phone is None or phone.poll() is None, "the phone has failed"
            time.sleep(0.1)


@contextlib.contextmanager
def isolated_server(folder, *arguments):
    isolated = [program("unshare"), "--map-root-user", "--net", sys.executable, "-c", _START]
    if subprocess.run([*isolated, "-V"], capture_output=True).returncode:
        pytest.skip("needs the right to make a network namespace (unshare --map-root-user --net)")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("HEARLINE_")}
    log = folder / "server.log"
    with (
        log.open("wb") as file,
        subprocess.Popen(
            [*isolated, "-c", _SERVE, "serve", *arguments],
            stderr=file,
            env=environment | {"HEARLINE_LOG__RESULTS": "true"},
        ) as server,
    ):
        try:
            started = IsolatedServer(server, log)
            started.wait_until(lambda: "ready:" in started.log)
            yield started
        finally:
            server.kill()
