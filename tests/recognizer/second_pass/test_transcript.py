import itertools

import numpy as np
import pytest

from hearline.errors import HearlineError
from hearline.recognizer.results import Word
from hearline.recognizer.second_pass import transcript_formats as formats
from hearline.recognizer.second_pass.long_form import Transcript
from hearline.recognizer.second_pass.phrase_bias import MAX_PHRASES, PhraseBias, read_phrases
from hearline.recognizer.second_pass.transcript import WordPieces, greedy_words

LETTERS = "abcdefghijklmnopqrstuvwxyz'"
PIECES = [
    "<unk>",
    "▁",
    *LETTERS,
    *(f"▁{letter}" for letter in LETTERS),
    "▁call",
    "▁and",
    "▁cath",
    "▁kath",
    "ryn",
    "erine",
]
VOCABULARY = WordPieces(PIECES, len(PIECES), 0.08)


def output(frames):
    """A frame is `-` for the blank, a piece with `_` for a word's start, or `best/second:nats behind`."""
    rows = np.full((len(frames.split()), len(PIECES) + 1), -40, np.float32)
    for row, frame in zip(rows, frames.replace("_", "▁").split(), strict=True):
        for choice in frame.split("/"):
            piece, _, behind = choice.partition(":")
            row[-1 if piece == "-" else PIECES.index(piece)] = -float(behind or 0)
    return rows - np.logaddexp.reduce(rows, axis=1, keepdims=True)


def text(words):
    return " ".join(word.word for word in words)


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ("", ""),
        ("- -", ""),
        ("_a _a l - l l", "all"),
        ("_a - _a", "a a"),
        ("o k _ a _", "ok a"),
        ("_a <unk> <unk> _b", "a b"),
    ],
)
def test_the_rules_of_ctc(frames, expected):
    assert text(greedy_words(output(frames), VOCABULARY)) == expected
    assert text(PhraseBias(["zebra"], VOCABULARY).words(output(frames))) == expected


def test_times_and_confidences():
    first, second, third = greedy_words(output("- - _call _a/_o:0.01 - - - - - - _b"), VOCABULARY)
    assert [(w.start, w.end) for w in (first, second, third)] == [
        pytest.approx(each) for each in ((0.12, 0.2), (0.2, 0.56), (0.76, 0.88))
    ]
    assert (first.confidence, second.confidence) == pytest.approx((1, 0.5), abs=0.01)


@pytest.mark.parametrize(
    ("phrases", "frames", "expected"),
    [
        (["Kathryn"], "_call _cath/_kath:3 - erine/ryn:3 - _a", "call Kathryn a"),
        (["Kathryn"], "_cath/_kath:3 erine/ryn:3", "Kathryn"),
        (["Kathryn"], "_call _cath/_kath:5 erine/ryn:5", "call catherine"),
        (["Kathryn"], "_cath/_kath:1 erine", "catherine"),
        (["Kathryn"], "_kath ryn s", "kathryns"),
        (["Kathryn"], "_k a t h _r/r:2 y n", "Kathryn"),
        (["Kathryn", "Catherine"], "_cath/_kath:2 erine/ryn:2 _kath ryn", "Catherine Kathryn"),
        (["Al"], "_a t/l:1", "at"),
        (["Zoë  O\u2019Day"], "_z o e _o '/-:1 d a y", "Zoë O\u2019Day"),
        (["call AT&T", "B"], "_call _a _t _and _t _b", "call AT&T B"),
        (["Anna"], "_a n n a", "ana"),
        (["", "..."], "_a", "a"),
    ],
)
def test_phrases(phrases, frames, expected):
    assert text(PhraseBias(phrases, VOCABULARY).words(output(frames))) == expected


