"""What reaches the recognizer from a real RTP socket."""

import random
import threading
import time
from unittest.mock import Mock

import numpy as np
import pytest

from hearline.gateway.media.scheduler import take_earliest
from tests.gateway.rig import DIGITS, VOICE, FakeRecognizer, control_line, eventually, utterance, word
from tests.gateway.rtp.streams import Sender, quiet, tone

WHOLE = [("quiet", 100), ("speech", 400)]
UNHURRIED = {"Speech-Complete-Timeout": "1000"}


def other_loopback(rig):
    try:
        return rig.udp("127.0.0.2")
    except OSError:
        pytest.skip("needs 127.0.0.2 on loopback")


def test_rtp_that_ends_with_the_word_is_followed_by_silence(rig):
    call = rig.call()
    for index in range(3):
        call.recognize()
        call.play(utterance(sequence=1 + 25 * index, timestamp=80000 * index))
        assert call.next().name == "START-OF-INPUT"
        assert call.heard() == "yes"
        assert rig.recognizer.listeners[-1].shape == WHOLE
    assert rig.recognizer.listeners[-1].fed[-1][0] == "silence"


def test_options_reach_the_listener(serve):
    rig = serve(features="transcode")
    rig.call().recognize(headers={"N-Best-List-Length": "3", "Sensitivity-Level": "0.8"})
    options = eventually(lambda: rig.recognizer.listeners)[0].options
    assert (options.features, options.n_best, options.sensitivity) == ("transcode", 3, 0.8)


def test_silence_is_no_input_and_starts_none(rig, caplog):
    call = rig.call()
    call.recognize(headers={"No-Input-Timeout": "500", "Recognition-Mode": "false"})
    call.play(Sender().pcm(quiet(400)))
    assert call.next().headers.get("Completion-Cause") == "002 no-input-timeout"
    call.ask("GET-PARAMS")
    assert "No RTP" not in caplog.text


def test_no_rtp_is_said_plainly(rig, caplog):
    call = rig.call()
    call.ask("SET-PARAMS", {"Logging-Tag": "menu 7"})
    call.recognize(headers={"No-Input-Timeout": "50"})
    assert call.heard() == "002 no-input-timeout"
    line = f"call {call.call_id} [menu 7]: No RTP arrived at 127.0.0.1:{call.rtp_port}"
    eventually(lambda: line in caplog.text)


def test_order_duplicates_loss_junk_and_rtcp(rig):
    call = rig.call()
    call.recognize(headers=UNHURRIED)
    sent = utterance(sequence=65530).pcm(quiet(1100)).sent
    mixed = [*sent[:8], sent[9], sent[8], sent[8], *sent[10:15], *sent[16:]]
    for junk in (b"", b"\x80", random.Random(1).randbytes(2000), b"\x80\xc8\0\6" + bytes(24)):
        call.rtp.sendto(junk, (rig.host, call.rtp_port))
        call.rtp.sendto(junk, (rig.host, call.rtp_port + 1))
    call.play(mixed)
    assert call.heard() == "yes"
    assert rig.recognizer.listeners[0].shape == [
        ("quiet", 100),
        ("speech", 200),
        ("loss", 20),
        ("speech", 180),
    ]


def test_the_source_and_the_codec_may_change_in_mid_word(rig):
    call = rig.call()
    call.recognize(headers=UNHURRIED)
    call.play(Sender().pcm(word(200)))
    call.play(Sender(ssrc=8, sequence=999, timestamp=5).pcm(word(200), "pcma").pcm(quiet(1100)))
    assert call.heard() == "yes"
    assert [item[2] for item in rig.recognizer.listeners[0].fed[:20]] == ["pcmu"] * 10 + ["pcma"] * 10


def test_a_stall_of_the_server_adds_no_silence(rig):
    call = rig.call()
    call.recognize(headers=UNHURRIED)
    sent = utterance().pcm(quiet(1100)).sent
    call.play(sent[:15])
    assert call.next().name == "START-OF-INPUT"
    rig.freeze(0.1, then=lambda: call.play(sent[15:]), rest=1.6)
    assert call.heard() == "yes"
    assert rig.recognizer.listeners[0].shape == WHOLE


