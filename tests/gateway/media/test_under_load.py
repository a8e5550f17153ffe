"""A busy server visits its calls seldom, and feeds them long slices. No caller may notice."""

import time

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.gateway.media import scheduler
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.results import Result
from tests.gateway.rig import DIGITS, VOICE, control_line, eventually, word
from tests.gateway.rtp.streams import Sender, quiet, tone
from tests.samples import sentence


@pytest.fixture(autouse=True, params=["in bulk", "portably"])
def busy_server(request, monkeypatch):
    monkeypatch.setattr(scheduler, "_VISITS_A_SECOND", 1)
    if request.param == "portably":
        monkeypatch.setattr(scheduler, "reads_in_bulk", lambda: False)


class Watched(HybridRecognizer):
    def __init__(self):
        super().__init__()
        self.ends = []

    def warm_up(self):
        pass

    def prepare(self, grammars, language=None):
        return super().prepare([])

    def finish(self, listener):
        self.ends.append(listener.progress.heard)
        return super().finish(listener)


@pytest.mark.parametrize(("timeout", "pace"), [(0.1, 1), (0.5, 1), (0.77, 1), (0.5, 0), (0.77, 0)])
def test_the_utterance_ends_on_the_packet_that_it_would_if_each_were_stepped(
    serve, monkeypatch, timeout, pace
):
    monkeypatch.setattr(scheduler, "_PACE", pace)
    monkeypatch.setattr("hearline.gateway.calls.context.interpret", lambda *_: Result("no-match"))
    recognizer, pcm = Watched(), np.concatenate([sentence().pcm[:12_000], quiet(2000)])
    listener = recognizer.open(recognizer.prepare([]), ListenOptions())
    for payload in CODECS["pcmu"].packets(pcm):
        listener.feed_payload(CODECS["pcmu"], payload)
        recognizer.step([listener])
        if listener.progress.silence >= timeout - 1e-6:
            break
    call, milliseconds = serve(recognizer).call(), f"{timeout * 1000:.0f}"
    call.recognize(
        headers={"Speech-Complete-Timeout": milliseconds, "Speech-Incomplete-Timeout": milliseconds}
    )
    call.rig.freeze(0, then=lambda: call.play(Sender().pcm(pcm)))
    call.completion()
    assert recognizer.ends == [listener.progress.heard]


def test_a_call_on_a_steady_line_is_left_alone_until_its_caller_speaks(serve, monkeypatch):
    monkeypatch.setattr(scheduler, "_STEADY_INTERVALS", 100)
    monkeypatch.setattr(scheduler, "_LONGEST_STEADY", 60)
    call = serve(Watched()).call()
    call.recognize(headers={"No-Input-Timeout": "60000"})
    sent = Sender().pcm(quiet(1400)).pcm(sentence().pcm[:9000]).sent
    call.play(sent[:10])
    listener = eventually(lambda: next(iter(call.rig.gateway._context.scheduler.busy), None))
    eventually(lambda: listener.progress.steady and not listener.audio.sounds)
    heard = listener.progress.heard
    for end in range(20, 70, 10):
        call.play(sent[end - 10 : end])
        eventually(
            lambda end=end: (
                listener.stream.fast_path._slot.held >= end - 10 or listener.progress.heard > heard
            )
        )
    assert (listener.progress.heard == heard) == scheduler.reads_in_bulk()
    call.play(sent[60:])
    assert call.next().name == "START-OF-INPUT"


def test_all_the_audio_is_fed_in_order_though_it_stops_short_of_a_slice(rig):
    call, sender = rig.call(), Sender().audio(60)
    call.recognize()
    for first, end in ((0, 2), (2, 20), (20, 40), (40, 60)):
        call.play(sender.sent[first:end])
        expected = b"".join(sender.payloads[:end])
        eventually(lambda expected=expected: audio_of(rig.recognizer.listeners[0]) == expected)


@pytest.mark.parametrize("cause", [(scheduler, "_PACE", 0), (scheduler.CpuMeter, "results_queue", True)])
def test_speech_that_a_tick_has_no_time_for_waits_until_its_result_could_be_due(rig, monkeypatch, cause):
    monkeypatch.setattr(*cause)
    call, sender = rig.call(), Sender().pcm(word(1000)).pcm(quiet(800))
    call.recognize(headers={"Speech-Complete-Timeout": "800"})
    call.play(sender.sent[:5])
    listener = eventually(lambda: rig.recognizer.listeners and rig.recognizer.listeners[0])
    eventually(lambda: listener.progress.heard >= 0.1)
    call.play(sender.sent[5:35])
    eventually(lambda: rig.gateway._context.scheduler._deferred)
    assert audio_of(listener) == b"".join(sender.payloads[:5])
    call.play(sender.sent[35:])
    assert call.heard() == "yes"
    assert audio_of(listener) == b"".join(sender.payloads)


def audio_of(listener):
    return b"".join(item[3] for item in listener.fed[:] if len(item) == 4)


def test_a_tone_in_a_speech_codec_is_heard_though_the_stream_ends_with_it(rig):
    call = rig.dial()
    call.offer(control_line(), call.audio_line("3"))
    call.control = rig.connect()
    call.recognize(DIGITS, {"DTMF-Interdigit-Timeout": "10", "DTMF-Term-Timeout": "10"})
    sent = Sender().pcm(np.concatenate([quiet(100), tone("4", 100)]), "gsm").sent
    call.play(sent[:2])
    time.sleep(0.1)
    call.play(sent[2:])
    assert call.heard() == "4"


def test_digits_in_a_steady_stream_are_heard(rig):
    call = rig.call()
    call.recognize(f"{VOICE}\n{DIGITS}", {"DTMF-Term-Char": "#", "DTMF-Interdigit-Timeout": "60000"})
    sender = Sender().pcm(quiet(200)).pcm(tone("4")).pcm(quiet(200)).key("2").pcm(quiet(200)).pcm(tone("#"))
    call.play(sender.sent[:3])
    eventually(lambda: rig.recognizer.listeners and rig.recognizer.listeners[0].fed)
    call.play(sender.sent[3:])
    assert call.heard() == "4 2"
