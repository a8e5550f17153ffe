"""`hearline serve` as a process with the shipped model, called with the plain sockets of the rig."""

import contextlib
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.gateway.rig import DIGITS, PATIENCE, Rig, eventually
from tests.gateway.rtp.streams import Sender

_START_SECONDS = 300  # A first start compiles the kernels, perhaps beside other tests that do.


class ServerProcess(Rig):
    def __init__(self, folder, *flags, **environment):
        self.closing = contextlib.ExitStack()
        self.answered = set()
        self.host = "127.0.0.1"
        self._log = Path(folder, f"server-{time.monotonic_ns()}.log")
        ports = ["--sip-port", "0", "--mrcp-port", "0", "--http-port", "0"]
        command = [sys.executable, "-m", "hearline", "serve", *ports, "--log-format", "json", *flags]
        environment = os.environ | {"HEARLINE_DIAL_IN__DEMO": "false"} | environment
        with self._log.open("wb") as log:
            self.process = self.launch(command, log, environment)

    def launch(self, command, log, environment):
        return subprocess.Popen(command, stderr=log, env=environment)

    def __enter__(self):
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not (ready := self.logged("^ready: ")):
                assert self.process.poll() is None and time.monotonic() < deadline, self._log.read_text()
                time.sleep(0.05)
        except BaseException:
            self.__exit__()
            raise
        found = re.findall(r"(SIP|MRCP|RTSP|HTTP)( over TLS)? \S+:(\d+)", ready[0]["message"])
        ports = {f"{name.lower()}{'_tls' * bool(tls)}_port": int(port) for name, tls, port in found}
        self.gateway = SimpleNamespace(**ports)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.closing.close()

    def logged(self, pattern):
        *lines, _unfinished = self._log.read_text().split("\n")
        assert all(line.startswith("{") for line in lines), "\n".join(lines)
        return [record for record in map(json.loads, lines) if re.search(pattern, record["message"])]

    def workers(self):
        """The latest process of each."""
        found = (re.findall(r"\d+", record["message"]) for record in self.logged(r"^worker \d+ is process"))
        return {int(number): int(pid) for number, pid, *_ in found}

    def worker_of(self, call):
        [started] = eventually(lambda: self.logged(f"^call {call.call_id}: started"))
        return started["worker"]

    def get(self, path):
        return http_get(self, path)


def http_get(rig, path):
    return httpx.get(f"http://127.0.0.1:{rig.gateway.http_port}{path}", trust_env=False, timeout=PATIENCE)


def metrics(rig):
    """By name, followed by the values of the labels in the order of their names."""
    families = text_string_to_metric_families(http_get(rig, "/metrics").raise_for_status().text)
    return {
        " ".join([sample.name, *(value for _, value in sorted(sample.labels.items()))]): sample.value
        for family in families
        for sample in family.samples
    }


def await_keys(call, **headers):
    call.recognize(DIGITS, {"DTMF-Term-Char": "#", "DTMF-Interdigit-Timeout": "60000", **headers})


def press(call, keys):
    """Ends the recognition, and gives the keys that the server heard. They need no model."""
    sender = call.__dict__.setdefault("sender", Sender())
    sender.sent.clear()
    for key in keys + "#":
        sender.key(key)
    call.play(sender)
    return call.heard().replace(" ", "")


def hears_keys(call, keys="42"):
    await_keys(call)
    return press(call, keys) == keys


def descendants(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return [child.pid for child in psutil.Process(pid).children(recursive=True)]
    return []


def is_running(pid):
    """Where nothing reaps orphans, one that has ended stays listed."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False
