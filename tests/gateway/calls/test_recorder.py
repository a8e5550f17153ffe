"""The recorder, over sockets, judged by the audio that it hands back."""

import re

import numpy as np
import pytest

from hearline.codecs.files import read_audio
from hearline.evaluation.voices import at_level, to_pcm
from hearline.mrcp.recorder.capture import Capture
from hearline.mrcp.recorder.parameters import Parameters
from hearline.recognizer.results import Progress
from tests.gateway.calls.prompted import cause
from tests.gateway.rig import FakeRecognizer, FakeStream, control_line, eventually, word
from tests.gateway.rtp.streams import Sender, quiet
from tests.gateway.served import http_get
from tests.samples import sentence, shipped_recognizer

MESSAGE = np.concatenate([quiet(2000), word(1000), quiet(400), word(600), quiet(1500)])


class Listening(FakeStream):
    def pass_over(self):
        self._start = None


class Endpointer(FakeRecognizer):
    def prepare(self, grammars, language=None):
        return "no grammar"

    def open(self, task, options):
        self.listeners.append(Listening(task, options))
        return self.listeners[-1]


@pytest.fixture
def serve(serve):
    return lambda recognizer=None, **settings: serve(recognizer or Endpointer(), **settings)


def recording(rig, pcm=MESSAGE, **headers):
    call = rig.dial()
    call.offer(control_line("recorder"), call.audio_line())
    call.control = rig.connect()
    fields = {"Final-Silence": 1000, "No-Input-Timeout": 60000} | {
        k.replace("_", "-"): v for k, v in headers.items()
    }
    call.response = call.ask("RECORD", {name: str(value) for name, value in fields.items()})
    call.play(Sender().pcm(pcm, milliseconds=100))
    return call


def completion(call):
    while (message := call.next()).state != "COMPLETE":
        assert message.name == "START-OF-INPUT" and message.headers.get("Proxy-Sync-Id")
    assert message.name == "RECORD-COMPLETE"
    return message


def stated(message):
    uri, size, duration = re.fullmatch(
        r"<(.*)>;size=(\d+);duration=(\d+)", message.headers.get("Record-URI")
    ).groups()
    return uri, int(size), int(duration)


@pytest.mark.parametrize(("on_speech", "lead"), [("true", 500), ("false", 2000)])
def test_the_body_has_the_message_less_its_silence(rig, on_speech, lead):
    done = completion(recording(rig, Capture_On_Speech=on_speech, Media_Type="audio/wav"))
    cid = "cid:" + done.headers.get("Content-Id").strip("<>")
    assert (cause(done), stated(done)) == ("000 success-silence", (cid, len(done.body), lead + 2300))
    assert done.headers.get("Content-Type") == "audio/wav"
    assert np.abs(read_audio(done.body).pcm - MESSAGE[(2000 - lead) * 8 : 4300 * 8]).max() < 150


def test_an_empty_record_uri_stores_it_as_a_waveform(rig):
    done = completion(recording(rig, Record_URI="", Media_Type="audio/basic"))
    uri, size, duration = stated(done)
    served = http_get(rig, uri[uri.index("/v1") :])
    assert (len(served.content), size, duration, done.body) == (4300 * 8, 4300 * 8, 4300, b"")


def test_a_client_names_no_file_or_host(serve, tmp_path):
    rig = serve(fetch={"file_roots": [tmp_path]}, waveforms={"enabled": False})
    for uri in (f"{tmp_path.as_uri()}/a.wav", "https://host.test/a.wav", ""):
        response = recording(rig, Record_URI=f"<{uri}>").response
        assert (response.status, cause(response), response.headers.get("Failed-URI")) == (
            407,
            "003 uri-failure",
            uri,
        )
    assert recording(rig, Record_URI="<../a.wav>").response.status == 404
    refusal = recording(rig, Media_Type="video/mp4").response
    assert (refusal.status, refusal.headers.get("Media-Type")) == (409, "video/mp4")
    assert stated(completion(recording(rig, Record_URI="<cid:mine@x>")))[0] == "cid:mine@x"
    assert not list(tmp_path.iterdir())


def test_max_time_counts_from_the_start_of_capture(rig):
    done = completion(recording(rig, Capture_On_Speech="true", Max_Time=1200))
    assert (cause(done), stated(done)[2], "Completion-Reason" in done.headers) == (
        "001 success-maxtime",
        1200,
        False,
    )


