"""Both passes together, with the real model."""

from dataclasses import replace

import numpy as np
import pytest

from hearline.codecs.files import Audio, read_audio
from hearline.grammar import ActiveGrammar, load_grammar, load_uri
from hearline.manifest import read_manifest
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret
from hearline.recognizer.models import Models
from hearline.recognizer.second_pass.interface import Speech
from tests.reference import shared
from tests.samples import TEXT, abnf, sentence

TRANSCRIBE = ActiveGrammar("free", load_uri("builtin:speech/transcribe"))
RECOGNIZER = Models.load().for_language()


def french(*phrases, before=""):
    choices = " | ".join(" ".join(f'"{word}"' for word in each.split()) for each in phrases)
    return ActiveGrammar(
        "fr", load_grammar(f"#ABNF 1.0 UTF-8;\nlanguage fr;\nroot $r;\n$r = {before} ({choices});")
    )


def hear(audio, *grammars, language=None):
    return RECOGNIZER.recognize(audio, RECOGNIZER.prepare(grammars, language), ListenOptions()).to_json()


@pytest.fixture
def rows(multilingual):
    return read_manifest(shared("speech/words-fr") / "manifest.tsv")[:12]


def test_phrases_in_the_list_match_and_those_outside_it_do_not(rows):
    grammar = french(*(row.text for row in rows[:6]))
    results = [hear(read_audio(row.audio), grammar) for row in rows]
    assert [each["text"] for each in results] == [row.text for row in rows[:6]] + [""] * 6
    assert {each["pass"] for each in results} == {"second"}


def test_a_sentence_that_the_first_pass_lacks_comes_from_the_transcript_with_its_times(multilingual):
    # Whisper spells only about one of these in four as the list does.
    rows = read_manifest(shared("speech/words-fr") / "manifest.tsv")[:30]
    task, found = RECOGNIZER.prepare([french(*(row.text for row in rows))]), []
    for row in rows:
        audio = read_audio(row.audio)
        progress, _ = RECOGNIZER.search(audio, task, ListenOptions(second_pass="off"), (), insist=False)
        if revised := RECOGNIZER.second_pass.decode(
            Speech.of_recording(audio, (), progress, []), task, [], 1
        ):
            [best] = interpret(task, revised, 0, 1).candidates
            times = [time for word in best.words for time in (word.start, word.end)]
            assert best.text == row.text and times == sorted(times) and times[0] < times[-1] <= audio.seconds
            found.append(best)
    assert len(found) >= 3


def test_a_request_in_two_languages(rows):
    grammars = abnf(f"{TEXT} | operator"), french(*(row.text for row in rows))
    assert hear(sentence(), *grammars)["text"] == TEXT
    assert hear(read_audio(rows[0].audio), *grammars)["text"] == rows[0].text


def test_garbage_is_left_to_the_first_pass(rows):
    audio = Audio(np.concatenate([read_audio(row.audio).pcm for row in rows[:3]]))
    assert hear(audio, french(rows[2].text, before="$GARBAGE"))["pass"] == "first"


def test_english_grammars_are_left_alone_and_english_is_transcribed(multilingual):
    task = RECOGNIZER.prepare([abnf(TEXT)])
    alone = ListenOptions(second_pass="off")
    results = [
        RECOGNIZER.recognize(sentence(), task, how) for how in (alone, replace(alone, second_pass="always"))
    ]
    assert results[0] == results[1]
    assert "from checking to savings" in hear(sentence(), abnf("yes | no"), TRANSCRIBE)["text"]


def test_a_transcript_longer_than_whispers_window(multilingual):
    orders = [
        read_audio(row.audio).pcm for row in read_manifest(shared("speech/orders") / "manifest.tsv")[:9]
    ]
    audio = Audio(np.concatenate([sentence().pcm, np.concatenate(orders)[: 45 * 8000], sentence().pcm]))
    result = hear(audio, TRANSCRIBE)
    starts = [word["start"] for word in result["words"] if word["word"] == "checking"]
    assert starts == pytest.approx([2.5, audio.seconds - sentence().seconds + 2.5], abs=0.3)
