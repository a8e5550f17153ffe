"""A real server with the real model."""

import json
import signal

import httpx
import numpy as np
import psutil
import pytest
from websockets.sync.client import connect

from hearline.codecs.files import read_audio
from hearline.manifest import read_manifest
from tests.gateway.rig import eventually
from tests.gateway.rtp.streams import Sender
from tests.gateway.served import ServerProcess, descendants, is_running, metrics
from tests.reference import shared
from tests.samples import GRAMMAR, TEXT, WAV, sentence

TRANSCRIBE, DIGITS = "builtin:speech/transcribe", "builtin:grammar/digits"
ALWAYS = {"Speed-Vs-Accuracy": "1.0"}
# Tests share their cores, and the second pass gives way to all of them.
PATIENT = {"HEARLINE_SECOND_PASS__DEADLINE": "60"}
_LONG = 120


@pytest.fixture(scope="module")
def server(english_folder, tmp_path_factory):
    with ServerProcess(
        tmp_path_factory.mktemp("served"), HEARLINE_MODELS=str(english_folder.parent), **PATIENT
    ) as rig:
        yield rig


def children(rig):
    found = map(psutil.Process, descendants(rig.process.pid))
    return [each for each in found if is_running(each.pid) and "second_pass" in " ".join(each.cmdline())]


def speak(rig, grammar, headers=ALWAYS, pcm=None):
    call = rig.call()
    call.control.socket.settimeout(_LONG)
    if grammar is GRAMMAR:
        fields = {"Content-Type": "application/srgs+xml", "Content-Id": "g"}
        assert call.ask("DEFINE-GRAMMAR", fields, GRAMMAR.read_bytes()).status == 200
    call.recognize("session:g" if grammar is GRAMMAR else grammar, {"Recognition-Timeout": "60000"} | headers)
    for at, (_, packet) in enumerate(
        Sender().pcm(np.pad(sentence().pcm if pcm is None else pcm, (0, 20000))).sent
    ):
        call.play([(0, packet)])
        if at % 100 == 99:  # or the socket's buffer could overflow
            rig.get("/healthz")
    return call


def outcome(call):
    completion = call.completion()
    return completion.body.decode(), "pass=second" in completion.headers.get("Vendor-Specific-Parameters")


def count(rig, name):
    return metrics(rig).get(f"hearline_second_pass_total {name}", 0)


def test_a_call_that_only_the_second_pass_gets_right(server):
    row = read_manifest(shared("speech/calls") / "manifest.tsv")[3]
    pcm, right = read_audio(row.audio).pcm, ">74603192<"
    alone, revised = outcome(speak(server, DIGITS, {"Speed-Vs-Accuracy": "0.0"}, pcm))
    assert right not in alone and not revised
    both, revised = outcome(speak(server, DIGITS, {}, pcm))
    assert right in both and revised


def test_free_speech_in_a_call_an_upload_and_a_stream(server):
    before = count(server, "answered")
    body, revised = outcome(speak(server, TRANSCRIBE, {}))
    assert f">{TEXT}</input>" in body and revised
    address = f"127.0.0.1:{server.gateway.http_port}"
    url = f"http://{address}/v1/recognize?grammar={TRANSCRIBE}"
    upload = httpx.post(url, content=WAV.read_bytes(), trust_env=False, timeout=_LONG).json()
    with connect(f"ws://{address}/v1/stream", proxy=None) as socket:
        socket.send(json.dumps({"type": "start", "rate": 8000, "grammar": TRANSCRIBE}))
        socket.send(np.pad(sentence().pcm, (0, 16000)).tobytes())
        *_, stream = map(json.loads, socket)
    assert [(each["text"], each["pass"]) for each in (upload, stream)] == [(TEXT, "second")] * 2
    assert count(server, "answered") == before + 3


