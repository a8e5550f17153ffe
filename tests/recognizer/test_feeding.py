import numpy as np
import pytest

from hearline.codecs import CODECS, CodecError
from hearline.recognizer.feeding import JOINABLE, feed_payloads
from hearline.transcode.front_end import FrontEnd
from hearline.transcode.mel import FeatureSettings, MelAnalysis
from tests.samples import sentence

ANALYSIS = MelAnalysis(FeatureSettings())


@pytest.mark.parametrize("path", ["decode", "transcode"])
@pytest.mark.parametrize("name", sorted(JOINABLE))
def test_joined_payloads_give_the_frames_that_they_give_one_by_one(name, path):
    codec = CODECS[name]
    if codec.lacks() or not codec.can_encode():
        pytest.skip(f"needs an encoder and a decoder of {name}")
    payloads, lost = codec.packets(sentence().pcm[4000:12_000]), {107, 120, 121}
    joined, apart = FrontEnd(ANALYSIS, path), FrontEnd(ANALYSIS, path)
    feed_payloads(joined, codec, payloads, 100, lost)
    for number, payload in enumerate(payloads, 100):
        feed_payloads(apart, codec, [payload], number, lost)
    frames = joined.take_marked()
    assert np.array_equal(frames, apart.take_marked())
    assert frames[:, -1].sum() == pytest.approx(6, abs=0.1)


def test_two_malformed_payloads_do_not_pass_for_one():
    with pytest.raises(CodecError):
        feed_payloads(FrontEnd(ANALYSIS), CODECS["g729"], [bytes(5), bytes(5)], 0, ())
