"""What is said around an answer, and what is no answer, on the scores that a perfect network would give."""

import numpy as np
import pytest

from hearline.grammar import ActiveGrammar, load_uri
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import conclude, interpret_text
from hearline.recognizer.results import Match
from hearline.recognizer.topology import HESITATION_COLUMN, SILENCE_STATE
from tests.recognizer.hybrid.spoken_rows import rows_of
from tests.samples import abnf, shipped_recognizer

UM = rows_of("_")
UM[:, SILENCE_STATE], UM[:, HESITATION_COLUMN:] = -30, -1


def hear(grammar, text, n_best=1):
    """The progress after the pause that follows, and the result."""
    if isinstance(grammar, str):
        grammar = ActiveGrammar(grammar, load_uri(f"builtin:grammar/{grammar}"))
    task = shipped_recognizer().prepare([grammar])
    stream = shipped_recognizer().open(task, ListenOptions(n_best=n_best))
    rows = np.concatenate([UM if word == "um" else rows_of(word) for word in f"_ {text} _ _".split()])
    # Less sure than a perfect network, or no bent sentence would stay within the beam.
    rows = np.maximum(rows, -4)
    onsets = np.roll(np.where(rows[:, SILENCE_STATE] == 0, -9, 9), -4).astype(np.float32)
    stream.feed_scores(rows, onsets, np.full(len(rows), -18, np.float32))
    return stream.progress, conclude(task, stream.progress, stream.hypotheses(), 0.5, n_best)


def meaning(grammar, text):
    return hear(grammar, text)[1].to_json()["meaning"]


@pytest.mark.parametrize("text", ["um _ main menu", "main _ um _ menu", "main menu um"])
def test_um_may_come_anywhere_in_any_grammar(text):
    assert hear(abnf("main menu | main street"), text)[1].candidates[0].text == "main menu"
    assert interpret_text([abnf("main menu")], text.replace("_", "")).status == "match"


def test_um_alone_is_no_answer():
    assert hear("boolean", "um")[1].status == "no-match"


@pytest.mark.parametrize("grammar", ["digits?length=7", abnf("(one | two | eight | nine) <7>")])
def test_a_string_of_the_wrong_length_is_not_bent_to_fit(grammar):
    digits = ["nine", "one", "two", "nine", "one", "nine", "two", "eight"]
    statuses = [hear(grammar, " ".join(digits[:count]))[1].status for count in (6, 7, 8)]
    assert statuses == ["no-match", "match", "no-match"]


@pytest.mark.parametrize(
    ("grammar", "text", "expected"),
    [
        ("boolean", "no _ wait _ yes", True),
        ("boolean", "yes _ no", None),
        ("digits", "four five _ no _ four six", None),
        ("digits", "nine one two _ sorry _ nine one three", None),
        ("date", "june third _ i mean _ june fourth", None),
    ],
)
def test_a_correction_gives_the_corrected_value_or_none(grammar, text, expected):
    assert meaning(grammar, text) is expected


@pytest.mark.parametrize("grammar", ["boolean", "digits", "number", "date"])
@pytest.mark.parametrize("text", ["one second please", "thank you", "hold on", "operator"])
def test_an_out_of_grammar_phrase_is_no_answer(grammar, text):
    assert meaning(grammar, text) is None


@pytest.mark.parametrize(
    ("grammar", "text", "expected"),
    [
        ("digits", "my account number is four oh seven thank you", "407"),
        ("digits", "double five twelve", "5512"),
        ("date", "i was born on july fourth nineteen seventy six", "19760704"),
        ("alphanum", "w. o. o. d.", "wood"),
    ],
)
def test_rare_forms_and_the_words_around_an_answer_are_heard(grammar, text, expected):
    assert meaning(grammar, text) == expected


def test_homophones_do_not_split_the_confidence():
    alone = hear(abnf("night | day"), "night")[1].candidates[0]
    both = hear(abnf("night | knight | day"), "night", n_best=2)[1].candidates
    assert {each.text for each in both} == {"night", "knight"}
    assert [each.confidence for each in both] == pytest.approx([alone.confidence] * 2, abs=0.01)
    pooled = hear(abnf("(night | knight) {out = 1} | day"), "night")[1].candidates[0]
    assert pooled.confidence == pytest.approx(alone.confidence, abs=0.01)


@pytest.mark.parametrize(
    ("grammar", "text", "match"),
    [
        ("boolean", "yes", Match.FINAL),
        ("boolean", "no", Match.FINAL),
        ("boolean", "of course", Match.EXTENSIBLE),
        ("digits?length=2", "four two", Match.FINAL),
        ("digits", "four two", Match.EXTENSIBLE),
        (abnf("sales [please | thank you [very much]]"), "sales", Match.FINAL),
        (abnf("sales [please | manager]"), "sales", Match.EXTENSIBLE),
        (abnf("sales [please hurry]"), "sales", Match.EXTENSIBLE),
    ],
)
def test_only_words_that_matter_are_waited_for(grammar, text, match):
    assert hear(grammar, text)[0].match is match
