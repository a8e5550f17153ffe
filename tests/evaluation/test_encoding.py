from dataclasses import replace

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.evaluation.encoding import CacheError, EncodedClips

PCM = np.arange(1000, dtype=np.int16)
PCMU = CODECS["pcmu"]


def test_a_later_run_does_not_encode_the_clip_again(tmp_path):
    lengths = []
    counting = replace(PCMU, encode=lambda pcm: lengths.append(len(pcm)) or PCMU.encode(pcm))
    for _ in range(2):
        assert EncodedClips(tmp_path).packets(counting, PCM) == PCMU.packets(PCM)
    assert lengths.count(1120) == 1


def test_another_encoder_of_the_same_name_is_not_given_the_old_payloads(tmp_path):
    EncodedClips(tmp_path).packets(PCMU, PCM)
    changed = replace(CODECS["pcma"], name="pcmu")
    assert EncodedClips(tmp_path).packets(changed, PCM) == changed.packets(PCM)


@pytest.mark.parametrize("kept", [0, 3, 4, 20, -1])
def test_a_damaged_file_is_made_again(tmp_path, kept):
    EncodedClips(tmp_path).packets(PCMU, PCM)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:kept])
    assert EncodedClips(tmp_path).packets(PCMU, PCM) == PCMU.packets(PCM)


def test_a_file_cannot_be_the_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CacheError, match="cannot keep encoded clips"):
        EncodedClips(tmp_path / "file")