def test_the_servers_limit_keeps_the_start_and_says_so(serve):
    long = np.concatenate([word(1000, seed) for seed in range(14)])
    done = completion(recording(serve(waveforms={"max_seconds": 2}), long))
    assert (cause(done), "waveforms.max_seconds" in done.headers.get("Completion-Reason")) == (
        "001 success-maxtime",
        True,
    )
    assert np.abs(read_audio(done.body).pcm - long[:16000]).max() < 150


def test_stop_hands_over_the_audio_less_the_trim(rig):
    call = recording(rig, word(1000), Final_Silence=0)
    assert call.next().name == "START-OF-INPUT"
    assert call.ask("RECORD").status == 402
    assert "Active-Request-Id-List" not in call.ask("STOP", {"Active-Request-Id-List": "7"}).headers
    eventually(lambda: rig.recognizer.listeners[-1].progress.heard >= 1)
    stopped = call.ask("STOP", {"Trim-Length": "300"})
    fed = sum(samples for _, samples, *_ in rig.recognizer.listeners[-1].fed)
    assert (stopped.headers.get("Active-Request-Id-List"), stated(stopped)[2]) == ("1", round(fed / 8) - 300)
    assert list(call.ask("STOP").headers) == []


def test_no_input_waits_for_the_timers_and_needs_no_rtp(rig):
    call = recording(rig, quiet(0), No_Input_Timeout=1, Start_Input_Timers="false")
    assert call.ask("GET-PARAMS").headers.get("Final-Silence") == "3000"
    assert call.ask("START-INPUT-TIMERS").status == 200
    done = completion(call)
    assert (cause(done), done.body, call.ask("START-INPUT-TIMERS").status) == (
        "002 no-input-timeout",
        b"",
        200,
    )


def test_rtp_that_stops_is_silence(rig):
    assert cause(completion(recording(rig, word(400), Final_Silence=300))) == "000 success-silence"


def test_a_hang_up_leaves_nothing(rig):
    call = recording(rig, word(400), Final_Silence=0, Record_URI="")
    call.next()
    call.request("BYE")
    eventually(rig.is_empty)
    assert not rig.gateway._context.scheduler.busy


def test_a_louder_voice_does_not_move_the_start():
    capture = Capture(None, Parameters(capture_on_speech=True), 300, 0.0)
    capture.hear(Progress(3.0, 2.0, faint=True), 3.0)
    capture.hear(Progress(4.0), 4.0)
    capture.hear(Progress(9.0, 8.0), 9.0)
    assert (capture.has_speech, capture.start) == (True, 1.5)


def test_faint_speech_under_a_prompt_is_passed_over():
    capture = Capture(None, Parameters(capture_on_speech=True, start_input_timers=False), 300, 0.0)
    assert not capture.hear(Progress(3.0, 0.2, faint=True), 3.0)
    assert capture.hear(Progress(4.1, 0.2, 1.1, faint=True), 4.1)
    assert not capture.has_speech


def test_a_far_fainter_voice_does_not_keep_it_going():
    capture = Capture(None, Parameters(), 300, 0.0)
    assert capture.hear(Progress(3.0, 1.0, 0.5, level=-10.0), 3.0)
    capture.hear(Progress(5.5, 3.2, level=-40.0), 5.5)
    assert (capture.deadline, capture.ending(5.5)[1]) == (5.5, 2.8)


def test_one_shout_does_not_hide_what_is_said_softly_later():
    capture = Capture(None, Parameters(), 300, 0.0)
    for heard, level in ((3.0, -8.0), (5.0, -20.0), (7.0, -36.0)):
        capture.hear(Progress(heard, heard - 1.5, 0.5, level=level), heard)
    assert capture.ending(99.0)[1] == 6.8


@pytest.mark.parametrize("levels", [(-36, -36, -36), (-32, -14, -32), (-12, -30, -30, -30)])
def test_the_model_keeps_a_whole_message_as_its_level_changes(serve, levels):
    said = [np.concatenate([to_pcm(at_level(sentence().pcm, level)), quiet(500)]) for level in levels]
    pcm = np.concatenate([quiet(3000), *said, quiet(4000)])
    call = recording(serve(shipped_recognizer()), pcm, Capture_On_Speech="true", Final_Silence=2000)
    done = completion(call)
    assert cause(done) == "000 success-silence"
    assert stated(done)[2] == pytest.approx(sum(map(len, said)) / 8, abs=800)
