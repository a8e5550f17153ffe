import numpy as np

from hearline.codecs import CODECS
from tests.transcode.streams import decibels, frames, payloads_of, without


def test_the_bitstream_is_back_at_its_level_after_a_gap_sooner_than_decoded_speech():
    codec, payloads = CODECS["g729"], payloads_of("g729")
    errors = {"decode": [], "transcode": []}
    for path, found in errors.items():
        true = frames(codec, payloads, path)
        for offset in range(0, 12, 2):
            starts = np.arange(5 + offset, len(payloads) - 8, 12)
            heard = frames(codec, without(payloads, {at + i for at in starts for i in range(3)}), path)
            after = 2 * (starts + 3)
            after = after[true[after, 0] > np.percentile(true[:, 0], 40)]
            found.extend(decibels(heard - true)[after].mean(axis=1))
    assert abs(np.mean(errors["transcode"])) < 0.6 * abs(np.mean(errors["decode"]))
