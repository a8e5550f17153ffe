"""Warping, the cascade, word boundaries and confidences, on made-up frames and signals."""

import math
from functools import cache

import numpy as np
import pytest

from hearline.recognizer.bundle import EnrollmentScoring
from hearline.recognizer.enrollment import matcher, warping
from hearline.recognizer.enrollment.boundaries import loud_frames, runs, spoken_frames
from hearline.recognizer.enrollment.codebook import Codebook
from hearline.recognizer.enrollment.matcher import Matcher
from hearline.recognizer.enrollment.scoring import Scorer
from hearline.recognizer.enrollment.warping import Alignment, warp
from hearline.transcode.mel import FeatureSettings, MelAnalysis

ANALYSIS = MelAnalysis(FeatureSettings())

SCORER = Scorer(EnrollmentScoring())


def unit(rows):
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)


def plain_warp(frames, template):
    local, (m, n) = 1 - template @ frames.T, (len(template), len(frames))
    reach = max(warping.LEAST_CORRIDOR, warping.CORRIDOR * max(n, m), n / m)
    for i in range(m):
        middle = (i + 0.5) * n / m
        local[i, [not int(middle - reach) <= j <= int(middle + reach) for j in range(n)]] = math.inf

    @cache
    def cost(i, j):
        if i < 0 or j < 0:
            return 0 if i == j else math.inf
        sideways = min(cost(i - 1, j), cost(i, j - 1)) + warping.SIDE_STEP_PENALTY
        return local[i, j] + min(cost(i - 1, j - 1) + local[i, j], sideways)

    def stretch(nearest):
        length = min(warping.STRETCH_FRAMES, len(nearest))
        return max(0, np.convolve(nearest, np.ones(length) / length, "valid").max())

    worst = max(stretch(local.min(axis=0)), stretch(local.min(axis=1)))
    return (cost(m - 1, n - 1) / (n + m) + worst) / 2, worst


@pytest.mark.parametrize("seed", range(40))
def test_the_warp_is_the_plain_one_and_always_finds_a_path(seed):
    random = np.random.default_rng(seed)
    frames, template = (unit(random.normal(size=(random.choice([1, 2, 3, 9, 20, 45]), 4))) for _ in range(2))
    (alignment,) = warp(frames, [template])
    assert alignment == pytest.approx(plain_warp(frames, template), abs=1e-4)
    assert alignment.distance < 3


def test_the_cascade_finds_what_full_warping_finds_with_a_few_warps(monkeypatch):
    random = np.random.default_rng(0)
    sounds = random.normal(size=(40, 24))

    def take(phrase):
        rows = sounds[np.repeat(phrase, random.integers(2, 5, len(phrase)))]
        return unit(rows + random.normal(0, 0.4, rows.shape))

    phrases = [random.integers(40, size=random.integers(3, 14)) for _ in range(120)]
    templates = [[take(phrase), take(phrase)] for phrase in phrases]
    found = Matcher(templates)
    said = [take(phrase) for phrase in phrases[::3]]
    monkeypatch.setattr(matcher, "_FEWEST_FOR_CASCADE", 1000)
    in_full = [Matcher(templates).nearest(each)[0] for each in said]
    assert [index for index, _ in in_full] == list(range(0, 120, 3))
    warps = []
    monkeypatch.setattr(matcher, "warp", lambda *pair: warps.append(1) or warp(*pair))
    assert [found.nearest(each)[0] for each in said] == in_full
    assert len(warps) <= len(said) * 120 / 5
    assert found.nearest(unit(random.normal(size=(400, 24))))  # no template is of a like length


def test_a_codebook_takes_fewer_frames_than_it_has_codes_and_frames_that_are_all_alike():
    for frames in (np.eye(3, dtype=np.float32), unit(np.ones((300, 3)))):
        codebook = Codebook(frames)
        codes = codebook.encode(frames)
        assert codebook.table[codes][:, codes] == pytest.approx(1 - frames @ frames.T, abs=1e-4)


def words_in(*parts, noise=30):
    signal = np.concatenate(parts)
    signal += np.random.default_rng(0).normal(0, noise, len(signal))
    return runs(loud_frames(ANALYSIS.of_recording(signal.astype(np.float32)), ANALYSIS))


def vowel(milliseconds, level=4000):
    return level * np.sin(np.arange(milliseconds * 8) * 0.4)


def pause(milliseconds):
    return np.zeros(milliseconds * 8)


def test_a_short_silence_lies_inside_a_word_and_a_long_one_between_two():
    found = words_in(pause(400), vowel(200), pause(100), vowel(200), pause(300), vowel(200), pause(400))
    assert np.ravel(found) == pytest.approx([39, 90, 119, 140], abs=3)


def test_a_faint_fricative_belongs_to_its_word():
    hiss = np.diff(np.random.default_rng(1).normal(0, 8, 1202), 2)
    ((start, _),) = words_in(pause(400), hiss, vowel(300, 20000), pause(400), noise=4)
    assert start == pytest.approx(40, abs=3)


@pytest.mark.parametrize("noise", [0, 30, 3000])
def test_steady_noise_has_no_words(noise):
    assert words_in(pause(1000), noise=noise) == []


def test_a_loud_sound_that_is_not_speech_is_dropped():
    loud = np.array([1, 1, 0, 0, 1, 1, 1, 0, 0], bool)
    speech = np.array([0, 0.2, 0, 0, 0, 0.9, 0.9, 0.8, 0])
    assert runs(spoken_frames(loud, speech)) == [[5, 8]]


def test_competitors_that_are_equally_near_have_a_high_entropy_and_are_rejected():
    near, far = Alignment(0.15, 0.15), Alignment(0.8, 0.8)
    assert SCORER.entropy([0.15] * 5) == pytest.approx(1)
    assert SCORER.entropy([0.15]) < 0.1
    sure = SCORER.confidences([near, far], [1, 1], 20)
    assert sure[0] > 0.9 > 0.01 > sure[1]
    assert max(SCORER.confidences([near] * 5, [1] * 5, 20)) < 0.2
    assert SCORER.confidences([far], [1], 20)[0] < 0.1


def test_weights_decide_between_phrases_that_are_equally_near():
    light, heavy = SCORER.confidences([Alignment(0.1, 0.1)] * 2, [1, 9], 20)
    assert heavy == pytest.approx(9 * light)
