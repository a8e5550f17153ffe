import random

import numpy as np
import pytest

from hearline.codecs.files import wav_bytes
from hearline.grammar import Document
from hearline.mrcp.actions import SaveRecording, Waveform
from hearline.mrcp.speechrecog.actions import Report, StartListening
from hearline.mrcp.waveforms import MEDIA_TYPES, decode_waveform, encode_waveform
from hearline.mrcp.wire.messages import Request, Response
from hearline.recognizer.results import Match
from tests.mrcp.harness import PIN, YES_NO, Call, abnf, cause, hypothesis, instances, reason

CLIP = "http://audio.test/clip"
TONE = (8000 * np.sin(np.arange(4001) / 3)).astype(np.int16)


def endings(call):
    return [(done.request_id, cause(done)) for done in call.completions]


def test_stop_names_what_it_stopped_and_no_event_follows():
    call = Call()
    call.recognize(Save_Waveform="true")
    call.recognize()
    assert call.send("STOP").headers.get("Active-Request-Id-List") == "1,2"
    call.wait(20)
    assert (call.events(), call.progress, call.recording) == ([], None, False)
    assert [report.cause for report in call.done(Report)] == [None, None]


@pytest.mark.parametrize(("named", "left"), [(1, 2), (2, 1)])
def test_stop_with_a_list_leaves_the_others(named, left):
    call = Call()
    call.recognize()
    call.recognize()
    assert call.send("STOP", Active_Request_Id_List=f"{named}, 77").headers.get(
        "Active-Request-Id-List"
    ) == str(named)
    call.say("yes")
    call.wait(1)
    assert endings(call) == [(left, "000 success")]


def test_a_result_that_crosses_stop_is_dropped():
    call = Call()
    call.recognize()
    call.hold = ["interpret"]
    call.say("yes")
    call.wait(1)
    call.send("STOP")
    call.recognize()
    call.release_jobs()
    assert not call.completions


def test_stop_does_not_wait_for_a_slow_grammar_server():
    call = Call()
    call.hold = ["load"]
    assert (call.recognize(), call.channel.expects_audio) == (None, True)
    assert call.send("STOP").headers.get("Active-Request-Id-List") == "1"
    call.release_jobs()
    assert [(m.request_id, m.state) for m in call.messages] == [(1, "IN-PROGRESS"), (2, "COMPLETE")]
    assert not call.channel.busy


def test_recognize_and_stop_cannot_pile_up_loads():
    call = Call()
    call.hold = ["load"]
    for _ in range(10):
        call.recognize()
        call.send("STOP")
    assert len(call.held_jobs) == 5


@pytest.mark.parametrize("limit", [{"max_queue": 2}, {"max_decoded_bytes": 100}])
def test_requests_behind_a_load_are_answered_in_order_up_to_a_limit(limit):
    call = Call(**limit)
    call.hold = ["load"]
    call.define("a", abnf("yes"))
    call.recognize("session:a")
    call.send("GET-PARAMS", bytes(100))
    call.send("GET-PARAMS")
    call.release_jobs()
    assert [(m.request_id, m.status) for m in call.messages] == [(4, 407), (1, 200), (2, 200), (3, 200)]


def test_a_queued_recognition_starts_after_a_success_with_its_own_timers():
    call = Call()
    call.recognize(Cancel_If_Queue="false")
    assert call.recognize(No_Input_Timeout=1000).state == "PENDING"
    call.wait(3)
    call.say("yes")
    call.wait(0.5)
    call.completes_after(1)
    assert endings(call) == [(1, "000 success"), (2, "002 no-input-timeout")]


def test_cancel_if_queue_gives_way_to_the_new_request():
    call = Call()
    call.recognize(Cancel_If_Queue="true")
    assert call.recognize(PIN).state == "IN-PROGRESS"
    call.press("1234")
    assert endings(call) == [(1, "011 cancelled"), (2, "000 success")]


def test_the_queue_has_a_limit():
    call = Call(max_queue=2)
    answers = [call.recognize() for _ in range(4)]
    assert [answer.state for answer in answers] == ["IN-PROGRESS", "PENDING", "PENDING", "COMPLETE"]
    assert (answers[3].status, cause(answers[3])) == (407, "006 recognizer-error")


