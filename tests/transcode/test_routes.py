import numpy as np
import pytest
import scipy.signal

from hearline.codecs import CODECS
from hearline.transcode.methods import Route
from hearline.transcode.routes import route_tables, transcoded_power
from tests.transcode.spectra import cepstra_of, frame_starts
from tests.transcode.streams import ANALYSIS, decibels, frames, payloads_of


@pytest.mark.parametrize("name", ["gsm", "g729"])
def test_calls_get_the_features_that_training_makes(name):
    reader = CODECS[name].parameter_reader()
    parameters = reader.read(b"".join(payloads_of(name)))
    starts = frame_starts(ANALYSIS, len(parameters.excitation))
    trained = cepstra_of(ANALYSIS, transcoded_power(ANALYSIS, parameters, reader, starts))
    heard = frames(CODECS[name], payloads_of(name), "transcode")[: len(starts)]
    assert np.abs(decibels(heard - trained)).max() < 0.1  # single precision, at the sharpest resonance


@pytest.mark.parametrize("route", Route)
def test_each_route_finds_the_spectrum_of_filtered_noise(route):
    reader, poles = CODECS["g729"].parameter_reader(), 0.88 * np.exp(1j * np.array([0.4, 1.1, 1.6, 2.1, 2.7]))
    predictor = np.poly([*poles, *poles.conj()]).real
    excitation = np.random.default_rng(0).normal(0, 100, 160_000)
    speech = scipy.signal.lfilter(*reader.output_filter, scipy.signal.lfilter([1], predictor, excitation))
    expected = ANALYSIS.energies(speech.astype(np.float32), ANALYSIS.filters).mean(axis=0)
    found = route_tables(ANALYSIS, route, reader).energies(
        np.tile(predictor.astype(np.float32), (2000, 1)), excitation.astype(np.float32)
    )
    assert np.abs(10 * np.log10(found.mean(axis=0) / expected)).max() < 1.5