def test_the_search_finds_the_best_of_all_paths():
    pieces, bonuses = ["▁a", "▁b", "a", "b", "ab"], {"abab": 3.0, "baa": 1.5}
    vocabulary, random = WordPieces(pieces, 5, 0.08), np.random.default_rng(0)
    bias = PhraseBias([phrase.title() for phrase in bonuses], vocabulary)
    paths = np.array(list(itertools.product(range(6), repeat=4)))
    spelt = ["".join(pieces[c] for c, _ in itertools.groupby(path) if c != 5) for path in paths]
    earned = np.array([sum(bonuses.get(word, 0) for word in each.split("▁")[1:]) for each in spelt])
    changed = 0
    for _ in range(200):
        log_probs = random.normal(0, 2, (4, 6)).astype(np.float32)
        best = spelt[np.argmax(log_probs[range(4), paths].sum(axis=1) + earned)].replace("▁", " ").strip()
        assert text(bias.words(log_probs)).lower() == best
        changed += best != text(greedy_words(log_probs, vocabulary))
    assert changed > 20


@pytest.mark.parametrize(
    ("phrases", "cause"),
    [
        (["a" * 201], "200 characters"),
        (["東京"], "cannot write"),
        (map(str, range(MAX_PHRASES + 1)), "the limit is 5,000"),
    ],
)
def test_phrases_that_are_refused(phrases, cause):
    with pytest.raises(HearlineError, match=cause):
        PhraseBias(phrases, VOCABULARY)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "layout",
    [
        "Zoë Day\r\n\r\n 1,000 Oaks \r\n",
        "Zoë Day\r1,000 Oaks",
        '"Zoë Day","1,000 Oaks",\n',
        "Zoë Day\t1,000 Oaks;",
    ],
)
def test_phrase_files_as_they_are_saved(tmp_path, encoding, layout):
    (tmp_path / "names").write_bytes(layout.encode(encoding))
    assert read_phrases(tmp_path / "names") == ["Zoë Day", "1,000 Oaks"]


CALL = Transcript(
    {
        0: [Word("hello", 0.5, 0.9, 1), Word("<AT&T>", 0.9, 1.25, 0.5), Word("bye", 3599.9996, 3601, 1)],
        1: [Word("hi", 0.8, 1.5, 1)],
    },
    3602,
)


def test_text_and_json_give_the_turns_of_a_call():
    assert formats.to_text(CALL) == "[channel 0] hello <AT&T>\n[channel 1] hi\n[channel 0] bye\n"
    assert formats.to_text(Transcript({1: CALL.channels[0]}, 1)) == "hello <AT&T> bye\n"
    document = formats.to_json(CALL)
    assert document["text"] == " ".join(word["word"] for word in document["words"]) == "hello <AT&T> hi bye"
    assert document["words"][2] == {"word": "hi", "start": 0.8, "end": 1.5, "confidence": 1, "channel": 1}
    assert document["channels"][0] == {"channel": 0, "text": "hello <AT&T> bye"}


def test_subtitles():
    assert formats.to_srt(CALL) == (
        "1\n00:00:00,500 --> 00:00:01,250\n[channel 0] hello (AT&T)\n\n"
        "2\n00:00:00,800 --> 00:00:01,500\n[channel 1] hi\n\n"
        "3\n01:00:00,000 --> 01:00:01,000\n[channel 0] bye\n\n"
    )
    assert formats.to_vtt(CALL).startswith(
        "WEBVTT\n\n00:00:00.500 --> 00:00:01.250\n<v Channel 0>hello &lt;AT&amp;T&gt;\n\n"
    )
    assert (formats.to_srt(Transcript({}, 1)), formats.to_vtt(Transcript({}, 1))) == ("", "WEBVTT\n\n")


@pytest.mark.parametrize("seconds", [0.2, 1])
def test_long_speech_is_cut_to_fit_subtitles(seconds):
    words = [Word(f"word{at}", at * seconds, (at + 1) * seconds, 1) for at in range(100)]
    transcript = Transcript({0: words}, 100)
    segments = formats.segments(transcript)
    assert [word for segment in segments for word in segment.words] == words
    assert max(segment.end - segment.start for segment in segments) <= 7
    assert max(map(len, formats.to_srt(transcript).splitlines())) <= 42
