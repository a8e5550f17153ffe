"""The bundled sentence beside other voices. It is synthetic, so these test behaviour and not accuracy."""

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import Audio
from hearline.evaluation.voices import Talk, at_level, level_of, to_pcm
from hearline.recognizer.hybrid import foreground
from hearline.recognizer.hybrid.background import faint_level
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.results import Match
from tests.samples import TEXT, abnf, sentence, shipped_recognizer, transfer_task

LEAD = 16_000


def beside_a_talker(down, level=-18, lead=LEAD, tail=16_000):
    """The other voice says the same words, so the grammar cannot tell them apart."""
    caller = np.pad(at_level(sentence().pcm, level), (lead, tail))
    return to_pcm(caller + Talk.synthetic().stretch(len(caller), level - down, 0, 0))


def any_words():
    return shipped_recognizer().prepare([abnf(f"({' | '.join(TEXT.split())}) <1->")])


def listen(pcm, task=None, sizes=(160,), **options):
    """The stream, and its progress after each piece."""
    recognizer, history, at = shipped_recognizer(), [], 0
    stream = recognizer.open(task or any_words(), ListenOptions(**options))
    while at < len(pcm):
        size = sizes[len(history) % len(sizes)]
        stream.feed_pcm(pcm[at : at + size])
        recognizer.step([stream])
        history.append(stream.progress)
        at += size
    return stream, history


def words_of(stream):
    return " ".join(word.word for word in shipped_recognizer().finish(stream)[0].words)


@pytest.mark.parametrize("down", [20, 30, 40])
@pytest.mark.parametrize(("codec", "features"), [("pcmu", "auto"), ("gsm", "decode"), ("gsm", "transcode")])
def test_a_fainter_voice_is_not_heard(down, codec, features):
    pcm = beside_a_talker(down)
    audio = Audio(pcm, CODECS[codec], CODECS[codec].packets(pcm))
    best = shipped_recognizer().recognize(audio, any_words(), ListenOptions(features)).candidates[0]
    assert best.text == TEXT
    assert best.words[0].start == pytest.approx(2.4, abs=0.2)


def test_faint_speech_is_provisional_until_the_caller_comes_and_never_holds_the_end_back():
    _, history = listen(beside_a_talker(25), transfer_task())
    before, after = history[LEAD // 160], history[-1]
    assert (before.faint, before.speech_start < 1) == (True, True)
    assert (after.faint, after.match) == (False, Match.FINAL)
    assert after.speech_start == pytest.approx(2.4, abs=0.2)
    assert after.silence == pytest.approx(2.2, abs=0.25)


def test_a_voice_that_begins_after_the_caller_is_found_out():
    talk = Talk.synthetic().stretch(16_000, -40, 0, 0)
    stream, history = listen(to_pcm(np.concatenate([at_level(sentence().pcm, -18), talk])))
    assert history[-1].silence > 1.8
    assert words_of(stream) == TEXT


@pytest.mark.parametrize("level", [-10, -25, -45])
def test_a_lone_caller_is_heard_at_any_level_and_the_level_is_measured(level):
    stream, history = listen(to_pcm(at_level(sentence().pcm, level)))
    assert words_of(stream) == TEXT
    assert history[-1].level == pytest.approx(level, abs=3)


def test_a_click_does_not_make_the_caller_background():
    pcm = to_pcm(at_level(sentence().pcm, -42))
    pcm[12_000:12_040] = 30_000
    assert level_of(pcm) > -25
    assert listen(pcm)[1][-1].level < -37


def test_a_remembered_level_keeps_a_faint_voice_out_even_where_it_is_alone():
    pcm = to_pcm(at_level(sentence().pcm, -42))
    starts = [listen(pcm, caller_level=each)[1][-1].speech_start for each in (-18, -32)]
    assert [each is None for each in starts] == [True, False]


def test_sensitivity_moves_the_level_that_barges_in_evenly():
    levels = [faint_level(each) for each in np.linspace(0, 1, 11)]
    assert np.diff(levels) == pytest.approx(-2.4)
    pcm = to_pcm(at_level(sentence().pcm, -34))
    assert [listen(pcm, sensitivity=each)[1][-1].faint for each in (0.5, 1)] == [True, False]


@pytest.mark.parametrize("level", [-40, -32])
def test_what_was_passed_over_stays_out_and_masks_nothing_though_the_caller_is_no_louder(level):
    pcm = to_pcm(np.pad(at_level(sentence().pcm, -40), (0, 8000)))
    stream, _ = listen(to_pcm(at_level(pcm, level)))
    stream.pass_over()
    assert stream.progress.speech_start is None
    stream.feed_pcm(pcm)
    assert words_of(stream) == TEXT
    start = round(stream.progress.speech_start / 0.03) + 8
    assert not stream._foreground.masked(start + 2, start + 20).any()


@pytest.mark.parametrize("seed", range(4))
def test_searching_again_gives_what_one_search_gives(seed):
    random = np.random.default_rng(seed)
    pcm = beside_a_talker(random.uniform(12, 35), lead=int(random.integers(30_000)))
    pieces, whole = (listen(pcm, sizes=sizes)[0] for sizes in (random.integers(1, 2000, 9), [len(pcm)]))
    assert pieces.progress == whole.progress
    assert pieces.hypotheses() == whole.hypotheses() != []


def test_a_long_wait_beside_a_talker_keeps_a_bounded_history():
    stream, _ = listen(beside_a_talker(25, lead=70 * 8000), sizes=[4000])
    assert len(stream._foreground._scores) <= foreground.MOST_FRAMES
    assert words_of(stream) == TEXT


def test_speech_that_is_longer_than_the_history_keeps_its_first_words():
    pcm = np.tile(sentence().pcm, 12) // 2
    stream, _ = listen(np.concatenate([pcm, sentence().pcm]), sizes=[4000])
    assert words_of(stream) == " ".join([TEXT] * 13)
