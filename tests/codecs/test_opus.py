import ctypes

import numpy as np
import pytest

from hearline.codecs import CodecError, opus
from hearline.codecs.libraries import system_library


def test_a_packet_is_taken_exactly_when_libopus_takes_it():
    library = system_library("libopus") or pytest.skip("needs libopus")
    rng, taken = np.random.default_rng(0), 0
    toc, frames, sizes = ctypes.c_ubyte(), (ctypes.c_void_p * 48)(), (ctypes.c_int16 * 48)()
    for _ in range(4000):
        head = rng.choice([0, 1, 2, 3, 5, 66, 130, 195, 251, 252, 255], 4).tolist()
        packet = (rng.bytes(1) + bytes(head) + bytes(2600))[: rng.choice([1, 2, 3, 9, 300, 301, 1277, 2555])]
        if library.opus_packet_parse(packet, len(packet), ctypes.byref(toc), frames, sizes, None) < 0:
            with pytest.raises(CodecError):
                opus.samples(packet)
        else:
            assert opus.samples(packet) == library.opus_packet_get_nb_samples(packet, len(packet), 8000)
            taken += 1
    assert 1000 < taken < 3000
