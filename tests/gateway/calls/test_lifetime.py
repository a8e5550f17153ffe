"""Limits, reaping and stopping, over loopback."""

import gc
import socket
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from hearline.gateway.net.sockets import ListenError
from hearline.gateway.rtp.ports import NoPortError, PortPool
from tests.gateway.rig import control_line, eventually, utterance


def test_a_full_server_answers_503_until_a_call_ends(serve):
    rig = serve(limits={"calls": 2})
    calls = [rig.call(), rig.call()]
    for response in (rig.dial().offer(control_line()), rig.dial().request("OPTIONS")):
        assert (response.status, response.headers.get("Retry-After")) == (503, "5")
    assert calls[0].hears_speech()
    calls[1].request("BYE")
    eventually(lambda: rig.gateway.object_counts()["calls"] == 1)
    assert rig.call().hears_speech()


def test_ports_that_another_program_holds_are_passed_over(serve):
    pool = PortPool("127.0.0.1", 20002, 30000)
    held = pool.take()
    with pytest.raises(NoPortError, match=f"{held.port}-{held.port + 1} are in use"):
        PortPool("127.0.0.1", held.port, held.port + 1).take()
    rig = serve(rtp_ports=(held.port, held.port + 1))
    call = rig.dial()
    response = call.offer(control_line(), call.audio_line())
    assert (response.status, response.headers.get("Retry-After")) == (503, "5")
    pool.give_back(held)
    assert rig.call().rtp_port == held.port


@pytest.mark.parametrize("recognizing", [False, True])
def test_closing_the_connection_before_bye_is_normal(rig, caplog, recognizing):
    call = rig.call()
    call.recognize() if recognizing else call.ask("GET-PARAMS")
    call.control.socket.close()
    assert call.request("BYE").status == 200
    eventually(rig.is_empty)
    assert "hanging up" not in caplog.text
    with socket.socket(type=socket.SOCK_DGRAM) as freed:
        freed.bind((rig.host, call.rtp_port))


def test_an_ended_call_is_freed_without_the_garbage_collector(rig):
    call = rig.call()
    sessions = weakref.WeakSet(rig.gateway._call_manager.sessions)
    assert len(sessions) == 1
    gc.disable()
    try:
        assert call.hears_speech()
        call.request("BYE")
        eventually(lambda: not sessions)
    finally:
        gc.enable()


def test_a_crashed_clients_calls_are_hung_up(serve):
    rig = serve(limits={"disconnect_seconds": 0.1})
    first = rig.call()
    second = rig.call(control=first.control)
    first.recognize()
    second.ask("GET-PARAMS")
    first.control.socket.close()
    assert all("connection was closed" in call.await_bye() for call in (first, second))
    eventually(rig.is_empty)


def test_a_call_that_never_connects_is_hung_up(serve):
    rig = serve(limits={"connect_seconds": 0.1})
    call, verification = rig.dial(), rig.dial()
    call.offer(control_line(), call.audio_line())
    assert verification.offer(control_line("speakverify"), call.audio_line()).sdp.media[0].port == 0
    assert "no MRCP connection" in call.await_bye()
    assert "no channel" in verification.await_bye()
    eventually(rig.is_empty)


def test_a_quiet_call_with_its_connection_open_is_kept(serve):
    rig = serve(limits={"connect_seconds": 1, "idle_connection_seconds": 0.5})
    never_spoke, spoke = rig.call(), rig.call()
    assert spoke.hears_speech()
    time.sleep(1.3)
    assert never_spoke.hears_speech()
    assert spoke.hears_speech(ssrc=8)


def test_a_reinvite_may_move_a_channel_to_a_new_connection(serve):
    rig = serve(limits={"disconnect_seconds": 0.01})
    call = rig.call()
    call.ask("GET-PARAMS")
    call.offer(control_line(), call.audio_line("0"))
    call.control.socket.close()
    time.sleep(0.4)
    call.control = rig.connect()
    assert call.hears_speech()


