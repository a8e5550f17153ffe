"""`hearline serve` as a process, with the shipped model."""

import asyncio
import re
import resource
import signal
import socket
import subprocess
import sys

import pytest

from hearline.cli.demo import SAMPLES, SENTENCE
from hearline.cli.serve import serve
from hearline.codecs import CODECS
from hearline.codecs.files import read_audio
from hearline.errors import HearlineError
from hearline.gateway.client import Client

SERVE = [sys.executable, "-m", "hearline", "serve", "--sip-port", "0", "--mrcp-port", "0", "--http-port", "0"]


@pytest.mark.parametrize("workers", ["1", "2"])
def test_sigterm_lets_a_dialogue_finish_and_then_exits(workers, tmp_path, monkeypatch):
    async def call(uri):
        payloads = CODECS["pcmu"].packets(read_audio(SAMPLES / "transfer.wav").pcm)
        async with Client(uri, timeout=120) as client, client.call() as call:
            grammar = await call.define_grammar("transfer", (SAMPLES / "transfer.grxml").read_bytes())
            headers = {"Content-Type": "text/uri-list", "Speech-Complete-Timeout": "1000"}
            started = await call.control.request("RECOGNIZE", headers, grammar.encode())
            server.send_signal(signal.SIGTERM)
            call.rtp.resume(speed=20)
            await call.rtp.send_audio(payloads)
            events = [await call.control.next_event(started.request_id) for _ in range(2)]
            await asyncio.sleep(2.5)  # the next question's prompt
            return events[1].body.decode(), await call.recognize([grammar], payloads, speed=20)

    systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    systemd.bind(str(tmp_path / "n"))
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "n"))
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with (
        systemd,
        subprocess.Popen(
            ["sh", "-c", 'ulimit -Sn 256; exec "$@"', "-", *SERVE, "--workers", workers],
            stderr=subprocess.PIPE,
            text=True,
        ) as server,
    ):
        try:
            ready = next(line for line in server.stderr if "ready:" in line)
            if sys.platform == "linux":
                assert resource.prlimit(server.pid, resource.RLIMIT_NOFILE)[0] == hard
            result, second = asyncio.run(call(re.search(r"SIP (\S+),", ready)[1]))
            log = server.stderr.read()
            assert server.wait(60) == 0
            assert [systemd.recv(100, socket.MSG_DONTWAIT) for _ in range(2)] == [b"READY=1", b"STOPPING=1"]
        finally:
            server.kill()
    assert SENTENCE in result
    assert second.result.candidates[0].text == SENTENCE
    assert "000 success" in log
    assert "savings" not in log
    assert "ERROR" not in log


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--workers 3 --rtp-ports 20000-20003", "--workers: each worker needs its own part of rtp_ports"),
        ("--workers 2 --flow {taken}.toml", "cannot read"),
        ("--mrcp-port {taken}", "the port is in use"),
    ],
)
def test_a_server_that_cannot_start_says_why(flags, message):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        command = SERVE + flags.format(taken=holder.getsockname()[1]).split()
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("name", ["TLS__CERTIFICATE", "FETCH__CA_FILE", "RTP__DSR_CODEBOOKS", "MODEL"])
def test_check_reads_the_files_that_a_start_would(name, tmp_path, monkeypatch):
    monkeypatch.setattr("hearline.gateway.server.garbage_collection.begin_loading", lambda: None)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.setenv(f"HEARLINE_{name}", str(tmp_path / "absent"))
    with pytest.raises(HearlineError, match="absent"):
        serve(check=True)