@pytest.mark.parametrize(("pause", "words"), [(440, 2), (560, 1)])
def test_audio_sent_all_at_once_ends_where_it_would_have_in_real_time(rig, pause, words):
    call = rig.call()
    call.recognize(headers={"Speech-Complete-Timeout": "500"})
    call.play(utterance().pcm(quiet(pause)).pcm(word()).pcm(quiet(600)))
    assert call.heard() == "yes"
    assert [kind for kind, _ in rig.recognizer.listeners[0].shape].count("speech") == words


class SlowRecognizer(FakeRecognizer):
    def __init__(self):
        super().__init__()
        self.compiling, self.may_finish = threading.Event(), threading.Event()

    def prepare(self, grammars, language=None):
        if grammars[0].name != VOICE:
            self.compiling.set()
            self.may_finish.wait()
        return super().prepare(grammars, language)


@pytest.mark.parametrize("pipelined", [False, True])
def test_audio_that_comes_while_a_grammar_compiles_is_kept_and_other_calls_go_on(serve, pipelined):
    rig = serve(SlowRecognizer())
    call = rig.call()
    if pipelined:
        call.send(
            "DEFINE-GRAMMAR", {"Content-Type": "text/uri-list", "Content-Id": "a"}, b"builtin:speech/date"
        )
    call.send_recognize("builtin:speech/date")
    assert rig.recognizer.compiling.wait(30)
    call.play(utterance())
    assert rig.call().hears_speech()
    rig.recognizer.may_finish.set()
    if pipelined:
        assert call.next().status == 200
    assert call.heard() == "yes"
    assert rig.recognizer.listeners[-1].shape == WHOLE


def test_audio_from_between_recognitions_is_not_heard_and_costs_no_step(rig):
    call = rig.call()
    call.play(Sender().pcm(word(1000)))
    assert rig.call().hears_speech()
    assert set(rig.recognizer.batches) == {1}
    assert call.hears_speech(sequence=51, timestamp=90000)
    assert rig.recognizer.listeners[-1].shape == WHOLE


def test_calls_are_stepped_in_one_batch(rig):
    calls = [rig.call() for _ in range(5)]
    for call in calls:
        call.recognize()
    rig.freeze(0, then=lambda: [call.play(utterance()) for call in calls])
    assert [call.heard() for call in calls] == ["yes"] * 5
    assert rig.recognizer.batches[0] == 5


def test_digits_count_without_audio_and_before_the_timers_start(rig, caplog):
    call = rig.call()
    call.recognize(f"{VOICE}\n{DIGITS}", {"Start-Input-Timers": "false", "DTMF-Term-Char": "#"})
    call.play(Sender().key("4").key("2").key("4").key("7").key("#"))
    assert call.next().headers.get("Input-Type") == "dtmf"
    assert call.heard() == "4 2 4 7"
    eventually(lambda: "000 success" in caplog.text)
    assert "4 2 4 7" not in caplog.text
    assert '"4247"' not in caplog.text


def test_the_operator_may_log_results(serve, caplog):
    assert serve(log={"results": True}).call().hears_speech()
    eventually(lambda: '"text": "yes"' in caplog.text)


def test_a_long_press_with_gaps_in_its_updates_counts_once(rig):
    call = rig.call()
    call.recognize(DIGITS, {"DTMF-Term-Char": "#", "DTMF-Interdigit-Timeout": "60000"})
    sent = Sender().key("9").key("#").sent
    call.play(sent[:2])
    time.sleep(0.7)
    call.play(sent[2:])
    assert call.heard() == "9"


def test_digits_by_tone_event_and_info_are_typed_ahead_and_counted_once(rig):
    call = rig.call()
    sender = Sender().pcm(np.concatenate([tone("1"), quiet(60), tone("2"), quiet(60)])).key("2").key("3")
    rig.freeze(0, then=lambda: call.play(sender))
    assert rig.call().hears_speech()
    for key in "5#":
        assert (
            call.request(
                "INFO", f"Signal={key}\r\nDuration=100\r\n".encode(), "application/dtmf-relay"
            ).status
            == 200
        )
    call.recognize(DIGITS, {"DTMF-Term-Char": "#", "DTMF-Buffer-Time": "60000"})
    assert call.heard() == "1 2 3 5"
    assert call.request("INFO", b"Signal=x", "application/dtmf-relay").status == 400
    assert call.request("INFO", b"<a/>", "text/xml").status == 415