@pytest.mark.parametrize("method", ["DEFINE-GRAMMAR", "INTERPRET", "GET-RESULT"])
def test_methods_that_need_an_idle_recognizer(method):
    call = Call()
    call.recognize(PIN)
    assert call.send(method, abnf("a"), Content_Id="a", Interpret_Text="a").status == 402
    call.press("1234")
    assert endings(call) == [(1, "000 success")]


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("SPEAK", {}, 401),
        ("START-PHRASE-ENROLLMENT", {}, 401),
        ("DELETE-PHRASE", {}, 401),
        ("RECOGNIZE", {"Enroll_Utterance": "true"}, 403),
        ("START-INPUT-TIMERS", {}, 402),
        ("GET-RESULT", {}, 402),
        ("INTERPRET", {}, 406),
    ],
)
def test_refusals_give_a_reason(method, headers, status):
    refused = Call().send(method, YES_NO, **headers)
    assert (refused.status, refused.state, bool(reason(refused))) == (status, "COMPLETE", True)


def test_request_ids_must_rise():
    call = Call()
    requests = [Request("STOP", number, call.identifier).to_bytes() for number in (0, 5, 5, 4, 6)]
    assert [call.send_bytes(request).status for request in requests] == [200, 200, 410, 410, 200]


def test_get_result_applies_new_constraints_until_the_next_request():
    call = Call()
    call.recognize(Confidence_Threshold=0.9)
    call.say("yes")
    call.hypotheses = [hypothesis("yes", 0.6), hypothesis("no", 0.3)]
    assert cause(call.completes_after(0.5)) == "001 no-match"
    assert b"<nomatch/>" in call.send("GET-RESULT").body
    assert instances(call.send("GET-RESULT", Confidence_Threshold=0.2, N_Best_List_Length=2)) == ["yes", "no"]
    call.send("STOP")
    assert call.send("GET-RESULT").status == 402


def test_get_result_after_no_input():
    call = Call()
    call.recognize(No_Input_Timeout=0)
    assert b"<noinput/>" in call.send("GET-RESULT").body


@pytest.mark.parametrize(
    ("text", "expected"), [("yes", "000 success"), ("maybe", "001 no-match"), ("", "001 no-match")]
)
def test_interpret(text, expected):
    call = Call()
    assert call.send("INTERPRET", YES_NO, Interpret_Text=text).state == "IN-PROGRESS"
    (done,) = call.events()
    assert (done.name, done.state, cause(done)) == ("INTERPRETATION-COMPLETE", "COMPLETE", expected)


def test_interpret_takes_its_text_from_a_part():
    call = Call()
    body = f"--b\r\nContent-Type: text/plain\r\nContent-Id: <t>\r\n\r\nno\r\n--b\r\n\r\n{YES_NO}\r\n--b--"
    call.send("INTERPRET", body, Interpret_Text="cid:t", Content_Type="multipart/mixed; boundary=b")
    assert instances(call.events()[0]) == ["no"]


def test_save_waveform_gives_a_uri_whatever_the_cause_or_an_empty_header():
    call = Call()
    call.recognize(Save_Waveform="true", Media_Type="audio/basic", No_Input_Timeout=100)
    uri = call.completes_after(0.1).headers.get("Waveform-URI")
    assert uri == "<http://hearline.test/v1/waveforms/abc.wav>;size=16044;duration=1000"
    assert call.done(SaveRecording) == [SaveRecording("audio/basic")]
    call.waveform = None
    call.recognize(PIN, Save_Waveform="true")
    call.press("1234")
    assert call.completions[1].headers.get_all("Waveform-URI") == [""]


def test_a_stopped_recognitions_waveform_does_not_go_to_the_next():
    call = Call()
    call.hold = ["save"]
    call.recognize(Save_Waveform="true", No_Input_Timeout=0)
    call.send("STOP")
    call.recognize(Save_Waveform="true", No_Input_Timeout=0)
    for name in ("old", "new"):
        call.perform(call.channel.recorded(Waveform(name, 1, 1), call.now))
    assert [done.headers.get("Waveform-URI")[:5] for done in call.completions] == ["<new>"]


