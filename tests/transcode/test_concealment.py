import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from hearline.codecs import CODECS
from hearline.transcode.concealment import LONGEST_GAP, concealer_for
from hearline.transcode.methods import Concealment
from hearline.transcode.reliability import DECAY, Reliability
from tests.transcode.streams import frames, marked, payloads_of, without

WAITING = [Concealment.LINEAR, Concealment.HERMITE, Concealment.STATISTICAL]


def damaged(length, lost):
    rows = np.random.default_rng(0).normal(0, 3, (length, 33)).astype(np.float32)
    rows[:, -1] = np.isin(np.arange(length), lost)
    return rows


def mended(method, rows):
    return concealer_for(method).conceal(rows.copy(), last=True)


def test_repetition_holds_the_last_frame_but_not_for_ever():
    rows = damaged(40, range(5, 35))
    expected = rows.copy()
    expected[5 : 5 + LONGEST_GAP, :-1] = rows[4, :-1]
    np.testing.assert_array_equal(concealer_for(Concealment.REPETITION).conceal(rows, last=False), expected)


def test_the_interpolations_are_scipys():
    rows, gap, known = damaged(12, range(4, 9)), np.arange(4, 9), [2, 3, 9, 10]
    line = np.array([np.interp(gap, known, column) for column in rows[known, :-1].T]).T
    curve = PchipInterpolator(known, rows[known, :-1])(gap)
    np.testing.assert_allclose(mended(Concealment.LINEAR, rows)[gap, :-1], line, atol=1e-4)
    np.testing.assert_allclose(mended(Concealment.HERMITE, rows)[gap, :-1], curve, atol=1e-4)


def test_the_estimate_follows_the_level_and_the_channel():
    rows, channel = damaged(12, range(4, 9)), np.r_[np.linspace(20, -3, 32), 0].astype(np.float32)
    shifted = mended(Concealment.STATISTICAL, rows + channel)
    np.testing.assert_allclose(shifted - channel, mended(Concealment.STATISTICAL, rows), atol=1e-3)


@pytest.mark.parametrize("method", WAITING)
def test_what_cannot_be_bridged_is_left_as_the_codec_made_it(method):
    rows = damaged(40, [0, 1, *range(5, 6 + LONGEST_GAP), 38, 39])
    np.testing.assert_array_equal(mended(method, rows), rows)


@pytest.mark.parametrize("method", WAITING)
@pytest.mark.parametrize("gap", [0, 1, LONGEST_GAP, LONGEST_GAP + 1, 50])
def test_the_wait_is_bounded(method, gap):
    concealer, held = concealer_for(method), [0]
    for row in damaged(60, range(3, 3 + gap)):
        held.append(held[-1] + 1 - len(concealer.conceal(row[None], last=False)))
    assert max(held) <= (min(gap, LONGEST_GAP) + 1 if gap else 0)
    assert held[-1] == 0


@pytest.mark.parametrize("method", WAITING)
def test_both_sides_of_a_gap_tell_more_of_speech_than_one(method):
    codec, payloads = CODECS["pcmu"], payloads_of("pcmu")
    lossy = without(payloads, {at + i for at in range(5, len(payloads) - 5, 7) for i in range(2)})
    true, own = frames(codec, payloads, "auto"), marked(codec, lossy, "auto")
    bridged, repeated = (marked(codec, lossy, "auto", concealment=each) for each in (method, "repetition"))
    assert np.square(bridged[:, :-1] - true).sum() < 0.8 * np.square(repeated[:, :-1] - true).sum()
    np.testing.assert_array_equal(bridged[:, -1], own[:, -1])
    np.testing.assert_array_equal(bridged[own[:, -1] < 0.3], own[own[:, -1] < 0.3])


@pytest.mark.parametrize("piece", [1, 3, 20])
def test_a_weight_falls_with_the_distance_from_audio_and_comes_with_the_frames_scores(piece):
    loss, reliability = np.r_[0, 0.4, 1, 1, 1, 1, 0.8, 0, 1, np.zeros(11)], Reliability(look_ahead=4)
    weights = np.concatenate([reliability.weights(loss[at : at + piece]) for at in range(0, 20, piece)])
    np.testing.assert_allclose(
        weights, DECAY ** np.r_[np.zeros(6), 1, 2, 3, 2, 1, 0, 1, np.zeros(7)], rtol=1e-6
    )
