import numpy as np
import pytest
import soundfile

from hearline.errors import HearlineError
from hearline.training.whisper import Teacher, trimmed
from tests.samples import sentence


def test_clips_are_trimmed_and_bad_ones_left_out(tmp_path):
    speech = sentence().pcm
    soundfile.write(tmp_path / "good.wav", np.pad(speech, 40_000), 8000)
    soundfile.write(tmp_path / "silent.wav", 0 * speech, 8000)
    soundfile.write(tmp_path / "long.wav", np.tile(speech, 10), 8000)
    (tmp_path / "junk.wav").write_text("junk")
    samples, rate = trimmed(str(tmp_path / "good.wav"))
    assert 2 < len(samples) / rate < len(speech) / 8000 + 0.5
    assert [trimmed(str(tmp_path / f"{name}.wav")) for name in ("junk", "silent", "long", "no")] == [None] * 4


@pytest.mark.parametrize(
    ("config", "cause"), [('{"model_type": "bert"}', "type 'bert'"), ("junk", "damaged")]
)
def test_a_teacher_that_is_no_whisper_model_is_refused(tmp_path, config, cause):
    for name in ("huggingface_hub", "onnx", "safetensors"):
        pytest.importorskip(name, reason="it needs the `models` extra")
    (tmp_path / "config.json").write_text(config)
    with pytest.raises(HearlineError, match=cause):
        Teacher(str(tmp_path), tmp_path / "converted", 1)
