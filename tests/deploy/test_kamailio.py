"""The shipped dispatcher configuration, in real Kamailio, before two real servers on loopback."""

import asyncio
import contextlib
import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from hearline.cli.demo import SAMPLES, SENTENCE
from hearline.codecs import CODECS
from hearline.codecs.files import read_audio
from hearline.gateway.client import CallFailed, Client, Credentials
from tests.gateway.rig import DIGITS, PATIENCE, eventually
from tests.gateway.served import ServerProcess
from tests.reference import program

CONFIGURATION = Path(__file__).parents[2] / "deploy/kamailio/kamailio.cfg"
CALLS = 24  # All land on one server once in eight million runs.
USER = Credentials("ivr", "hush")


def free_port():
    while True:
        with (
            socket.create_server(("127.0.0.1", 0)) as stream,
            socket.socket(type=socket.SOCK_DGRAM) as datagrams,
            contextlib.suppress(OSError),
        ):
            datagrams.bind(stream.getsockname())
            return stream.getsockname()[1]


@contextlib.contextmanager
def dispatcher(kamailio, folder, servers):
    listed, port = folder / "dispatcher.list", free_port()
    listed.write_text("".join(f"1 sip:127.0.0.1:{server.gateway.sip_port}\n" for server in servers))
    defines = [
        f"UDP_ADDRESS=udp:127.0.0.1:{port}",
        f"TCP_ADDRESS=tcp:127.0.0.1:{port}",
        f'SERVER_LIST="{listed}"',
    ]
    command = [kamailio, "-DD", "-E", "-f", CONFIGURATION, "-Y", folder, "-w", folder]
    process = subprocess.Popen([*command, *(f"-A{each}" for each in defines)], process_group=0)

    def is_listening():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        eventually(is_listening)
        yield f"sip:127.0.0.1:{port}"
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def client(uri, transport="udp"):
    return Client(uri, transport=transport, credentials=USER, timeout=4 * PATIENCE)


async def key_in(uri, calls, transport="udp"):
    """Gives the SIP port of the server that took each call."""

    async def one(caller):
        async with caller.call() as call:
            outcome = await call.recognize(
                [DIGITS], dtmf="7#", headers={"DTMF-Term-Char": "#"}, then_silence=False
            )
            assert outcome.result.candidates[0].text == "7"
            return call.sip.response.contact.port

    async with client(uri, transport) as caller:
        return set(await asyncio.gather(*(one(caller) for _ in range(calls))))


async def speak_across_sigterm(uri, servers):
    """The server that has the call is stopped in mid-recognition. Gives that server."""
    async with client(uri) as caller, caller.call() as call:
        stopped = servers.pop(call.sip.response.contact.port)
        grammar = await call.define_grammar("transfer", (SAMPLES / "transfer.grxml").read_bytes())
        headers = {
            "Content-Type": "text/uri-list",
            "No-Input-Timeout": "600000",
            "Speech-Complete-Timeout": "1000",
        }
        started = await call.control.request("RECOGNIZE", headers, grammar.encode())
        stopped.process.terminate()
        await asyncio.to_thread(eventually, lambda: stopped.logged("^stopping"))

        assert await key_in(uri, CALLS) == set(servers)
        call.rtp.resume(speed=20)
        await call.rtp.send_audio(CODECS["pcmu"].packets(read_audio(SAMPLES / "transfer.wav").pcm))
        events = [await call.control.next_event(started.request_id) for _ in range(2)]
        assert SENTENCE in events[1].body.decode()
        assert not call.sip.ended.done()
    return stopped


def test_calls_spread_and_survive_a_drain_a_restart_and_a_kill(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", os.environ["PATH"] + ":/usr/sbin")
    kamailio = program("kamailio")
    monkeypatch.setenv("HEARLINE_SIP__USERS__IVR", USER.password)
    monkeypatch.setenv("HEARLINE_LIMITS__DRAIN_SECONDS", "600")
    with contextlib.ExitStack() as running:
        started = [running.enter_context(ServerProcess(tmp_path)) for _ in range(2)]
        servers = {server.gateway.sip_port: server for server in started}
        uri = running.enter_context(dispatcher(kamailio, tmp_path, started))
        for transport in ("udp", "tcp"):
            assert asyncio.run(key_in(uri, CALLS, transport)) == set(servers)

        drained = asyncio.run(speak_across_sigterm(uri, servers))
        assert drained.process.wait(PATIENCE) == 0

        port = drained.gateway.sip_port
        restarted = running.enter_context(ServerProcess(tmp_path, "--sip-port", str(port)))
        eventually(lambda: port in asyncio.run(key_in(uri, 4)))

        servers.popitem()[1].process.kill()
        assert asyncio.run(key_in(uri, CALLS)) == {port}

        restarted.process.kill()
        with pytest.raises(CallFailed) as refused:
            asyncio.run(key_in(uri, 1))
        assert (refused.value.status, refused.value.response.get("retry-after")) == (503, "5")