def test_a_tone_is_not_speech(rig):
    call = rig.call()
    call.recognize(headers={"No-Input-Timeout": "500"})
    call.play(Sender().pcm(quiet(100)).pcm(tone("5", 300)).pcm(quiet(100)))
    assert call.next().headers.get("Completion-Cause") == "002 no-input-timeout"


def test_a_stranger_is_not_heard_and_the_log_names_it(rig, caplog):
    call, stranger = rig.call(), other_loopback(rig)
    call.recognize(headers={"No-Input-Timeout": "500"})
    call.play(utterance(), through=stranger)
    assert call.heard() == "002 no-input-timeout"
    eventually(lambda: "127.0.0.2 port" in caplog.text)


def test_behind_nat_the_stream_is_the_first_senders(rig):
    call = rig.dial()
    call.sdp_host = "192.0.2.7"
    call.offer(control_line(), call.audio_line())
    call.control = rig.connect()
    call.recognize(headers=UNHURRIED)
    sent, mapped = utterance().pcm(quiet(1100)).sent, rig.udp()
    call.play(sent[:10], through=mapped)
    call.play(Sender(ssrc=666).pcm(word(1000)), through=rig.udp())
    call.play(sent[10:], through=mapped)
    assert call.heard() == "yes"
    assert rig.recognizer.listeners[0].shape == WHOLE


def test_the_operator_may_allow_other_hosts_to_send(serve):
    rig = serve(rtp={"allow": "127.0.0.2"})
    call = rig.call()
    call.rtp = other_loopback(rig)
    assert call.hears_speech()


@pytest.mark.parametrize("method", ["feed_payload", "step", "finish", "listen"])
def test_an_exception_in_one_call_does_not_reach_another(serve, caplog, method):
    def broken(*_):
        raise ZeroDivisionError

    class Faulty(FakeRecognizer):
        def open(self, task, options):
            listener = super().open(task, options)
            if task != VOICE:
                setattr(listener, method, broken)
            return getattr(listener, "listen", lambda: listener)()

        def finish(self, listener):
            getattr(listener, "finish", lambda: None)()
            return super().finish(listener)

    rig = serve(Faulty())
    good = rig.call()
    bad = rig.call(control=good.control)
    good.recognize()
    bad.recognize("builtin:speech/date")
    rig.freeze(0, then=lambda: [call.play(utterance()) for call in (bad, good)])
    assert good.heard() == "yes"
    assert bad.heard() == "006 recognizer-error"
    assert bad.hears_speech(ssrc=8)
    assert "ZeroDivisionError" in caplog.text
    caplog.clear()


def test_a_fault_in_a_calls_own_machinery_ends_that_call_alone(rig, caplog, monkeypatch):
    good = rig.call()
    bad = rig.call(control=good.control)
    monkeypatch.setattr("hearline.gateway.rtp.dtmf.collector.parse_events", lambda payload: 1 / 0)
    bad.play(Sender().key("1"))
    assert "internal error" in bad.await_bye()
    assert good.hears_speech()
    caplog.clear()


@pytest.mark.parametrize(("seconds", "cause"), [(0.3, "006"), (1.5, "000")])
def test_audio_past_the_queues_limit_fails_a_recognition_that_needs_it(serve, monkeypatch, seconds, cause):
    monkeypatch.setattr("hearline.gateway.media.audio_queue._MAX_SECONDS", seconds)
    rig = serve(SlowRecognizer())
    call = rig.call()
    call.send_recognize("builtin:speech/date")
    assert rig.recognizer.compiling.wait(30)
    call.play(utterance().pcm(quiet(3000)))
    eventually(lambda: any(each.audio.overflowed for each in rig.gateway._context.scheduler.busy))
    rig.recognizer.may_finish.set()
    while getattr(message := call.next(), "name", "") != "RECOGNITION-COMPLETE":
        pass
    assert message.headers.get("Completion-Cause").startswith(cause)
    assert ("passed the limit" in message.headers.get("Completion-Reason")) == (cause == "006")


def test_the_earliest_of_the_deferred_are_taken_until_the_audio_is_enough():
    late, soon, middle = (Mock(audio=Mock(seconds=0.5)) for _ in range(3))
    deferred = {late: 4, soon: 2, middle: 3}
    assert take_earliest(deferred, 0) == []
    assert (take_earliest(deferred, 0.6), deferred) == ([soon, middle], {late: 4})
    assert (take_earliest(deferred, 9), deferred) == ([late], {})
