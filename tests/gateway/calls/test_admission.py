"""Capacity for new calls, on a core that the test makes small."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from hearline.gateway.media.cpu_meter import CpuMeter
from hearline.gateway.sip.framing import Framer
from tests.gateway.rig import DIGITS, PATIENCE, VOICE, control_line, eventually
from tests.gateway.served import await_keys, hears_keys, http_get, press

CAPACITY = 3


@pytest.fixture(autouse=True)
def small_core(monkeypatch):
    monkeypatch.setattr(CpuMeter, "calls_left", property(lambda load: CAPACITY - load.listening))
    monkeypatch.setattr("hearline.gateway.calls.manager._LEAST_IDLE_CALLS", 0)


def health(rig):
    """What OPTIONS and /healthz say."""
    return rig.dial().request("OPTIONS").status, http_get(rig, "/healthz").status_code


def test_a_burst_is_cut_off_before_any_of_its_calls_shows_in_the_load(rig, caplog):
    calls = [rig.dial() for _ in range(3 * CAPACITY)]
    answers = [call.offer(control_line(), call.audio_line()) for call in calls]
    assert [answer.status for answer in answers] == [200] * CAPACITY + [503] * 2 * CAPACITY
    assert answers[-1].headers.get("Retry-After") == "5"
    assert "processor" in answers[-1].headers.get("Warning")
    assert health(rig) == (503, 503)
    assert http_get(rig, "/healthz?alive").status_code == 200
    eventually(lambda: "calls with 503: the processor" in caplog.text)
    calls[1].control = rig.connect()
    assert hears_keys(calls[1])
    assert calls[0].request("BYE").status == 200
    eventually(lambda: health(rig) == (200, 200))


def test_calls_that_are_never_acknowledged_give_up_their_places(rig):
    real, *silent = (rig.dial() for _ in range(CAPACITY))
    assert real.offer(control_line()).status == 200
    for call in silent:
        assert call.request("INVITE", call.describe(control_line())).status == 200
    assert health(rig) == (503, 503)
    eventually(lambda: f"hearline_calls_room {len(silent)}.0" in http_get(rig, "/metrics").text)


def test_a_worker_on_which_few_listen_holds_its_least_number_of_calls(rig, monkeypatch):
    monkeypatch.setattr("hearline.gateway.calls.manager._LEAST_IDLE_CALLS", 2 * CAPACITY)
    for _ in range(2 * CAPACITY):
        eventually(lambda: health(rig) == (200, 200))
        rig.call()
    assert health(rig) == (503, 503)


@pytest.mark.parametrize(("speaks", "status"), [(True, 503), (False, 200)])
def test_a_call_past_a_burst_waits_to_see_whether_the_others_speak(serve, monkeypatch, speaks, status):
    monkeypatch.setattr("hearline.gateway.calls.manager._LEAST_IDLE_CALLS", 2 * CAPACITY)
    monkeypatch.setattr("hearline.gateway.calls.manager._FEW_SPEAKING", 1)
    rig = serve()
    first, *_ = [rig.call() for _ in range(CAPACITY)]
    extra = rig.dial()
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(extra.offer, control_line(), extra.audio_line())
        eventually(lambda: rig.gateway.object_counts()["calls"] > CAPACITY)
        first.recognize(VOICE if speaks else DIGITS, {"No-Input-Timeout": "60000"})
        assert answer.result().status == status
    eventually(lambda: rig.gateway.object_counts()["calls"] == CAPACITY + (not speaks))
    assert health(rig) == (status, status)


def test_idle_calls_give_up_their_places_and_take_them_again_when_they_recognise(serve):
    rig = serve(limits={"reserve_seconds": 0})
    calls = []
    for _ in range(CAPACITY + 1):
        eventually(lambda: health(rig) == (200, 200))
        calls.append(rig.call())
    eventually(lambda: health(rig) == (200, 200))
    for call in calls:
        await_keys(call)
    eventually(lambda: health(rig) == (503, 503))
    assert rig.dial().offer(control_line()).status == 503
    assert [press(call, "5") for call in calls] == ["5"] * len(calls)
    eventually(lambda: health(rig) == (200, 200))


def test_a_full_server_refuses_before_it_asks_for_a_password(serve, monkeypatch):
    rig = serve(sip={"users": {"ivr": "hush"}})
    assert rig.dial().offer(control_line()).status == 401
    monkeypatch.setattr(CpuMeter, "calls_left", 0)
    eventually(lambda: health(rig) == (503, 503))
    assert rig.dial().offer(control_line()).status == 503


def test_every_request_of_a_rush_on_one_connection_is_answered(rig):
    requests = "".join(
        f"OPTIONS sip:asr SIP/2.0\r\nVia: SIP/2.0/TCP 127.0.0.1;branch=z9hG4bK{number}\r\n"
        f"From: <sip:a>;tag=1\r\nTo: <sip:asr>\r\nCall-ID: {number}\r\nCSeq: 1 OPTIONS\r\nl: 0\r\n\r\n"
        for number in range(100)
    )
    with socket.create_connection((rig.host, rig.gateway.sip_port), PATIENCE) as connection:
        connection.sendall(requests.encode())
        framer, answers = Framer(1 << 20), []
        while len(answers) < 100:
            answers += framer.feed(connection.recv(65536))
    assert [(each.status, each.call_id) for each in answers] == [(200, str(number)) for number in range(100)]
