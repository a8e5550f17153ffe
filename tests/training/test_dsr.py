import numpy as np

from hearline.codecs.dsr.codebooks import parse_codebooks
from hearline.codecs.dsr.front_end import features
from hearline.codecs.dsr.spectrum import power_spectra
from hearline.training.dsr import fit_weights, to_json, train_codebooks
from hearline.transcode.mel import FeatureSettings, MelAnalysis
from tests.samples import sentence
from tests.transcode.spectra import cepstra_of, frame_starts


def test_trained_codebooks_and_weights_bring_back_the_cepstra():
    analysis = MelAnalysis(FeatureSettings())
    clean = np.concatenate([sentence().pcm * gain for gain in (0.1, 0.3, 0.9)])
    pcm = (clean + np.random.default_rng(0).normal(0, 10, len(clean))).astype(np.int16)
    values, spectra = features(pcm), analysis.power(pcm.astype(np.float32), frame_starts(analysis, len(pcm)))
    codebooks = parse_codebooks(to_json(train_codebooks(values)).encode())
    sent = codebooks.restore(codebooks.quantise(values))
    assert ((sent - values).std(axis=0) < 0.3 * values.std(axis=0)).all()
    error = cepstra_of(analysis, power_spectra(sent, fit_weights(sent, spectra))) - cepstra_of(
        analysis, spectra
    )
    assert error.std() < 0.8