def test_a_call_that_is_silent_past_the_idle_limit_is_hung_up(serve):
    assert "nothing has come" in serve(limits={"idle_call_seconds": 0.3}).call().await_bye()


def test_slow_grammar_servers_hold_up_no_other_call(rig):
    count = 40
    with socket.create_server(("127.0.0.1", 0), backlog=count) as silent:
        silent.settimeout(30)
        calls = [rig.call() for _ in range(count)]
        for index, call in enumerate(calls):
            uri = f"http://127.0.0.1:{silent.getsockname()[1]}/{index}"
            call.send_recognize(uri, {"Fetch-Timeout": "60000"})
        fetches = [silent.accept()[0] for _ in calls]
        assert rig.call().hears_speech()
        assert rig.gateway.object_counts()["jobs"] == count
        for fetch in fetches:
            fetch.close()
    assert {call.next().status for call in calls} == {407}
    eventually(lambda: sum(thread.name == "hearline-load" for thread in threading.enumerate()) <= 4)


def test_a_drain_refuses_new_calls_and_lets_dialogues_finish(rig):
    resting, speaking, new = rig.call(), rig.call(), rig.call()
    health = f"http://127.0.0.1:{rig.gateway.http_port}/healthz"
    assert httpx.get(health, trust_env=False).status_code == 200
    assert resting.hears_speech()
    speaking.recognize()
    draining = rig.start(rig.gateway.drain())
    eventually(lambda: rig.dial().request("OPTIONS").status == 503)
    assert rig.dial().offer(control_line()).status == 503
    assert httpx.get(health, trust_env=False).status_code == 503
    speaking.play(utterance())
    assert speaking.heard() == "yes"
    time.sleep(2.5)  # a prompt
    assert resting.offer(control_line(connection="existing"), resting.audio_line("0")).status == 200
    for call in (resting, speaking, new):
        assert call.hears_speech(ssrc=8)
        assert not draining.done()
        assert call.request("BYE").status == 200
    draining.result(30)


def test_a_drain_hangs_up_what_is_left_at_its_limit(serve):
    rig = serve(limits={"drain_seconds": 0.3})
    resting, speaking = rig.call(), rig.call()
    speaking.recognize()
    rig.run(rig.gateway.drain())
    assert all("stopping" in call.await_bye() for call in (resting, speaking))


def test_a_drain_does_not_wait_for_a_session_that_has_long_asked_nothing(serve, monkeypatch):
    monkeypatch.setattr("hearline.gateway.calls.manager._DIALOGUE_PAUSE_SECONDS", 0.5)
    rig = serve(limits={"drain_seconds": 600})
    speaking = rig.call()
    speaking.recognize()
    unused = rig.call()
    draining = rig.start(rig.gateway.drain())
    assert "stopping" in unused.await_bye()
    speaking.play(utterance())
    assert speaking.heard() == "yes"
    assert "stopping" in speaking.await_bye()
    draining.result(30)


def test_stop_hangs_up_and_frees_the_ports(serve):
    rig = serve()
    call = rig.call()
    call.recognize()
    with ThreadPoolExecutor() as threads:
        reason = threads.submit(call.await_bye)
        rig.run(rig.gateway.stop())
    assert "stopping" in reason.result()
    rig.answered.clear()
    assert call.control.is_closed()
    assert rig.is_empty()
    ports = {name: getattr(rig.gateway, name) for name in ("sip_port", "mrcp_port", "http_port")}
    assert serve(**ports).call().hears_speech()


@pytest.mark.parametrize("service", ["SIP", "MRCP", "HTTP"])
def test_a_port_in_use_is_named(serve, service):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        with pytest.raises(ListenError, match=f"{service} on 127.0.0.1:{port}: the port is in use"):
            serve(**{f"{service.lower()}_port": port})
