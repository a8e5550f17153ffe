import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from hearline.codecs.files import Audio, read_audio
from hearline.recognizer.bundle import Spotting
from hearline.recognizer.hybrid.spotter import Spotter
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.spotting.keywords import KeywordError, Keywords
from tests.recognizer.hybrid.spoken_rows import PAUSE_FRAMES, rows_of
from tests.samples import BITSTREAM, sentence, shipped_recognizer

WORDS = ["refund", "manager", "balance", "window", "yellow", "go"]


def spotter_for(*keywords):
    recognizer = shipped_recognizer()
    return Spotter(
        Keywords(recognizer, keywords).graph, replace(recognizer.settings, spotting=Spotting()), keywords=True
    )


def finds(spotter, *parts):
    found = [find for rows in parts for find in spotter.advance(rows)] + spotter.unsettled()
    return sorted(found, key=lambda find: (find.start, find.key))


@pytest.mark.parametrize("seed", range(10))
def test_every_saying_is_found_once_at_its_frames(seed):
    said = random.Random(seed).choices([*WORDS, "_"], k=25)
    ends = np.cumsum([len(rows_of(word)) for word in said])
    expected = [
        (WORDS.index(w), end - len(rows_of(w)), end) for w, end in zip(said, ends, strict=True) if w != "_"
    ]
    found = finds(spotter_for(*WORDS), rows_of(" ".join(said)))
    assert [(each.key, each.start, each.end) for each in found] == expected


@pytest.mark.parametrize("seed", range(10))
def test_the_finds_do_not_depend_on_how_the_rows_are_cut(seed):
    chance = np.random.default_rng(seed)
    rows = rows_of(" ".join(chance.choice([*WORDS, "_"], 20)))
    rows = rows * chance.uniform(0, 0.25, rows.shape).astype(np.float32)
    whole = finds(spotter_for(*WORDS), rows)
    assert len(whole) > 20
    assert finds(spotter_for(*WORDS), *np.split(rows, np.sort(chance.integers(len(rows), size=90)))) == whole


def test_keywords_may_overlap_and_a_phrase_may_hold_a_pause():
    found = finds(spotter_for("iced coffee", "coffee"), rows_of("go iced _ coffee go"))
    assert [(each.key, each.start) for each in found] == [(0, 6), (1, 15 + PAUSE_FRAMES)]


def test_a_long_phrase_does_not_pay_for_a_wrong_word():
    phrase = "please transfer my entire savings balance immediately"
    assert finds(spotter_for(phrase), rows_of(phrase))
    assert not finds(spotter_for(phrase), rows_of(phrase.replace("my", "no")))


def test_pauses_on_both_sides_are_evidence():
    found = finds(spotter_for("go"), rows_of("_ go _ yellow go _ go window"))
    assert [round(each.alone) for each in found] == [1, 0, 0]


def test_memory_does_not_grow():
    spotter, rows = spotter_for(*WORDS), rows_of("manager _ yellow window _ _ go")
    tracemalloc.start()
    try:
        sizes = [tracemalloc.get_traced_memory()[0] for _ in range(200) if spotter.advance(rows)]
    finally:
        tracemalloc.stop()
    assert sizes[-1] - sizes[20] < 100_000 < 180 * rows.nbytes


def hits(pieces, *keywords):
    search = Keywords(shipped_recognizer(), keywords).search(pieces, ListenOptions(), 0.5)
    return sorted(hit for settled in search for hit in settled)


def test_speech_cut_in_the_middle_of_a_keyword():
    keywords, pcm = ("500 dollars", "Savings", "savings", "operator"), sentence().pcm
    dollars, savings = whole = hits([Audio(pcm)], *keywords)
    assert (dollars.keyword, savings.keyword) == ("500 dollars", "Savings")
    assert 0.7 < dollars.start < dollars.end - 0.6 < savings.start < savings.end - 0.4 < len(pcm) / 8000
    cut = hits([Audio(part) for part in np.array_split(pcm, 17)], *keywords)
    assert [each.to_json() for each in cut] == [each.to_json() for each in whole]
    assert hits([read_audio(BITSTREAM)], "savings")[0].end == pytest.approx(savings.end, abs=0.3)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        (["東京"], "the keyword '東京'"),
        (["fine", "?!"], "nothing in it"),
        ([" "], "nothing in it"),
        (["a " * 101], "200 characters"),
        ([f"w{at}" for at in range(1001)], "1,001 keywords"),
    ],
)
def test_keywords_that_cannot_be_heard(keywords, cause):
    with pytest.raises(KeywordError, match=cause):
        Keywords(shipped_recognizer(), keywords)
