import numpy as np
import pytest
import soundfile

from hearline.errors import HearlineError
from hearline.training.whisper import RATE, WINDOW_SECONDS, Placed, Sentence, Whisper, pack, share_out
from tests.samples import sentence

CLIPS = [Placed("a", 0, 3), Placed("b", 3.7, 6), Placed("c", 6.7, 9)]


def test_clips_are_trimmed_and_packed_in_order_and_bad_ones_left_out(tmp_path):
    speech = sentence().pcm
    soundfile.write(tmp_path / "good.wav", np.pad(speech, 40_000), 8000)
    soundfile.write(tmp_path / "silent.wav", 0 * speech, 8000)
    soundfile.write(tmp_path / "long.wav", np.tile(speech, 10), 8000)
    (tmp_path / "junk.wav").write_text("junk")
    names = ["junk", *["good"] * 4, "silent", "long", "missing", *["good"] * 8]
    windows = list(pack(str(tmp_path / f"{name}.wav") for name in names))
    assert [clip.path for each in windows for clip in each.clips] == [str(tmp_path / "good.wav")] * 12
    assert len(windows) == 2
    for samples, clips in windows:
        assert len(samples) == WINDOW_SECONDS * RATE
        for _, start, end in clips:
            assert 2 < end - start < len(speech) / 8000 + 0.5
            assert samples[round(start * RATE) : round(end * RATE)].std() > 0.02
            assert not samples[round(end * RATE) : round((end + 0.5) * RATE)].any()


@pytest.mark.parametrize(
    ("sentences", "words"),
    [
        ([(0, 1, "Well,"), (1, 4, "it's done."), (6.5, 9, "Bye!")], ["well it's done", "", "bye"]),
        ([(0, 5.5, "Two as one."), (6.7, 9, "Bye")], ["", "", "bye"]),
        ([(0, 3, "In 1905"), (3.7, 6, "he left")], ["", "he left", ""]),
        ([], ["", "", ""]),
    ],
)
def test_each_clip_gets_the_words_that_are_surely_its_own(sentences, words):
    shared = share_out([Sentence(*each) for each in sentences], CLIPS)
    assert [" ".join(shared[clip.path]) for clip in CLIPS] == words


@pytest.mark.parametrize(("config", "cause"), [('{"model_type": "bert"}', "type bert"), ("junk", "JSON")])
def test_a_teacher_that_is_no_whisper_model_is_refused(tmp_path, config, cause):
    for name in ("ctranslate2", "transformers"):
        pytest.importorskip(name, reason="needs the teacher extra")
    (tmp_path / "config.json").write_text(config)
    with pytest.raises(HearlineError, match=cause):
        Whisper(str(tmp_path), tmp_path / "converted", 1)
