from xml.etree import ElementTree

import pytest

from hearline.mrcp.speechrecog.actions import StartListening
from hearline.mrcp.speechrecog.dtmf import MAX_DIGITS, MAX_HOLD
from tests.mrcp.harness import ANY_KEYS, PIN, YES_NO, Call, abnf, cause, grammar_of, instances, reason


@pytest.mark.parametrize("resource", ["speechrecog", "dtmfrecog"])
def test_a_full_entry_ends_at_once_and_needs_no_listener(resource):
    call = Call(resource)
    call.recognize(PIN)
    call.press("1234")
    start, done = call.events()
    assert (start.headers.get("Input-Type"), cause(done), instances(done)) == (
        "dtmf",
        "000 success",
        ["1234"],
    )
    assert ElementTree.fromstring(done.body).find("*/input").get("mode") == "dtmf"
    assert not call.done(StartListening)


@pytest.mark.parametrize(
    ("grammar", "keys", "headers", "seconds", "expected"),
    [
        (ANY_KEYS, "12", {}, 5, "000 success"),
        (ANY_KEYS, "12", {"DTMF_Interdigit_Timeout": 700}, 0.7, "000 success"),
        (PIN, "12", {"DTMF_Interdigit_Timeout": 700}, 0.7, "001 no-match"),
        (PIN, "1*", {"DTMF_Interdigit_Timeout": 700}, 0.7, "001 no-match"),
        (PIN, "1234", {"DTMF_Term_Timeout": 900}, 0.9, "000 success"),
        (PIN, "1234", {"DTMF_Term_Char": "#"}, 2, "000 success"),
        (PIN, "12345", {"DTMF_Term_Char": "#"}, 5, "001 no-match"),
    ],
)
def test_timers_run_from_the_release_of_the_last_digit(grammar, keys, headers, seconds, expected):
    call = Call()
    call.recognize(grammar, **headers)
    call.press(keys, seconds=1.0)
    assert cause(call.completes_after(seconds, audio=False)) == expected


@pytest.mark.parametrize(
    ("grammar", "keys", "expected"),
    [
        (ANY_KEYS, "12#", "12"),
        (PIN, "1234#", "1234"),
        (PIN, "12#", None),
        (PIN, "#", None),
        (abnf('7 "#"', "dtmf"), "7#", "7 #"),
    ],
)
def test_the_terminator_ends_the_entry_and_counts_only_where_the_grammar_spells_it(grammar, keys, expected):
    call = Call()
    call.recognize(grammar, DTMF_Term_Char="#")
    call.press(keys)
    (done,) = call.completions
    assert (instances(done) == [expected]) if expected else (cause(done) == "001 no-match")


def test_early_no_match_ends_at_the_first_wrong_digit():
    call = Call()
    call.recognize(PIN, Early_No_Match="true")
    call.press("1*")
    assert (cause(call.completions[0]), "*" in reason(call.completions[0])) == ("001 no-match", False)


def test_a_digit_that_is_never_released_does_not_hang_the_call():
    call = Call()
    call.recognize(ANY_KEYS, DTMF_Interdigit_Timeout=1000)
    call.perform(call.channel.digit_down("1", call.now))
    assert instances(call.completes_after(MAX_HOLD + 1)) == ["1"]


@pytest.mark.parametrize(
    ("grammar", "keys", "expected"),
    [
        (ANY_KEYS, "12", "008 success-maxtime"),
        (PIN, "12", "014 partial-match-maxtime"),
        (PIN, "**", "015 no-match-maxtime"),
    ],
)
def test_recognition_timeout_applies_to_digits(grammar, keys, expected):
    call = Call()
    call.recognize(grammar, Recognition_Timeout=1000)
    call.press(keys, seconds=0.1)
    assert cause(call.completes_after(0.8)) == expected


def test_an_endless_run_of_digits_ends():
    call = Call()
    call.recognize(abnf("1<1->", "dtmf"))
    call.press("1" * MAX_DIGITS, seconds=0)
    assert cause(call.completions[0]) == "000 success"


def test_digits_take_over_from_speech_with_one_start_of_input():
    call = Call()
    call.recognize(f"{YES_NO}\n{PIN}")
    call.say("yes")
    call.press("12")
    call.wait(2)
    call.press("34")
    assert [event.name for event in call.events()] == ["START-OF-INPUT", "RECOGNITION-COMPLETE"]
    assert grammar_of(call.completions[0]) == PIN


def test_a_digit_is_no_input_without_a_dtmf_grammar():
    call = Call()
    call.recognize()
    call.press("1")
    assert not call.events()


def test_dtmfrecog_refuses_a_voice_grammar():
    refused = Call("dtmfrecog").recognize()
    assert (refused.status, cause(refused)) == (407, "005 grammar-compilation-failure")


def test_type_ahead_answers_several_questions_in_turn():
    call = Call()
    call.press("123456")
    call.recognize(PIN)
    assert [getattr(m, "name", "response") for m in call.messages] == [
        "response",
        "START-OF-INPUT",
        "RECOGNITION-COMPLETE",
    ]
    call.recognize(PIN)
    call.press("78")
    assert [instances(done) for done in call.completions] == [["1234"], ["5678"]]


def test_type_ahead_forgets_digits_older_than_the_buffer_time():
    call = Call()
    call.send("SET-PARAMS", DTMF_Buffer_Time=1000)
    call.press("99")
    call.wait(0.7)
    call.press("12")
    call.wait(0.4)
    call.recognize(PIN)
    call.press("34")
    assert instances(call.completions[0]) == ["1234"]


def test_clear_dtmf_buffer_spares_digits_pressed_while_the_grammar_loads():
    call = Call()
    call.press("99")
    call.hold = ["load"]
    call.recognize(PIN, Clear_DTMF_Buffer="true")
    call.wait(0.1)
    call.press("1234")
    call.wait(10)
    call.release_jobs()
    assert instances(call.completions[0]) == ["1234"]


@pytest.mark.parametrize("typed_ahead", [False, True])
def test_a_terminator_after_a_full_entry_does_not_fail_the_next(typed_ahead):
    call = Call()
    call.send("SET-PARAMS", DTMF_Term_Char="#", DTMF_Term_Timeout=0)
    if typed_ahead:
        call.press("1234#")
    call.recognize(PIN)
    if not typed_ahead:
        call.press("1234#")
    call.recognize(PIN)
    call.press("5678")
    assert [instances(done) for done in call.completions] == [["1234"], ["5678"]]


def test_hotword_finds_its_digits_among_others():
    call = Call()
    call.recognize(abnf('"*" "*" 9', "dtmf"), Recognition_Mode="hotword", DTMF_Term_Char="#")
    call.press("12#**")
    call.wait(6)
    call.press("9***9")
    (done,) = call.events()
    assert instances(done) == ["* * 9"]


@pytest.mark.parametrize(
    ("grammar", "keys", "expected"), [(PIN, "1234", "1234"), (abnf('"#" 1', "dtmf"), "1", "# 1")]
)
def test_a_pound_after_a_full_entry_does_not_spoil_the_next_unless_that_wants_one(grammar, keys, expected):
    call = Call()
    call.recognize(PIN)
    call.press("4007")
    call.recognize(grammar)
    call.press(f"#{keys}")
    assert [instances(each) for each in call.completions] == [["4007"], [expected]]
