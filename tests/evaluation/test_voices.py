import numpy as np
import pytest

from hearline.codecs.files import AudioError
from hearline.evaluation.noise import Noise
from hearline.evaluation.voices import Talk, at_level, level_of, spoken_span, to_pcm

TONE = 3276.8 * np.sqrt(2) * np.sin(np.arange(4000))


def test_a_level_is_the_rms_of_the_loudest_quarter_second():
    assert level_of(np.pad(TONE, 9000)) == pytest.approx(-20, abs=0.05)
    assert level_of(at_level(np.r_[TONE / 9, TONE], -42)) == pytest.approx(-42)


def test_speech_spans_its_consonants_but_not_a_distant_noise():
    pcm = to_pcm(np.r_[TONE[:400] / 8, np.zeros(7200), TONE[:400] / 8, TONE, np.zeros(8000)])
    assert spoken_span(pcm) == pytest.approx((0.94, 1.5), abs=0.021)


def test_talk_has_one_level_and_no_long_pause():
    talk = Talk.of(Noise("tones", (to_pcm(np.pad(TONE, 8000)), to_pcm(np.pad(TONE / 30, 8000)))))
    assert len(talk.pcm) <= 2 * (len(TONE) + 1120)
    assert level_of(talk.pcm[:4000]) == pytest.approx(level_of(talk.pcm[-4000:]), abs=0.1)
    assert level_of(talk.stretch(50_000, -35, 0, 3)) == pytest.approx(-35)


def test_recordings_with_no_sound_are_refused():
    with pytest.raises(AudioError, match="no speech in the hush"):
        Talk.of(Noise("the hush", (np.zeros(8000, np.int16),)))
