import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.fec import Fec
from hearline.codecs.files import Audio, read_audio
from hearline.evaluation.link import Link, gilbert_elliott
from tests.codecs.streams import installed
from tests.samples import WAV


@pytest.mark.parametrize("redundancy", [0, 1, 3])
def test_a_payload_is_lost_only_with_every_packet_that_carries_it(redundancy):
    for clip in range(20):
        packets = gilbert_elliott(50 + redundancy, 0.4, 3, np.random.default_rng([7, clip]))
        arrived = {at - age for at in set(range(50 + redundancy)) - packets for age in range(redundancy + 1)}
        assert Link(None, 0.4, 3, 7, redundancy).lost(50, clip) == set(range(50)) - arrived


def test_each_copy_leaves_the_share_of_a_burst_that_goes_on():
    shares = [len(Link(None, 0.3, 3, 0, copies).lost(100_000)) / 100_000 for copies in range(3)]
    assert shares == pytest.approx([0.3, 0.2, 0.4 / 3], rel=0.05)


def test_loss_with_no_codec_goes_through_g711():
    audio, lost = Link(loss=1, redundancy=2).carry(Audio(np.zeros(800, np.int16)))
    assert (audio.codec, lost) == (CODECS["pcmu"], set(range(5)))


def test_in_band_fec_stands_in_only_where_the_next_packet_comes():
    if not installed("opus").fmtp:
        pytest.skip("needs libopus")
    link = Link(CODECS["opus"], 0.3, 2, fec=Fec("in-band"))
    audio, lost = link.carry(read_audio(WAV))
    dropped, sent = link.lost(len(audio.payloads)), audio.codec.packets(audio.pcm)
    changed = {at for at, each in enumerate(sent) if audio.payloads[at] != each}
    assert changed and changed == dropped - lost and not {at + 1 for at in changed} & dropped