def test_a_request_that_is_stopped_while_it_waits_gives_nothing_to_the_next(server):
    [child] = children(server)
    child.suspend()
    try:
        call = speak(server, GRAMMAR)
        assert call.next().name == "START-OF-INPUT"
        eventually(lambda: metrics(server)["hearline_recognitions_active 1"] == 1)
        assert call.ask("STOP").headers.get("Active-Request-Id-List")
        call.recognize(DIGITS, {"No-Input-Timeout": "3000"})
    finally:
        child.resume()
    assert call.heard() == "002 no-input-timeout"


def test_the_first_pass_answers_when_the_second_is_late_or_dies(english, tmp_path):
    with ServerProcess(tmp_path, HEARLINE_SECOND_PASS__DEADLINE="0.3") as rig:
        [child] = children(rig)
        child.suspend()
        body, revised = outcome(speak(rig, GRAMMAR))
        assert TEXT in body and not revised and count(rig, "late") == 1
        child.send_signal(signal.SIGKILL)
        eventually(lambda: rig.logged("^the first pass answers alone"))
        eventually(lambda: len(rig.logged("^the second pass is ready")) == 2, _LONG)
        [again] = children(rig)
    eventually(lambda: not is_running(again.pid))


def test_a_death_in_the_middle_of_a_run_costs_no_call(server):
    [child], before = children(server), count(server, "failed") + count(server, "unavailable")
    child.suspend()
    call = speak(server, GRAMMAR)
    assert call.next().name == "START-OF-INPUT"
    child.kill()
    body, revised = outcome(call)
    assert (
        TEXT in body and not revised and count(server, "failed") + count(server, "unavailable") == before + 1
    )
    eventually(lambda: metrics(server)["hearline_second_pass_processes 1"] == 1, _LONG)


def test_a_running_server_follows_a_pull_and_a_removal(english_folder, tmp_path):
    (models := tmp_path / "models").mkdir()
    with ServerProcess(tmp_path, HEARLINE_MODELS=str(models), **PATIENT) as rig:
        call = rig.call()
        call.send_recognize(TRANSCRIBE)
        assert "hearline models pull english" in call.next().headers.get("Completion-Reason")
        assert not children(rig)
        (models / "english").symlink_to(english_folder)
        eventually(lambda: rig.logged("^the second pass is ready"), _LONG)
        assert outcome(speak(rig, GRAMMAR))[1]
        (models / "english").unlink()
        eventually(lambda: not children(rig))
        assert not outcome(speak(rig, GRAMMAR))[1]


def test_each_turn_goes_to_the_model_of_its_language(english, multilingual, tmp_path):
    row = read_manifest(shared("speech/words-fr") / "manifest.tsv")[0]
    with ServerProcess(tmp_path, **PATIENT) as rig:
        end = speak(rig, DIGITS, {"Speech-Language": "fr-FR"}, read_audio(row.audio).pcm).completion()
        assert end.headers.get("Completion-Cause") == "001 no-match"
        assert "pass=second" in end.headers.get("Vendor-Specific-Parameters")
        assert f">{TEXT}</input>" in outcome(speak(rig, TRANSCRIBE, {}))[0]
        # Dutch has no first pass. Whisper, unlike the English model, writes figures.
        assert (
            "500"
            in outcome(speak(rig, TRANSCRIBE, {"Speech-Language": "nl", "Confidence-Threshold": "0"}))[0]
        )


def test_a_damaged_model_does_not_stop_the_other(multilingual_folder, tmp_path):
    (tmp_path / "english").mkdir()
    (tmp_path / "multilingual").symlink_to(multilingual_folder)
    with ServerProcess(tmp_path, HEARLINE_MODELS=str(tmp_path), **PATIENT) as rig:
        assert rig.logged("goes without a model.*hearline models pull english")
        body, revised = outcome(speak(rig, TRANSCRIBE, {}))
        assert "checking to savings" in body and revised


def test_a_damaged_model_is_named_and_calls_go_on(tmp_path):
    (tmp_path / "english").mkdir()
    with ServerProcess(tmp_path, HEARLINE_MODELS=str(tmp_path)) as rig:
        assert rig.logged("is damaged.*hearline models pull english")
        assert TEXT in outcome(speak(rig, GRAMMAR))[0]
        assert count(rig, "unavailable") == 1
