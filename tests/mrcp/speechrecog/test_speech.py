import pytest

from hearline.mrcp.speechrecog.actions import Report, StartListening
from hearline.mrcp.speechrecog.causes import Cause
from hearline.recognizer.results import Match
from tests.mrcp.harness import Call, abnf, cause, grammar_of, hypothesis, instances, reason, srgs


def test_define_recognize_and_complete():
    call = Call()
    defined = call.define("<menu@form>", srgs("sales", "support"))
    assert (defined.status, defined.state, cause(defined)) == (200, "COMPLETE", "000 success")
    started = call.recognize("session:menu@form")
    assert (started.status, started.state) == (200, "IN-PROGRESS")
    call.say("support")
    (start,) = call.events()
    assert (start.name, start.state, start.headers.get("Input-Type")) == (
        "START-OF-INPUT",
        "IN-PROGRESS",
        "speech",
    )
    done = call.completes_after(0.5)
    assert (cause(done), instances(done), grammar_of(done)) == (
        "000 success",
        ["support"],
        "session:menu@form",
    )
    assert done.headers.get("Content-Type") == "application/nlsml+xml"
    assert (call.channel.deadline, call.channel.busy, call.progress) == (None, False, None)
    (report,) = call.done(Report)
    assert (report.cause, report.grammars) == (Cause.SUCCESS, ("session:menu@form",))


def test_each_start_of_input_has_its_own_proxy_sync_id():
    call = Call()
    for _ in range(2):
        call.recognize()
        call.say("yes")
        call.wait(1)
    assert len({event.headers.get("Proxy-Sync-Id") for event in call.events("START-OF-INPUT")} - {""}) == 2


@pytest.mark.parametrize(
    ("text", "match", "seconds", "expected"),
    [
        ("yes", Match.FINAL, 0.3, "000 success"),
        ("yes", Match.EXTENSIBLE, 2.0, "000 success"),
        ("", Match.PARTIAL, 2.0, "013 partial-match"),
        ("", Match.NONE, 2.0, "001 no-match"),
    ],
)
def test_the_silence_needed_depends_on_whether_the_grammar_could_go_on(text, match, seconds, expected):
    call = Call()
    call.recognize(Speech_Complete_Timeout=300, Speech_Incomplete_Timeout=2000)
    call.say(text, match)
    assert cause(call.completes_after(seconds)) == expected


def test_a_pause_inside_a_card_number_does_not_end_it():
    call = Call()
    call.recognize(abnf("(one | two)<1-16>"))
    for group in range(1, 5):
        call.say("one two one two " * group, Match.EXTENSIBLE if group < 4 else Match.FINAL, seconds=2.5)
        call.wait(1.2 if group < 4 else 0)
    assert len(instances(call.completes_after(0.5))[0].split()) == 16


def test_a_long_complete_timeout_alone_also_lengthens_the_incomplete_one():
    call = Call()
    call.recognize(Speech_Complete_Timeout=3000)
    call.say("yes", Match.EXTENSIBLE)
    assert cause(call.completes_after(3)) == "000 success"


def test_a_timeout_of_zero_waits_for_the_speech_to_stop():
    call = Call()
    call.recognize(Speech_Complete_Timeout=0)
    call.say("yes", seconds=2)
    assert not call.completions
    call.wait(0.02)
    assert cause(call.completions[0]) == "000 success"


@pytest.mark.parametrize(("confidence", "expected"), [(0.3, "013 partial-match"), (0.8, "000 success")])
def test_an_unfinished_sentence_is_completed_only_by_a_sure_search(confidence, expected):
    call = Call()
    call.recognize(Confidence_Threshold=0)
    call.say("yes", Match.PARTIAL, confidence=confidence)
    assert cause(call.completes_after(1.5)) == expected


def test_a_sound_after_a_whole_sentence_and_a_pause_does_not_lose_the_sentence():
    call = Call()
    call.recognize(Confidence_Threshold=0.2)
    call.say("yes", Match.EXTENSIBLE)
    call.wait(0.6)
    call.say("yes", Match.PARTIAL, confidence=0.3)
    assert instances(call.completes_after(1.5)) == ["yes"]


@pytest.mark.parametrize(
    ("text", "match", "expected"),
    [
        ("yes", Match.EXTENSIBLE, "008 success-maxtime"),
        ("", Match.PARTIAL, "014 partial-match-maxtime"),
        ("", Match.NONE, "015 no-match-maxtime"),
    ],
)
def test_recognition_timeout_runs_from_the_start_of_speech(text, match, expected):
    call = Call()
    call.recognize(Recognition_Timeout=2000)
    call.wait(3)
    call.say(text, match, seconds=0.02)
    assert cause(call.completes_after(2, speaking=match)) == expected


def test_no_input_timer_waits_for_start_input_timers_and_starts_once():
    call = Call()
    call.recognize(No_Input_Timeout=1000, Start_Input_Timers="false")
    call.wait(20)
    assert call.send("START-INPUT-TIMERS").status == 200
    call.wait(0.4)
    call.send("START-INPUT-TIMERS")
    done = call.completes_after(0.6)
    assert (cause(done), "1000 ms" in reason(done)) == ("002 no-input-timeout", True)


def test_start_input_timers_during_speech_starts_no_timer():
    call = Call()
    call.recognize(No_Input_Timeout=100, Start_Input_Timers="false")
    call.say("yes")
    call.send("START-INPUT-TIMERS")
    assert cause(call.completes_after(0.5)) == "000 success"