def test_input_waveform_uri_is_recognized_in_place_of_the_line():
    call = Call()
    call.site[CLIP] = Document(wav_bytes(TONE), CLIP)
    call.hypotheses = [hypothesis("no")]
    assert call.recognize(Input_Waveform_URI=f"<{CLIP}>", Save_Waveform="true").state == "IN-PROGRESS"
    assert [event.name for event in call.events()] == ["START-OF-INPUT", "RECOGNITION-COMPLETE"]
    assert (instances(call.completions[0]), call.done(StartListening)) == (["no"], [])
    assert np.array_equal(call.files[0].pcm, TONE) and np.array_equal(call.done(SaveRecording)[0].pcm, TONE)


def test_a_silent_input_waveform_is_no_input():
    call = Call()
    call.site[CLIP] = Document(wav_bytes(TONE * 0), CLIP)
    call.recognize(Input_Waveform_URI=CLIP)
    assert [cause(event) for event in call.events()] == ["002 no-input-timeout"]


@pytest.mark.parametrize(
    "document", [None, Document(b"<html>", CLIP), Document(b"x" * 9000, CLIP, "audio/basic")]
)
def test_an_input_waveform_that_is_missing_unreadable_or_too_long(document):
    call = Call(max_input_waveform_seconds=1)
    call.site.update({CLIP: document} if document else {})
    refused = call.recognize(Input_Waveform_URI=CLIP)
    assert (refused.status, cause(refused), refused.headers.get("Failed-URI")) == (
        407,
        "009 uri-failure",
        CLIP,
    )


@pytest.mark.parametrize("media_type", MEDIA_TYPES)
def test_a_saved_waveform_can_be_read_back(media_type):
    audio = decode_waveform(Document(encode_waveform(TONE, media_type), CLIP, media_type), 10)
    assert np.abs(audio.pcm - TONE).max() < 300


def test_close_frees_everything_and_sends_nothing():
    call = Call()
    call.recognize(Save_Waveform="true")
    call.hold = ["load"]
    call.recognize()
    call.perform(call.channel.close())
    call.release_jobs()
    assert (len(call.messages), call.progress, call.recording, call.channel.busy) == (1, None, False, False)
    assert call.send("STOP").status == 405


@pytest.mark.parametrize("seed", range(40))
def test_in_any_order_of_things_each_request_is_answered_once_and_ends_once(seed):
    rng, call = random.Random(seed), Call(max_queue=3, no_input_timeout=1, dtmf_interdigit_timeout=1)
    flags = ("Cancel_If_Queue", "Save_Waveform", "Early_No_Match", "Clear_DTMF_Buffer", "Start_Input_Timers")

    def recognize():
        headers = {flag: rng.choice(["true", "false"]) for flag in flags}
        headers |= {"Recognition_Mode": rng.choice(["normal", "hotword"]), "Recognition_Timeout": 900}
        call.recognize(rng.choice([YES_NO, PIN, f"{PIN}\n{YES_NO}", "session:none"]), **headers)

    steps = [
        recognize,
        recognize,
        lambda: call.send(rng.choice(["STOP", "GET-RESULT", "START-INPUT-TIMERS", "SET-PARAMS"])),
        lambda: call.send("STOP", Active_Request_Id_List=rng.randrange(20)),
        lambda: call.say(rng.choice(["yes", ""]), rng.choice(list(Match)), rng.random()),
        lambda: call.press(rng.choice(["12", "1234", "*"])),
        lambda: call.wait(rng.random() * 2, audio=rng.random() < 0.7),
        lambda: setattr(call, "hold", [rng.choice(["load", "interpret"])]),
        call.release_jobs,
    ]
    for _ in range(60):
        rng.choice(steps)()
    call.release_jobs()
    last = call.send("STOP")

    answered, running = [], set()
    for message in call.messages:
        if isinstance(message, Response):
            answered.append(message.request_id)
            running |= {message.request_id} if message.state != "COMPLETE" else set()
            for stopped in filter(None, message.headers.get("Active-Request-Id-List").split(",")):
                running.remove(int(stopped))
        else:
            assert message.request_id in running
            running -= {message.request_id} if message.state == "COMPLETE" else set()
    assert sorted(answered) == list(range(1, last.request_id + 1))
    assert (running, call.progress, call.recording) == (set(), None, False)
