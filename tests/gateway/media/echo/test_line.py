"""Echo control between a receiver and its channels, on simulated lines and a scripted clock."""

import numpy as np
import pytest

from benchmarks.dial_in_echo import LINES, PACKET, Call, Line
from hearline.cli.demo import SAMPLES
from hearline.codecs.files import read_audio
from hearline.evaluation.voices import at_level, level_of
from hearline.gateway.dialin.dial_plan import DEMO
from hearline.gateway.media.echo.canceller import EchoCanceller
from hearline.gateway.media.echo.line import EchoControl
from hearline.gateway.rtp.items import Loss, Silence, Speech

PROMPT = at_level(read_audio(DEMO.with_name("ask.wav")).pcm[:32000], -15)
CALLER = read_audio(SAMPLES / "transfer.wav").pcm
NOBODY = np.zeros(0)


def packets(call, first=0):
    return [
        Speech(call.codec, each, PACKET, timestamp=(first + at * PACKET) % 2**32)
        for at, each in enumerate(call.received)
    ]


def through(call, sounds=None, control=None, began=0.0, lateness=lambda at: 0.0):
    control, passed = control or EchoControl(), []
    for at, sound in enumerate(sounds or packets(call)):
        control.sent(call.codec, call.sent[at], began + at * 0.02)
        passed += control.filter([sound], began + (at + 1) * 0.02 + lateness(at))
    return passed


def audio(sounds):
    decoders = {
        codec: codec.decoder() for codec in {each.codec for each in sounds if isinstance(each, Speech)}
    }
    parts = [
        decoders[s.codec].decode(s.payload) if isinstance(s, Speech) else np.zeros(s.samples) for s in sounds
    ]
    return np.concatenate(parts).astype(float)


@pytest.mark.parametrize("delay", [0, 20, 250, 600, 850])
def test_echo_is_gone_from_the_first_word_to_the_last(delay):
    call = Call(Line(delays=(delay, delay)), PROMPT, NOBODY, 1)
    assert level_of(audio(packets(call))) > -26
    assert level_of(audio(through(call))) < -58


@pytest.mark.parametrize("name", ["slip", "room", "gated", "gsm", "inner gsm"])
def test_echo_that_no_filter_can_match_is_gone_too(name):
    assert level_of(audio(through(Call(LINES[name], PROMPT, NOBODY, 2)))) < -50


@pytest.mark.parametrize("level", [-22, -34])
def test_the_caller_comes_through_the_echo(level):
    caller = np.pad(at_level(CALLER, level), (12000, 0))
    error = audio(through(Call(Line(), PROMPT, caller, 3)))[: len(caller)] - caller
    assert error @ error < 0.1 * (caller @ caller)


@pytest.mark.parametrize(
    ("codec", "level", "start"), [("pcmu", -42, 0), ("gsm", -22, 3000), ("pcma", -15, 16000)]
)
def test_a_line_without_echo_keeps_its_own_packets(codec, level, start):
    call = Call(Line(codec, loss_db=np.inf), PROMPT, np.pad(at_level(CALLER, level), (start, 0)), 4)
    assert through(call) == packets(call)


def test_nothing_is_held_back_between_prompts():
    call = Call(LINES["no echo"], NOBODY, at_level(CALLER, -22), 5)
    assert len(through(call, packets(call)[:40])) == 40


def test_gaps_jitter_and_a_wrapping_timestamp_do_not_move_the_echo():
    call, random = Call(Line(), PROMPT, NOBODY, 6), np.random.default_rng(6)
    sounds = packets(call, 2**32 - 8000)
    # The silence is as the clock gives it: longer than the pause really was.
    sounds[70:72], sounds[120] = [Loss(PACKET)] * 2, Silence(3 * PACKET)
    passed = through(call, sounds, lateness=lambda at: random.uniform(0, 0.08))
    assert [(type(each), each.samples) for each in passed] == [(type(each), each.samples) for each in sounds]
    assert level_of(audio(passed)) < -58


@pytest.mark.parametrize("first", [0, 10**9])
def test_a_later_prompt_is_cancelled_after_a_transfer_to_another_line(first):
    control = EchoControl()
    through(Call(Line(delays=(60, 60)), PROMPT, NOBODY, 7), control=control)
    call = Call(Line(delays=(400, 400)), PROMPT, NOBODY, 8)
    assert level_of(audio(through(call, packets(call, first), control, began=30.0))) < -50


def test_the_packets_come_back_when_the_echo_has_gone():
    control = EchoControl()
    before = Call(Line(), PROMPT, NOBODY, 9)
    assert through(before, control=control)[-1].codec.name == "l16"
    call = Call(LINES["no echo"], PROMPT, NOBODY, 9)
    sounds = packets(call, len(before.sent) * PACKET)
    assert through(call, sounds, control, began=len(before.sent) * 0.02)[-100:] == sounds[-100:]


def test_a_phone_that_sends_nothing_in_pauses_is_cancelled_too():
    call, control, passed = Call(LINES["gated"], PROMPT, NOBODY, 11), EchoControl(), []
    for at, speech in enumerate(packets(call)):
        control.sent(call.codec, call.sent[at], at * 0.02)
        is_sent = audio([speech]).any()
        if is_sent or passed or control.holding:
            passed += control.filter([speech if is_sent else Silence(PACKET)], (at + 1) * 0.02)
    assert level_of(audio(passed)) < -45


def test_what_is_held_comes_out_when_the_audio_stops():
    control, call = EchoControl(), Call(Line(), PROMPT, NOBODY, 10)
    passed = through(call, packets(call)[:100], control)
    assert control.holding
    assert (len(passed + control.filter([], 3.0)), control.holding) == (100, False)


@pytest.mark.parametrize("seed", range(4))
def test_any_audio_in_any_pieces_comes_out_at_its_length(seed):
    random, canceller, given, taken, at = np.random.default_rng(seed), EchoCanceller(), 0, 0, 0
    for _ in range(120):
        size = int(random.choice([0, 1, 80, 160, 333, 960]))
        pcm = (random.uniform(-1, 1, size) * random.choice([0, 3, 32767])).astype(np.int16)
        canceller.play(pcm, at)
        taken += len(canceller.hear(pcm // 2, at + 500, lost=random.random() < 0.05))
        given, at = given + size, at + size + int(random.choice([0] * 40 + [-700, 10**6]))
    assert taken + len(canceller.flush()) == given
