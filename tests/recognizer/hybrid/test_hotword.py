import asyncio
import math

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.gateway.client import Client
from hearline.gateway.config.settings import Settings
from hearline.grammar import ActiveGrammar, load_uri
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret
from hearline.recognizer.results import Match
from tests.gateway.rig import gateway_with
from tests.grammar.ngrams.support import bank_arpa
from tests.recognizer.hybrid.spoken_rows import rows_of
from tests.samples import abnf, sentence, shipped_recognizer

CHATTER = "cabbage marsh cabbage marsh cabbage"


def listen(grammars, text, enough=0.5, level=-18):
    """The progress after each word, and the result."""
    recognizer, steps = shipped_recognizer(), []
    task = recognizer.prepare(grammars)
    stream = recognizer.open(task, ListenOptions(hotword=enough))
    for word in text.split():
        rows = rows_of(word)
        onsets = np.full(len(rows), -9 if word == "_" else 9, np.float32)
        stream.feed_scores(rows, onsets, np.full(len(rows), level, np.float32))
        steps.append(stream.progress)
    return steps, interpret(task, stream.hypotheses(), 0.5, 1).to_json()


def test_a_hotword_amid_talk_ends_the_utterance_though_the_talk_goes_on():
    steps, result = listen([abnf("operator {out = 0} | representative")], f"{CHATTER} operator {CHATTER}")
    assert (result["text"], result["meaning"]) == ("operator", 0)
    assert (steps[4].silence, steps[-1].match) == (0, Match.FINAL)
    assert steps[-1].silence > 1


def test_with_a_limit_on_duration_the_whole_utterance_is_heard():
    steps, result = listen([abnf("operator")], f"_ operator {CHATTER}", enough=math.inf)
    assert (steps[-1].silence, result["status"]) == (0, "match")


def test_a_short_hotword_must_stand_alone():
    assert listen([abnf("no")], "_ no _")[1]["status"] == "match"
    assert listen([abnf("no")], "yellow november window")[1]["status"] == "no-match"


@pytest.mark.parametrize("body", ["main menu", "$GARBAGE main menu $GARBAGE", "main $GARBAGE menu"])
def test_garbage_in_the_grammar_changes_nothing(body):
    assert listen([abnf(body)], f"{CHATTER} main menu {CHATTER}")[1]["text"] == "main menu"


def test_a_sentence_that_goes_on_is_waited_for():
    grammars = [abnf("help"), ActiveGrammar("digits", load_uri("builtin:grammar/digits"))]
    steps, result = listen(grammars, f"{CHATTER} seven six five _ seven seven three nine {CHATTER}")
    assert (result["meaning"], result["grammar"]) == ("7657739", "digits")
    assert all(step.match is not Match.FINAL for step in steps[:13])


def test_a_faint_hotword_counts_only_alone_since_it_may_be_the_prompt_that_names_it():
    grammars = [abnf("operator")]
    assert listen(grammars, "_ please say _ operator _ _", level=-18)[0][-1].match is Match.FINAL
    assert listen(grammars, "_ please say _ operator _ _", level=-35)[0][-1].confidence == 0
    assert listen(grammars, "_ operator _ _", level=-35)[0][-1].confidence > 0.9


async def calls(*errands):
    gateway, codec = gateway_with(Settings(sip_port=0, mrcp_port=0, http_port=0)), CODECS["pcmu"]
    await gateway.start()

    async def one(client, grammar, headers):
        async with client.call(codec) as call:
            uri = await call.define_grammar("g", grammar.encode())
            outcome = await call.recognize([uri], codec.packets(sentence().pcm), headers=headers, speed=4)
        return outcome.result.to_json()["meaning"]

    try:
        async with Client(f"sip:127.0.0.1:{gateway.sip_port}", timeout=120) as client:
            return await asyncio.gather(*(one(client, *errand) for errand in errands))
    finally:
        await gateway.stop()


def test_over_mrcp_a_hotword_and_an_inline_ngram_model():
    patient = {"No-Input-Timeout": "60000", "Recognition-Timeout": "60000"}
    hotword = "#ABNF 1.0; language en; root $a; $a = (five | nine) hundred dollars;"
    errands = (hotword, patient | {"Recognition-Mode": "hotword"}), (bank_arpa(), patient)
    assert asyncio.run(calls(*errands)) == ["five hundred dollars", "transfer"]
