"""Capacity for new calls, on a core that the test makes small."""

import socket
from dataclasses import replace
from unittest.mock import Mock

import pytest

from hearline.gateway.calls import manager
from hearline.gateway.calls.call_cost import CallCost
from hearline.gateway.jobs.second_pass.live import LiveSecondPass
from hearline.gateway.media.cpu_meter import CpuMeter
from hearline.gateway.sip.framing import Framer
from tests.gateway.rig import PATIENCE, control_line, eventually
from tests.gateway.served import await_keys, hears_keys, http_get, press

CAPACITY = 3


@pytest.fixture(autouse=True)
def small_core(monkeypatch):
    monkeypatch.setattr(CallCost, "capacity", CAPACITY)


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


def room(rig):
    return rig.run(rig.gateway.capacity()).calls


def test_a_call_that_can_take_only_dtmf_counts_as_a_fifth(rig, monkeypatch):
    monkeypatch.setattr(CallCost, "capacity", 10.5)
    eventually(lambda: room(rig) == 10)
    for _ in range(10):
        rig.call(control_line("dtmfrecog"))
    eventually(lambda: room(rig) == 8)
    for resource in ("speechrecog", "speechsynth", "recorder"):
        rig.call(control_line(resource))
    eventually(lambda: room(rig) == 5)


def test_a_recognition_with_speech_sheds_work_while_the_core_is_short(rig, monkeypatch):
    for shedding in (False, True, False):
        monkeypatch.setattr(CpuMeter, "shedding", shedding)
        assert rig.call().hears_speech()
        assert rig.recognizer.listeners[-1].is_narrow == shedding
    assert "hearline_recognitions_shed_total 1.0" in http_get(rig, "/metrics").text


@pytest.mark.parametrize(
    ("shedding", "transcribes", "is_asked"), [(False, False, True), (True, False, False), (True, True, True)]
)
def test_shedding_skips_the_second_pass_except_for_transcription(
    rig, monkeypatch, shedding, transcribes, is_asked
):
    second_pass, task = (
        Mock(**{"finish.return_value": None}),
        type("Task", (str,), {"transcribes": transcribes}),
    )
    monkeypatch.setattr(LiveSecondPass, "open", lambda *_: second_pass)
    monkeypatch.setattr(CpuMeter, "shedding", shedding)
    monkeypatch.setattr(
        rig.gateway._context,
        "services",
        replace(rig.gateway._context.services, prepare=lambda *_: task("menu")),
    )
    assert rig.call().hears_speech()
    assert second_pass.finish.called == is_asked


def test_idle_calls_give_up_most_of_their_share_and_take_it_again_when_they_recognise(serve):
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
    monkeypatch.setattr(CallCost, "capacity", 0)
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


def test_a_server_that_seldom_reviews_its_many_calls_still_frees_dead_ones(rig, monkeypatch):
    monkeypatch.setattr(manager, "_REVIEWS_A_SECOND", 0.01)
    for call in [rig.dial() for _ in range(CAPACITY)]:
        assert call.request("INVITE", call.describe(control_line())).status == 200
    assert room(rig) == 0
    eventually(lambda: room(rig) == CAPACITY)
