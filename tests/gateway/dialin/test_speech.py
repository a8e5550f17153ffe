"""The demo and the example, called with speech and heard by the shipped model."""

import asyncio
import select
from pathlib import Path

import numpy as np
import pytest

from benchmarks.key_words import meanings
from hearline.codecs.files import Audio, read_audio
from hearline.gateway.dialin.prompts import Digits
from hearline.gateway.dialin.templates import Template
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.manifest import read_manifest
from hearline.recognizer.interface import ListenOptions
from tests.gateway.dialin.phone import Phone, write_flow
from tests.gateway.rig import Rig, eventually
from tests.gateway.rtp.streams import quiet
from tests.reference import shared
from tests.samples import TEXT
from tests.samples import sentence as sample

ATTENDANT = Path(__file__).parents[3] / "examples" / "attendant" / "flow.toml"
REPLIES = """#ABNF 1.0; language en-US; root $a; $a = $GARBAGE (
    you said $<builtin:speech/digits> {out = rules.latest()}
    | you want (billing {out = "billing"} | sales {out = "sales"} | technical support {out = "support"})
    | sorry I did not understand that {out = "sorry"}
) this is $GARBAGE;"""


@pytest.fixture
def server(recognizer):
    with Rig(asyncio.new_event_loop(), recognizer, flows=[ATTENDANT], dial_in={}) as rig:
        yield rig


@pytest.fixture
def speak(synthesizer):
    return synthesizer.speak


def history_of(phone):
    async def look():
        return phone.rig.gateway._context.history.live(100)

    return next(call for call in phone.rig.run(look()) if call.call_id == phone.call_id)


def answer(phone, pcm):
    """Speaks over the next prompt, and returns once that has been judged."""
    turns = history_of(phone).turn_count
    eventually(lambda: phone.rig.gateway._context.scheduler.busy)
    phone.say(np.concatenate([quiet(200), pcm, quiet(2000)]))
    eventually(lambda: history_of(phone).turn_count > turns)


@pytest.mark.parametrize(
    ("sentence", "reply"),
    [
        ("472", "472"),
        ("Uh, I've got a question about my bill.", "billing"),
        ("It may rain tomorrow.", "sorry"),
    ],
)
def test_the_demo_speaks_back_what_it_understood(server, recognizer, speak, sentence, reply):
    pcm = Digits(Template(sentence)).render({}) if sentence.isdigit() else speak(sentence)
    phone = Phone(server, "demo").dial()
    answer(phone, pcm)
    # What has come so far may hold the start of the reply, so it is kept. No reply lasts 4 s.
    while select.select([phone.rtp], [], [], 0)[0]:
        phone.next_packet()
    for _ in range(250):
        phone.next_packet()
    task = recognizer.prepare([ActiveGrammar("replies", load_grammar(REPLIES))])
    heard = recognizer.recognize(Audio(np.concatenate(phone.pcm)), task, ListenOptions(), 0.2)
    assert heard.to_json()["meaning"] == reply
    assert history_of(phone).turns[0].meaning == (None if reply == "sorry" else f'"{reply}"')


@pytest.mark.parametrize(
    ("sentences", "extension"),
    [(["Could I speak to Richard Roe, please?"], "0103"), (["John Doe.", "John Doe in shipping."], "0107")],
)
def test_the_attendant_transfers_to_the_person_who_was_named(server, speak, sentences, extension):
    speeches = [speak(sentence) for sentence in sentences]
    phone = Phone(server, "attendant").dial()
    for pcm in speeches:
        answer(phone, pcm)
    assert (
        phone.await_request("REFER", "202 Accepted").headers.get("Refer-To").startswith(f"<sip:{extension}@")
    )
    assert [turn.meaning for turn in history_of(phone).turns] == [None] * len(sentences)


def test_a_flow_takes_free_speech_beside_its_key_words(english, tmp_path, speak):
    state = 'prompt = "long.wav"\ngrammar = "builtin:speech/transcribe"\nkeywords.help = "operator"\n'
    flow = write_flow(tmp_path, state + 'on.help = { transfer = "0" }\nnext = "start"')
    speeches = sample().pcm, speak("Operator, please.")
    with Rig(asyncio.new_event_loop(), None, flows=[flow], http={"show_words": True}) as server:
        phone = Phone(server, "desk").dial()
        for pcm in speeches:
            answer(phone, pcm)
        assert phone.await_request("REFER", "202 Accepted").headers.get("Refer-To").startswith("<sip:0@")
        assert [turn.meaning for turn in history_of(phone).turns] == [f'"{TEXT}"', '"help"']


def test_key_words_are_found_in_real_speech_and_seldom_where_there_are_none(recognizer):
    rows = read_manifest(shared("speech/orders/manifest.tsv"))[::3]
    clips, drinks = [read_audio(row.audio) for row in rows], [row.meaning["coffeeDrink"] for row in rows]
    found = meanings(recognizer, {drink: [drink] for drink in drinks}, clips)
    assert sum(a == b for a, b in zip(found, drinks, strict=True)) >= 41  # 43 of 50 on AVX2
    unrelated = {"billing": ["bill", "invoice", "payment"], "support": ["broken", "not working"]}
    assert meanings(recognizer, unrelated, clips).count(None) >= len(rows) - 2
