"""Live calls from a phone that returns the prompt 10 dB down, heard by the shipped model."""

import asyncio
from collections import deque

import numpy as np
import pytest

from benchmarks.dial_in_echo import PACKET
from hearline.codecs import CODECS
from hearline.codecs.files import read_audio, wav_bytes
from hearline.evaluation.voices import at_level, to_pcm
from hearline.gateway.dialin.dial_plan import DEMO
from hearline.gateway.dialin.prompts import Digits
from hearline.gateway.dialin.templates import Template
from hearline.gateway.rtp.dtmf import tones
from hearline.recognizer.interface import ListenOptions
from tests.gateway.dialin.phone import Phone, write_flow
from tests.gateway.dialin.test_speech import history_of
from tests.gateway.rig import Rig
from tests.gateway.rtp.streams import quiet, tone

FLOW = """
prompt = "question.wav"
grammar = ["builtin:speech/digits", "builtin:dtmf/digits?length=2"]
timeout = 1.5
retries = 0
next = "wait"
on_failure = "wait"
"""
WAIT = '[states.wait]\nkeys.9 = "nine"\ntimeout = 300'
PROMPT = to_pcm(at_level(read_audio(DEMO.with_name("ask.wav")).pcm[:24000], -15))


def played_by(phone):
    """Packet by packet on the phone's own clock, which goes on when a busy server skips some."""
    while True:
        phone.next_packet()
        before, last = phone.received[-2:][0], phone.received[-1]
        yield from [quiet(20)] * ((last.timestamp - before.timestamp) % 2**32 // PACKET - 1)
        yield phone.pcm[-1]


@pytest.fixture
def call(recognizer, tmp_path):
    def place(caller, codec="pcmu", delay=0.12, setting=""):
        """The first answer, and the share of the prompt that came. The caller begins a second into it."""
        (tmp_path / "question.wav").write_bytes(wav_bytes(PROMPT))
        flow = write_flow(tmp_path, f"{FLOW}{setting}\n{WAIT}")
        # As a server does at its start. A kernel that compiled in the call would stop it for many seconds.
        recognizer.warm_up_for([CODECS[codec]], [ListenOptions()])
        tones.warm_up()
        with Rig(asyncio.new_event_loop(), recognizer, flows=[flow], http={"show_words": True}) as rig:
            phone = Phone(rig).dial_in_codec(CODECS[codec])
            played, line = played_by(phone), deque([quiet(20)] * round(delay * 50))
            near = np.pad(caller.astype(float), (9600, 30 * 8000))
            for at in range(0, len(near) - PACKET, PACKET):
                line.append(next(played))
                phone.say(to_pcm(near[at : at + PACKET] + 0.316 * line.popleft()), codec)
                if at % (10 * PACKET) == 0 and (turns := history_of(phone).turns):
                    break
            heard = np.concatenate(phone.pcm).astype(float)
            return turns[0], heard @ heard / np.sum(PROMPT.astype(float) ** 2)

    return place


@pytest.mark.parametrize(("codec", "delay"), [("pcmu", 0.02), ("pcma", 0.6)])
def test_a_silent_caller_hears_the_first_prompt_to_its_end(call, codec, delay):
    turn, share = call(quiet(0), codec, delay)
    assert (turn.cause, share) == ("002 no-input-timeout", pytest.approx(1, abs=0.02))


def test_the_echo_of_a_prompt_without_barge_in_is_no_answer(call):
    assert call(quiet(0), delay=0.6, setting="barge_in = false")[0].cause == "002 no-input-timeout"


def test_a_caller_barges_in_and_is_understood(call):
    turn, share = call(at_level(Digits(Template("472")).render({}), -22))
    assert (turn.meaning, share < 0.9) == ('"472"', True)


def test_tones_are_heard_through_the_echo(call):
    assert call(np.concatenate([tone("4", 100), quiet(100), tone("7", 100)]))[0].meaning == '"47"'