@pytest.mark.parametrize(("headers", "expected"), [({"Confidence_Threshold": ".4"}, "ab"), ({}, "abc")])
def test_alternatives_must_reach_a_threshold_that_the_client_set(headers, expected):
    call = Call()
    call.recognize(abnf("a | b | c"), N_Best_List_Length=5, **headers)
    call.say("a")
    call.hypotheses = [hypothesis("a", 0.8), hypothesis("b", 0.45), hypothesis("c", 0.2)]
    assert instances(call.completes_after(0.5)) == list(expected)


def test_tuning_reaches_the_listener():
    call = Call()
    call.recognize(Sensitivity_Level=0.9, Speed_Vs_Accuracy=0.1, N_Best_List_Length=7)
    (how,) = call.done(StartListening)
    assert (how.sensitivity, how.speed_vs_accuracy, how.n_best) == (0.9, 0.1, 7)


@pytest.mark.parametrize(("early", "count"), [("true", 1), ("false", 0)])
def test_early_no_match_does_not_wait_for_the_end_of_speech(early, count):
    call = Call()
    call.recognize(Early_No_Match=early)
    call.say("", Match.PARTIAL, seconds=2)
    call.say("", Match.NONE, seconds=0.6)
    assert not call.completions
    call.say("", Match.NONE, seconds=0.4)
    assert [cause(done) for done in call.completions] == ["001 no-match"] * count


@pytest.mark.parametrize(
    ("reject", "delay", "expected"),
    [(True, 0, "007 speech-too-early"), (True, 0.2, "000 success"), (False, 0, "000 success")],
)
def test_speech_too_early_is_the_operators_choice(reject, delay, expected):
    call = Call(reject_early_speech=reject)
    call.recognize()
    call.wait(delay)
    call.say("yes")
    call.wait(1)
    assert [cause(done) for done in call.completions] == [expected]


def test_a_failed_script_gives_the_input_alone_and_logs_none_of_it():
    call = Call()
    call.recognize(abnf("secret {throw new Error(meta.current().text)}"))
    call.say("secret")
    done = call.completes_after(0.5)
    assert (cause(done), instances(done)) == ("012 semantics-failure", [None])
    assert b'<input mode="speech">secret</input>' in done.body
    assert "secret" in reason(done) and "secret" not in call.done(Report)[0].reason


def test_a_broken_listener_ends_only_its_recognition():
    call = Call()
    call.recognize()
    call.perform(call.channel.fail("the network run failed", call.now))
    assert (cause(call.completions[0]), call.recognize().state) == ("006 recognizer-error", "IN-PROGRESS")


def test_a_bug_in_a_job_is_a_recognizer_error(caplog):
    call = Call()
    call.recognize()
    call.say("yes")
    call.hypotheses = [hypothesis("yes", confidence=None)]
    assert cause(call.completes_after(0.5)) == "006 recognizer-error"
    assert "TypeError" in caplog.text


def test_hotword_passes_over_other_speech_and_never_signals_input():
    call = Call()
    call.recognize(
        abnf("operator"), Recognition_Mode="hotword", Recognition_Timeout=2000, No_Input_Timeout=3000
    )
    for match in (Match.NONE, Match.PARTIAL, Match.FINAL):
        call.say("operator", match, seconds=1, confidence=0.1)
        call.wait(2)
    call.say("operator")
    assert cause(call.completes_after(0.5)) == "000 success"
    assert (len(call.events()), call.progress) == (1, None)


@pytest.mark.parametrize(("seconds", "count"), [(0.1, 0), (0.6, 1), (1.4, 0)])
def test_hotword_durations(seconds, count):
    call = Call()
    call.recognize(Recognition_Mode="hotword", Hotword_Min_Duration=200, Hotword_Max_Duration=1000)
    call.say("yes", seconds=seconds)
    call.wait(1)
    assert len(call.completions) == count


@pytest.mark.parametrize(("text", "expected"), [("", "003 hotword-maxtime"), ("yes", "008 success-maxtime")])
def test_hotword_recognition_timeout(text, expected):
    call = Call()
    call.recognize(Recognition_Mode="hotword", Recognition_Timeout=1000)
    call.say(text, Match.NONE, seconds=1.2)
    assert [cause(done) for done in call.completions] == [expected]


def test_hotword_no_input_timer_restarts_and_waits_for_a_verdict():
    call = Call()
    call.recognize(Recognition_Mode="hotword", No_Input_Timeout=1000)
    call.say("", Match.NONE)
    call.wait(0.5)
    assert cause(call.completes_after(1)) == "002 no-input-timeout"
    call.recognize(Recognition_Mode="hotword", No_Input_Timeout=1000)
    call.hold = ["interpret"]
    call.say("yes")
    call.wait(3)
    call.release_jobs()
    assert cause(call.completions[1]) == "000 success"


def test_silence_left_allows_for_a_match_that_may_still_change():
    call = Call()
    call.recognize()
    left = [call.channel.silence_left]
    call.say("yes", Match.EXTENSIBLE)
    for pause in (0.2, 0.4, 2):
        call.wait(pause)
        left.append(call.channel.silence_left)
    assert left == pytest.approx([0.5, 0.3, 0.9, 3600])
