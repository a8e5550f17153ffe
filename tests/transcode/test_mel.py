import kaldi_native_fbank as kaldi
import numpy as np
import pytest
import scipy.signal

from hearline.errors import HearlineError
from hearline.transcode.envelope import COSINES, apply_envelope
from hearline.transcode.mel import BINS, FREQUENCIES, FeatureSettings, MelAnalysis
from tests.samples import sentence
from tests.transcode.spectra import cepstra_of, frame_starts


def test_cepstra_are_those_of_kaldi():
    samples = (sentence().pcm + np.random.default_rng(0).normal(40, 5, len(sentence().pcm))).astype(
        np.float32
    )
    options = kaldi.MfccOptions()
    options.frame_opts.samp_freq, options.frame_opts.dither, options.frame_opts.window_type = (
        8000,
        0,
        "hamming",
    )
    options.mel_opts.num_bins, options.mel_opts.low_freq, options.mel_opts.high_freq = 32, 100, 3800
    options.num_ceps, options.use_energy, options.cepstral_lifter = 32, False, 0
    theirs = kaldi.OnlineMfcc(options)
    theirs.accept_waveform(8000, samples.tolist())
    expected = np.array([theirs.get_frame(frame) for frame in range(theirs.num_frames_ready)])

    ours = MelAnalysis(FeatureSettings(floor_rms=1e-4)).of_recording(samples)

    assert ours.shape == expected.shape
    np.testing.assert_allclose(ours, expected, atol=5e-3)


def test_the_floor_is_the_level_of_white_noise_of_that_strength():
    analysis = MelAnalysis(FeatureSettings(floor_rms=2))
    noise = np.random.default_rng(0).normal(0, 2, 400_000).astype(np.float32)
    energies = analysis.power(noise, frame_starts(analysis, len(noise))) @ analysis.filters.T
    np.testing.assert_allclose(energies.mean(axis=0), analysis.floor, rtol=0.15)


def test_the_envelope_is_the_synthesis_filters_response():
    poles = 0.97 * np.exp(1j * np.array([0.3, 0.7, 1.4, 2.1, 2.8]))
    predictor = np.poly([*poles, *poles.conj()]).real.astype(np.float32)
    power = np.full((1, BINS), 3, np.float32)
    apply_envelope(power, predictor[None], COSINES)
    response = scipy.signal.freqz([1], predictor.astype(float), FREQUENCIES, fs=8000)[1]
    np.testing.assert_allclose(power[0], 3 * np.abs(response) ** 2, rtol=1e-4)


@pytest.mark.parametrize(("window", "bands"), [(200, 32), (80, 5), (161, 23), (240, 16), (256, 40)])
def test_the_vector_kernels_agree_with_plain_numpy(window, bands):
    analysis, random = MelAnalysis(FeatureSettings(window=window, bands=bands)), np.random.default_rng(window)
    for length in (0, window - 1, window, window + 15 * 80, window + 16 * 80, 5000):
        samples = random.normal(300, 10 ** random.uniform(0, 4), length).astype(np.float32)
        power = analysis.power(samples, frame_starts(analysis, length))
        expected = np.log(power.astype(float) @ analysis.filters.T + analysis.floor) @ analysis.basis
        np.testing.assert_allclose(analysis.of_recording(samples), expected, atol=2e-4)
        np.testing.assert_allclose(cepstra_of(analysis, power), expected, atol=2e-4)


@pytest.mark.parametrize("unfit", [{"window": 257}, {"window": 40}, {"bands": 120}, {"bands": 0}])
def test_settings_that_the_kernels_cannot_hold_are_refused(unfit):
    with pytest.raises(HearlineError, match="features need"):
        MelAnalysis(FeatureSettings(**unfit))
