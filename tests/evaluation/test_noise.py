import numpy as np
import pytest

from hearline.codecs.files import AudioError, wav_bytes
from hearline.evaluation.noise import Noise, active_power

TONE = (4000 * np.sin(np.arange(8000) * 2 * np.pi / 20)).astype(np.int16)
HISS = np.random.default_rng(0).normal(0, 2000, 4000).astype(np.int16)


@pytest.mark.parametrize("pause", [0, 8000, 80_000])
@pytest.mark.parametrize("snr", [0, 10, 20])
def test_the_ratio_is_that_of_the_active_speech_however_long_the_pauses(pause, snr):
    clip = np.concatenate([np.resize(HISS // 100, pause), TONE])
    added = Noise.synthetic().add_to(clip, snr, 0, 0) - clip
    assert 10 * np.log10(4000**2 / 2 / added.var()) == pytest.approx(snr, abs=0.05)


def test_an_offset_is_not_speech():
    assert active_power(TONE + 9000) == pytest.approx(4000**2 / 2, rel=0.01)


def test_a_mix_that_is_too_loud_is_turned_down_and_not_clipped():
    mixed = Noise.synthetic().add_to(TONE * 8, 0, 0, 0)
    assert np.sum(np.abs(mixed) == 32767) == 1


def test_silence_stays_silent():
    assert not Noise.synthetic().add_to(np.zeros(10, np.int16), 10, 0, 0).any()


def test_a_folder_gives_its_sounds_and_names_what_is_not_audio(tmp_path):
    (tmp_path / "rain").mkdir()
    (tmp_path / "rain" / "a.wav").write_bytes(wav_bytes(np.pad(HISS, (0, 16_000))))
    (tmp_path / "notes.txt").write_text("recorded in May")
    (tmp_path / ".DS_Store").write_text("hidden")
    warnings = []
    noise = Noise.read(tmp_path, warnings.append)
    assert [len(each) for each in noise.recordings] == [len(HISS)]
    assert ["notes.txt" in each for each in warnings] == [True]


def test_a_folder_with_no_noise_is_an_error(tmp_path):
    with pytest.raises(AudioError, match="holds no recording with any sound"):
        Noise.read(tmp_path, print)
