import math

import numpy as np
import pytest

from hearline.codecs.files import AudioError
from hearline.codecs.files.resampling import Resampler, to_telephone_rate
from tests.codecs.signals import rms, utterance
from tests.codecs.vectors import snr


def gain_db(frequency, rate):
    tone = np.sin(2 * np.pi * frequency * np.arange(rate // 2) / rate)
    return 20 * np.log10(rms(to_telephone_rate(tone, rate)[400:-400]) / rms(tone))


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 17600, 22050, 44100, 48000, 96000])
def test_gives_the_same_waveform_with_no_delay(rate):
    result = to_telephone_rate(utterance(rate), rate)
    assert result.dtype == np.float32
    assert snr(utterance(), result) > 65


@pytest.mark.parametrize("rate", [11025, 16000, 44100, 48000])
def test_keeps_the_band_and_stops_aliases(rate):
    assert all(abs(gain_db(frequency, rate)) < 0.02 for frequency in (100, 1000, 3400, 3700))
    assert all(gain_db(frequency, rate) < -75 for frequency in (4110, 4500, 5000, 0.49 * rate))


@pytest.mark.parametrize("rate", [4000, 6000, 8012, 44101, 384000])
def test_unusual_rates(rate):
    assert abs(gain_db(1000, rate)) < 0.02
    assert len(to_telephone_rate(np.zeros(rate), rate)) == pytest.approx(8000, rel=0.0016)


@pytest.mark.parametrize("length", [0, 1, 2, 441, 442, 1000])
def test_a_constant_stays_constant_to_both_ends(length):
    result = to_telephone_rate(np.full(length, 0.5), 44100)
    assert len(result) == math.ceil(length * 80 / 441)
    assert np.allclose(result, 0.5, atol=1e-5)


def test_blocks_of_any_size_give_the_same():
    signal, resampler = utterance(44100), Resampler(44100)
    cuts = np.sort(np.random.default_rng(1).integers(0, len(signal), 200))
    result = np.concatenate([*map(resampler.push, np.split(signal, [0, *cuts])), resampler.flush()])
    assert np.allclose(result, to_telephone_rate(signal, 44100), atol=1e-6)


@pytest.mark.parametrize("rate", [0, 3999, 384001])
def test_rates_out_of_range(rate):
    with pytest.raises(AudioError, match=f"rate of {rate} Hz"):
        Resampler(rate)
