"""Two workers behind one address, as real processes."""

import os
import re
import signal
import socket
import ssl
import sys
from types import SimpleNamespace

import pytest

from hearline.gateway.sip.framing import Framer
from tests.gateway.rig import PATIENCE, SOON, control_line, eventually, utterance
from tests.gateway.served import (
    ServerProcess,
    await_keys,
    descendants,
    hears_keys,
    is_running,
    metrics,
    press,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's parent-death signal")


@pytest.fixture(scope="module")
def running(tmp_path_factory, certificate):
    tls = {f"HEARLINE_TLS__{name.upper()}": str(value) for name, value in certificate.items()}
    with ServerProcess(
        tmp_path_factory.mktemp("log"),
        "--workers",
        "2",
        HEARLINE_LIMITS__CALLS="6",
        HEARLINE_DIAL_IN__DEMO="true",
        **tls,
    ) as server:
        yield server


@pytest.fixture
def server(running):
    """Every test must leave it empty, and without an error in its log."""
    yield running
    while running.answered:
        running.answered.pop().leave()
    running.closing.close()
    empty = "calls=0 channels=0 rtp_streams=0 mrcp_connections=0 sip_dialogs=0 jobs=0"
    seen = len(running.logged(empty))
    eventually(lambda: running.process.send_signal(signal.SIGUSR1) or len(running.logged(empty)) > seen)
    assert [record for record in running.logged("") if record["level"] == "error"] == []


def on_both(server, make):
    calls = [make(), make()]
    assert {server.worker_of(call) for call in calls} == {1, 2}
    return calls


def client_context():
    context = ssl.create_default_context()
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


class SipStream:
    """One connection for several calls, in place of their datagram sockets."""

    def __init__(self, opened):
        self._socket, self._framer, self._messages = opened, Framer(1 << 20), []
        self.getsockname = opened.getsockname

    def sendto(self, data, _):
        self._socket.sendall(data)

    def recv(self, size):
        while not self._messages:
            self._messages += self._framer.feed(self._socket.recv(size))
        return self._messages.pop(0).to_bytes()


@pytest.mark.parametrize("transport", ["UDP", "TCP", "TLS"])
def test_requests_in_a_dialog_reach_its_worker_from_one_socket(server, transport):
    sip = server.udp()
    if transport != "UDP":
        port = server.gateway.sip_tls_port if transport == "TLS" else server.gateway.sip_port
        opened = socket.create_connection((server.host, port), PATIENCE)
        opened = client_context().wrap_socket(opened) if transport == "TLS" else opened
        sip = SipStream(server.closing.enter_context(opened))

    def place():
        call = server.dial()
        call.sip = sip
        assert call.offer(control_line(), call.audio_line()).status == 200
        call.control = server.connect()
        return call

    for call in on_both(server, place):
        channel, port = call.channel, call.rtp_port
        assert call.offer(control_line(connection="existing"), call.audio_line("8 101")).status == 200
        assert (call.channel, call.rtp_port) == (channel, port)
        assert call.request("INFO", b"<a/>", "text/xml").status == 415
        await_keys(call)
        assert call.request("INFO", b"Signal=7\r\n", "application/dtmf-relay").status == 200
        assert press(call, "") == "7"
        assert call.request("BYE").status == 200
        server.answered.remove(call)
        assert call.ask("GET-PARAMS").status == 405


@pytest.mark.parametrize("secure", [False, True])
def test_one_mrcp_connection_carries_the_calls_of_both_workers(server, secure):
    """As UniMRCP does: its second session offers `existing`, and requests are numbered for each channel."""
    protocol = "TCP/TLS/MRCPv2" if secure else "TCP/MRCPv2"
    first, second = server.dial(), server.dial()
    first.offer(control_line(protocol=protocol), first.audio_line())
    first.control = second.control = server.connect(client_context() if secure else None)
    await_keys(first)
    answer = second.offer(control_line(connection="existing", protocol=protocol), second.audio_line()).sdp
    assert (answer.media[0].get("connection"), answer.media[0].port) == (
        "existing",
        first.answer.media[0].port,
    )
    assert server.worker_of(first) != server.worker_of(second)
    await_keys(second)
    assert (press(second, "22"), press(first, "11")) == ("22", "11")
    first.control.socket.close()
    for call in (first, second):
        assert "the MRCP connection was closed" in call.await_bye()


def test_a_channel_is_refused_to_another_host(server):
    call = server.call()
    assert call.ask("GET-PARAMS").status == 200
    own, call.control = call.control, server.connect(source="127.0.0.2")
    assert call.ask("GET-PARAMS").status == 405
    call.control = own
    assert hears_keys(call)


def test_requests_sent_without_waiting_are_answered_in_order(server):
    call = server.call()
    call.control.socket.sendall(b"".join(call.encode("GET-PARAMS", {"Logging-Tag": ""}) for _ in range(300)))
    assert [call.next().request_id for _ in range(300)] == list(range(1, 301))


def test_a_phone_hears_its_prompt_from_a_worker(server):
    call = server.dial()
    call.user = "demo"
    assert call.offer(call.audio_line("0 101", "sendrecv")).status == 200
    assert len(call.rtp.recv(2000)) == 12 + 160


def test_a_workers_refusal_reaches_the_client(server):
    call = server.dial()
    refusal = call.offer(control_line(), call.audio_line("97"))
    assert (refusal.status, "codec" in refusal.headers.get("Warning")) == (488, True)
    assert call.offer(call.audio_line()).status == 404


def test_the_limit_the_health_and_the_figures_are_those_of_the_whole_server(server):
    before = metrics(server)
    calls = [server.call() for _ in range(6)]
    for refused in (server.dial().offer(control_line()), server.dial().request("OPTIONS")):
        assert (refused.status, refused.headers.get("Retry-After")) == (503, "5")
    assert "limit of 6 calls" in server.get("/healthz").text
    assert all(map(hears_keys, calls))
    after = metrics(server)
    assert (after["hearline_calls_active 1"], after["hearline_calls_active 2"]) == (3, 3)
    assert (after["hearline_workers"], after["hearline_calls_room"]) == (2, 0)
    gains = {
        "calls_answered_total": 6,
        "calls_refused_total 503": 1,
        "recognitions_total success RECOGNIZE": 6,
    }
    assert {name: after[f"hearline_{name}"] - before.get(f"hearline_{name}", 0) for name in gains} == gains
    assert calls[0].request("BYE").status == 200
    eventually(lambda: server.get("/healthz").status_code == 200)
    listed = server.get("/v1/calls").json()
    assert listed["live_count"] == len({call["number"] for call in listed["live"]}) == 5
    assert {call["call_id"] for call in listed["live"]} == {call.call_id for call in calls[1:]}
    assert calls[0].call_id in [call["call_id"] for call in listed["recent"]]


def save_waveform(call):
    call.recognize(
        headers=SOON | {"Save-Waveform": "true", "No-Input-Timeout": "600", "Recognition-Timeout": "600"}
    )
    call.play(utterance())
    uri, size = re.match(r"<(.*)>;size=(\d+)", call.completion().headers.get("Waveform-URI")).groups()
    return SimpleNamespace(uri=uri, path=uri[uri.index("/v1/") :], size=int(size))


def test_a_waveform_of_one_worker_can_be_handed_to_the_other(server):
    saving, other = on_both(server, server.call)
    saved = save_waveform(saving)
    other.recognize(headers={"Input-Waveform-URI": saved.uri})
    assert other.completion().headers.get("Completion-Cause")[:3] in ("000", "001", "002")


def test_a_killed_worker_ends_only_its_own_calls_and_a_killed_server_leaves_no_process(tmp_path):
    with ServerProcess(tmp_path, "--workers", "2") as server:
        shared = server.connect()
        doomed, spared = on_both(server, lambda: server.call(control=shared))
        saved = save_waveform(doomed)
        for call in (doomed, spared):
            await_keys(call)
        before, number = metrics(server), server.worker_of(doomed)
        killed = server.workers()[number]
        family = descendants(server.process.pid)
        os.kill(killed, signal.SIGKILL)

        assert "its worker has ended" in doomed.await_bye()
        assert press(spared, "42") == "42"
        assert hears_keys(server.call(control=shared))
        assert len(server.get(saved.path).content) == saved.size

        eventually(lambda: server.workers()[number] != killed, 4 * PATIENCE)
        newcomer = server.call(control=shared)
        assert server.worker_of(newcomer) == number
        assert hears_keys(newcomer)
        after = metrics(server)
        assert (after["hearline_workers"], after["hearline_worker_restarts_total"]) == (2, 1)
        assert [name for name in before if "_total" in name and after[name] < before[name]] == []

        family += descendants(server.process.pid)
        os.kill(server.workers()[number], signal.SIGSTOP)  # Not even one that is stuck stays.
        server.process.kill()
        eventually(lambda: not any(map(is_running, family)))
