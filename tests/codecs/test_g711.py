import numpy as np

from hearline.codecs import CODECS
from tests.codecs.vectors import snr


def test_levels_from_the_standard():
    assert CODECS["pcmu"].decoder().decode(b"\xff\xfe\x7e\x80\x00").tolist() == [0, 8, -8, 32124, -32124]
    assert CODECS["pcma"].decoder().decode(b"\xd5\x55\xaa\x2a").tolist() == [8, -8, 32256, -32256]


def test_concealment_keeps_the_pitch_and_its_phase():
    phase = 2 * np.pi * np.arange(880) / 67
    pcm = (6000 * np.sin(phase) + 3000 * np.sin(3 * phase)).astype(np.int16)
    decoder = CODECS["pcmu"].decoder()
    for payload in CODECS["pcmu"].packets(pcm[:800]):
        decoder.decode(payload)
    assert snr(pcm[800:], decoder.conceal(80)) > 30
