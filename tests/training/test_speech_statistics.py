import json
from types import SimpleNamespace

import numpy as np

from hearline.training.speech_statistics import fit_variogram, write_statistics
from hearline.transcode.estimation import LAGS, STATISTICS_FILE
from tests.samples import sentence


def test_a_random_walks_variogram_rises_in_a_line_however_short_the_recordings():
    random = np.random.default_rng(0)
    walks = [np.cumsum(random.normal(0, [1, 3], (length, 2)), axis=0) for length in (0, 5, 20, 50_000)]
    np.testing.assert_allclose(fit_variogram(walks), np.outer([0.5, 4.5], np.arange(LAGS)), rtol=0.1)


def test_only_training_speakers_are_read_and_the_file_has_the_shipped_form(tmp_path):
    class Speech:
        utterances = (SimpleNamespace(held_out=True), SimpleNamespace(held_out=False))
        pcm = {1: sentence().pcm}.__getitem__

    write_statistics(Speech(), tmp_path / "made.json")
    made, shipped = (json.loads(path.read_bytes()) for path in (tmp_path / "made.json", STATISTICS_FILE))
    assert (made["version"], np.shape(made["variogram"])) == (
        shipped["version"],
        np.shape(shipped["variogram"]),
    )
