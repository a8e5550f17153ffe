import io

import numpy as np
import pytest
import soundfile

from hearline.codecs.gsm import GSM
from tests.codecs.streams import random_frames
from tests.codecs.vectors import gsm_frames, pcm_file
from tests.reference import shared


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_decodes_the_etsi_sequences_exactly(number):
    path = shared(f"codecs/gsm_fr/Seq0{number}.cod")
    assert np.array_equal(
        GSM.decoder().decode(b"".join(gsm_frames(path))), pcm_file(path.with_suffix(".out"))
    )


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_encodes_the_etsi_sequences_exactly(number):
    path = shared(f"codecs/gsm_fr/Seq0{number}.cod")
    assert GSM.packets(pcm_file(path.with_suffix(".inp"))) == gsm_frames(path)


def test_agrees_with_libsndfile_on_random_frames():
    data = b"".join(random_frames(GSM, np.random.default_rng(1), 2000))
    with soundfile.SoundFile(io.BytesIO(data), "r", 8000, 1, "GSM610", format="RAW") as file:
        assert np.array_equal(GSM.decoder().decode(data), file.read(2000 * 160, dtype="int16"))


def test_predictors_are_stable_and_of_order_eight():
    lpc = GSM.parameter_reader().read(b"".join(random_frames(GSM, np.random.default_rng(1), 50))).lpc
    assert (lpc[:, 0] == 1).all() and not lpc[:, 9:].any()
    assert max(np.abs(np.roots(a)).max() for a in lpc) < 1.001
