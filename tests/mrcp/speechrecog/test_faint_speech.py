"""Echo, other talkers and quiet callers, as the channel treats them. tests/gateway has them in real audio."""

import pytest

from hearline.mrcp.speechrecog.actions import PassOver, StartListening
from hearline.recognizer.results import Match, Progress
from tests.mrcp.harness import Call, abnf, cause, instances


def names(call):
    return [event.name for event in call.events()]


def in_a_prompt(**headers):
    call = Call()
    call.recognize(Start_Input_Timers="false", No_Input_Timeout=3000, **headers)
    return call


@pytest.mark.parametrize("text", ["", "yes"])
def test_an_echo_neither_barges_in_nor_answers_though_it_outlasts_the_prompt(text):
    call = in_a_prompt()
    for _ in range(3):
        call.murmur(text, 1.0, promising=bool(text))
        call.wait(0.7)
    call.murmur(text, 0.5)
    call.send("START-INPUT-TIMERS")
    call.murmur(text, 0.24)
    assert cause(call.completes_after(2.76)) == "002 no-input-timeout"
    assert names(call) == ["RECOGNITION-COMPLETE"]


def test_a_louder_voice_barges_in_on_an_echo_at_once():
    call = in_a_prompt()
    call.murmur(seconds=2)
    assert not call.events()
    call.say("no", seconds=0.02)
    assert names(call) == ["START-OF-INPUT"]
    assert instances(call.completes_after(0.5)) == ["no"]


def test_an_answer_too_faint_to_barge_in_is_recognised_after_a_long_pause():
    call = in_a_prompt()
    call.wait(2)
    call.murmur("yes")
    assert instances(call.completes_after(1.5)) == ["yes"]
    assert names(call) == ["START-OF-INPUT", "RECOGNITION-COMPLETE"]


def test_a_quiet_caller_is_heard_after_the_echo_has_ended():
    call = in_a_prompt()
    call.murmur(seconds=3)
    call.send("START-INPUT-TIMERS")
    call.wait(0.6)
    assert len(call.done(PassOver)) == 1
    call.murmur("yes")
    assert instances(call.completes_after(0.5)) == ["yes"]


def test_a_pause_in_a_talker_does_not_end_the_turn():
    call = Call()
    call.recognize()
    call.murmur(seconds=2)
    call.wait(2)
    assert not call.events()
    call.say("yes")
    assert instances(call.completes_after(0.5)) == ["yes"]


def test_a_start_of_input_that_is_taken_back_starts_the_timer_which_the_client_never_will():
    call = in_a_prompt()
    call.say("yes")
    call.progress = Progress(call.progress.heard)
    assert cause(call.completes_after(3.02)) == "002 no-input-timeout"


def test_a_talker_who_never_stops_is_no_input_and_one_faint_remark_is_no_match():
    talker, remark = Call(), Call()
    for call in (talker, remark):
        call.recognize(No_Input_Timeout=4000)
    talker.murmur(seconds=4.1)
    remark.murmur(seconds=1)
    assert cause(talker.completions[0]) == "002 no-input-timeout"
    assert cause(remark.completes_after(3)) == "001 no-match"


def test_the_no_input_timer_waits_for_a_quiet_caller_who_is_in_mid_answer():
    call = Call()
    call.recognize(No_Input_Timeout=1000)
    call.wait(0.9)
    call.murmur("yes", seconds=5, promising=True)
    assert names(call) == ["START-OF-INPUT"]
    assert instances(call.completes_after(0.5)) == ["yes"]


@pytest.mark.parametrize(("text", "expected"), [("", []), ("operator", ["000 success"])])
def test_hotword_mode_takes_faint_speech_only_whole_and_after_a_long_pause(text, expected):
    call = Call()
    call.recognize(abnf("operator"), Recognition_Mode="hotword", Recognition_Timeout=1000)
    call.murmur(text, seconds=1.5)
    call.wait(1.4)
    assert not call.completions
    call.wait(0.2)
    assert [cause(each) for each in call.completions] == expected


def test_the_callers_level_goes_from_an_answer_to_later_turns_and_fades_with_no_input():
    call = Call()

    def turn(**headers):
        call.recognize(No_Input_Timeout=500, **headers)
        return call.done(StartListening)[-1].caller_level

    assert turn() is None
    call.say("yes", level=-15.0)
    call.wait(1)
    assert turn() == -15
    call.say("", Match.NONE, level=-5.0)
    call.wait(2)
    assert turn() == -15
    call.wait(1)
    assert turn() == -21
    call.send("STOP")
    assert turn(New_Audio_Channel="true") is None
    call.wait(1)
    assert turn() is None


@pytest.mark.parametrize(("headers", "seconds"), [({}, 1.04), ({"Speech_Complete_Timeout": 500}, 0.5)])
def test_a_slow_reader_gets_longer_unless_the_client_has_chosen(headers, seconds):
    call = Call()
    call.recognize(**headers)
    call.say("yes", longest_pause=0.8)
    assert instances(call.completes_after(seconds)) == ["yes"]
