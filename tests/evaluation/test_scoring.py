from pathlib import Path

import numpy as np
import pytest

from hearline.evaluation.link import gilbert_elliott
from hearline.evaluation.scoring import Outcome, score, word_errors
from hearline.manifest import ManifestRow


def outcome(said, heard, confidence=0.9, labelled=None, meaning=None):
    return Outcome(ManifestRow(Path("a.wav"), said, labelled), heard, meaning, confidence)


@pytest.mark.parametrize(
    ("said", "heard", "errors"),
    [
        ("a b c", "a b c", []),
        ("a b c", "a x c", [("b", "x")]),
        ("a b c", "b c d", [("a", ""), ("", "d")]),
        ("a b", "", [("a", ""), ("b", "")]),
        ("", "a", [("", "a")]),
    ],
)
def test_word_errors(said, heard, errors):
    assert word_errors(said.split(), heard.split()) == errors


def test_rates_count_words_with_rejection_off_and_clips_at_the_threshold():
    scores = score(
        [
            outcome("One, two.", "one two"),
            outcome("three four five", "three nine five"),
            outcome("six", "six", confidence=0.2),
            outcome("seven eight", "", confidence=-1),
            outcome("<none>", "one"),
            *[outcome("<none>", "one", confidence=0.1)] * 3,
        ],
        threshold=0.5,
    )
    assert (scores.clips, scores.error, scores.sentence_error) == (8, 3 / 8, 2 / 4)
    assert (scores.lost_or_wrong, scores.false_rejects, scores.false_accepts) == (3 / 4, 2 / 4, 1 / 4)
    assert scores.error_interval[0] < scores.error < scores.error_interval[1]
    assert ("four", "nine", 1) in scores.confusions


def test_a_clip_labelled_by_meaning_is_wrong_if_a_labelled_slot_is():
    label = {"size": "small", "shots": "2"}
    found = [
        {"size": "small", "shots": 2, "milk": "soy"},
        {"size": "large", "shots": 1},
        {"size": "small"},
        None,
    ]
    assert score([outcome("", "x", labelled=label, meaning=each) for each in found], 0).error == 3 / 4


def test_an_accent_matches_however_it_is_encoded():
    assert score([outcome("cafe\u0301", "Caf\u00e9")], 0).error == 0


def test_no_errors_still_leave_doubt():
    assert score([outcome("a", "a")] * 100, 0).error_interval == (0, 0.03)


@pytest.mark.parametrize(("loss", "burst"), [(0.1, 3), (0.3, 1.5), (0.05, 1)])
def test_the_channel_has_the_mean_loss_and_burst_asked_for(loss, burst):
    lost = gilbert_elliott(200_000, loss, burst, np.random.default_rng(0))
    assert len(lost) / 200_000 == pytest.approx(loss, rel=0.05)
    assert len(lost) / sum(index - 1 not in lost for index in lost) == pytest.approx(burst, rel=0.05)


@pytest.mark.parametrize("loss", [0, 0.8, 1])
def test_the_channel_keeps_the_loss_at_its_extremes(loss):
    assert len(gilbert_elliott(20_000, loss, 1, np.random.default_rng(0))) / 20_000 == pytest.approx(
        loss, abs=0.01
    )


def test_all_errors_still_leave_doubt():
    assert score([outcome("a", "b")] * 100, 0).error_interval == (0.97, 1)


def test_a_share_has_wilsons_interval():
    scores = score([outcome("a", "a")] * 90 + [outcome("a", "b")] * 10, 0)
    assert scores.sentence_error_interval == pytest.approx((0.0552, 0.1744), abs=1e-4)
    assert scores.error_interval == pytest.approx((0.045, 0.16), abs=0.011)


def test_calibration_counts_a_result_outside_the_grammar_as_wrong_and_no_result_not_at_all():
    scores = score([outcome("a", "a", 0.8), outcome("<none>", "a", 0.8), outcome("a", "", -1)], 0.5)
    assert scores.calibration_error == pytest.approx(0.3)


def test_a_slot_matches_however_a_spreadsheet_typed_it():
    assert outcome("", "x", labelled="Joe\u2019s\u00a0 cafe\u0301", meaning="joe's caf\u00e9").is_right
