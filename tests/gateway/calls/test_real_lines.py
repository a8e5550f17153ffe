"""Real callers beside a talker or an echo, over SIP, MRCP and RTP sockets, with the default settings."""

import asyncio

import numpy as np
import pytest

from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.codecs.files import read_audio
from hearline.evaluation.noise import Noise
from hearline.evaluation.voices import Talk, at_level, to_pcm
from hearline.gateway.client import Client
from hearline.gateway.config.settings import Settings
from hearline.manifest import read_manifest
from tests.gateway.rig import gateway_with
from tests.reference import shared

BOOLEAN = "builtin:grammar/boolean"
IN_A_PROMPT = {"Start-Input-Timers": "false"}
CALLERS, SPEED = 10, 3


def clips(name, count, texts=None):
    rows = [
        row for row in read_manifest(shared(f"speech/{name}/manifest.tsv")) if not texts or row.text in texts
    ]
    return [(row.text, read_audio(row.audio).pcm) for row in rows[:: len(rows) // count][:count]]


@pytest.fixture(scope="module")
def talk():
    return Talk.of(Noise("orders", tuple(pcm for _, pcm in clips("orders", 12))))


@pytest.fixture(scope="module")
def answers():
    return [(str(text == "yes").lower(), pcm) for text, pcm in clips("commands", CALLERS, ("yes", "no"))]


def place(*dialogues):
    """Each is given a function that makes one turn of its call."""

    async def one(client, dialogue, codec):
        async with client.call(codec) as call:

            async def turn(samples, grammar=BOOLEAN, headers=None, lost=(), speed=SPEED):
                payloads = codec.packets(to_pcm(samples))
                return await call.recognize(
                    [grammar], payloads, headers=headers or {}, speed=speed, lost=lost
                )

            return await dialogue(turn)

    async def together():
        gateway = gateway_with(Settings(sip_port=0, mrcp_port=0, http_port=0))
        await gateway.start()
        try:
            async with Client(f"sip:127.0.0.1:{gateway.sip_port}", timeout=60) as client:
                codecs = [CODECS["pcmu"], CODECS["gsm"]] * len(dialogues)
                return await asyncio.gather(*map(one, [client] * len(dialogues), dialogues, codecs))
        finally:
            await gateway.stop()

    return asyncio.run(together())


def single(*arguments, **options):
    return lambda turn: turn(*arguments, **options)


def meaning(outcome):
    return outcome.result.to_json()["meaning"]


def count_right(outcomes, answers):
    """None may be wrong."""
    pairs = [(meaning(outcome), said) for outcome, (said, _) in zip(outcomes, answers, strict=True)]
    assert all(heard in (said, None) for heard, said in pairs), pairs
    return sum(heard == said for heard, said in pairs)


def test_an_answer_beside_a_talker_comes_while_the_talk_goes_on(answers, talk):
    lines = [np.pad(at_level(pcm, -18), (2 * SAMPLE_RATE, 10 * SAMPLE_RATE)) for _, pcm in answers]
    outcomes = place(*(single(each + talk.stretch(len(each), -43, 0, at)) for at, each in enumerate(lines)))
    assert count_right(outcomes, answers) >= 9
    assert all(each.latency is None for each in outcomes if meaning(each))


def test_an_echo_does_not_barge_in_and_a_caller_does(answers, talk):
    def line(at, pcm):
        """The client cuts its prompt soon after the start of the answer."""
        samples = np.pad(at_level(pcm, -22), (4 * SAMPLE_RATE, SAMPLE_RATE))
        echo = talk.stretch(4 * SAMPLE_RATE + int(np.argmax(np.abs(pcm))) + 3000, -35, 0, at)
        samples[: len(echo)] += echo
        return samples

    outcomes = place(*(single(line(at, pcm), headers=IN_A_PROMPT) for at, (_, pcm) in enumerate(answers)))
    assert count_right(outcomes, answers) >= 8


def test_a_silent_caller_hears_no_start_of_input_whatever_else_talks(talk):
    brief = {"No-Input-Timeout": "2000"}
    outcomes = place(*(single(talk.stretch(30 * SAMPLE_RATE, -35, 0, at), headers=brief) for at in range(4)))
    assert [(each.cause, each.events) for each in outcomes] == [(2, ())] * 4


def test_an_answer_too_faint_to_barge_in_is_recognised(answers):
    outcomes = place(
        *(single(at_level(pcm, -42), headers={"No-Input-Timeout": "3000"}) for _, pcm in answers)
    )
    assert count_right(outcomes, answers) >= 9
    (in_prompt,) = place(single(np.pad(at_level(answers[0][1], -42), 8000), headers=IN_A_PROMPT))
    assert meaning(in_prompt) == answers[0][0]


def test_a_faint_answer_is_not_the_callers_who_was_loud_until_the_channel_is_new(answers):
    said, pcm = answers[0]

    async def dialogue(turn):
        brief = {"No-Input-Timeout": "2000"}
        heard = []
        for level, headers in ((-14, brief), (-44, brief), (-44, brief | {"New-Audio-Channel": "true"})):
            heard.append(meaning(await turn(at_level(pcm, level), headers=headers)))
        return heard

    assert place(dialogue) == [[said, None, said]]


def test_hotword_mode_passes_over_an_echo_that_names_the_answer(answers, talk):
    (said, pcm), (_, other) = answers[0], answers[-1]
    echo = np.concatenate(
        [talk.stretch(SAMPLE_RATE, -35, 0, 0), np.pad(at_level(other, -35), (1500, 24_000))]
    )
    headers = IN_A_PROMPT | {"Recognition-Mode": "hotword"}
    (outcome,) = place(single(np.concatenate([echo, at_level(pcm, -20)]), headers=headers))
    assert meaning(outcome) == said != answers[-1][0]


def test_a_correction_is_waited_for():
    (outcome,) = place(single(read_audio(shared("faults/no-wait-yes.wav")).pcm.astype(float)))
    assert meaning(outcome) in ("true", None)


@pytest.mark.parametrize("packets", [20, 35])
def test_a_gap_in_a_number_is_no_match_though_the_clock_has_filled_it(packets):
    samples = read_audio(shared("faults/um-inside-account.wav")).pcm.astype(float)
    whole, cut = place(
        *(
            single(samples, "builtin:grammar/digits", lost=lost, speed=1)
            for lost in ((), range(140, 140 + packets))
        )
    )
    assert (meaning(whole), cut.result.status) == ("47192835", "no-match")
