import numpy as np
import pytest

from hearline.codecs import CodecError
from hearline.codecs.g729 import G729, encoder
from tests.codecs.signals import rms, utterance_pcm
from tests.codecs.streams import encoded, random_frames
from tests.codecs.vectors import decode_g729, g729_frames, g729_vector, snr
from tests.reference import shared

ANNEX_A = ["algthm", "erasure", "fixed", "lsp", "parity", "pitch", "speech", "tame", "test"]
ANNEX_B = ["tstseq1a", "tstseq2a", "tstseq3a", "tstseq4a", "tstseq5", "tstseq6"]


@pytest.mark.parametrize("name", ANNEX_A)
def test_annex_a_vectors(name):
    assert snr(*g729_vector(shared(f"codecs/g729a/{name}.bit"))) > 33


def test_the_overflow_vector_but_for_the_frame_where_the_reference_rings():
    reference, decoded = g729_vector(shared("codecs/g729a/overflow.bit"))
    ringing = slice(302 * 80, 303 * 80)
    assert snr(reference, decoded) > 20
    assert snr(np.delete(reference, ringing), np.delete(decoded, ringing)) > 33


@pytest.mark.parametrize("name", ANNEX_B)
def test_annex_b_vectors(name):
    path = shared(f"codecs/g729b/{name}.bit")
    reference, decoded = g729_vector(path)
    noise = np.repeat([frame is not None and len(frame) < 10 for frame in g729_frames(path)], 80)
    assert snr(reference, decoded) > 28
    assert rms(decoded[noise]) == pytest.approx(rms(reference[noise]), rel=0.05)


def test_a_sid_frame_may_end_a_payload():
    frames = [*random_frames(G729, np.random.default_rng(1), 3), b"\x55\x60"]
    assert G729.samples(b"".join(frames)) == 320
    assert np.array_equal(G729.decoder().decode(b"".join(frames)), decode_g729(G729.decoder(), frames))


def test_loss_in_a_pause_is_comfort_noise():
    lossy, whole = G729.decoder(), G729.decoder()
    lossy.decode(b"\x55\x60")
    whole.decode(b"\x55\x60")
    noise = lossy.conceal(16000)
    assert np.array_equal(noise, whole.idle(16000))
    assert rms(noise[-4000:]) == pytest.approx(rms(noise[2000:6000]), rel=0.3)
    assert rms(noise) > 50


def test_a_stream_with_silence_suppression_keeps_its_background():
    encoded(G729)
    pcm = np.random.default_rng(1).normal(0, 40, 32000).astype(np.int16)
    pcm[8000:17600] += utterance_pcm()
    frames = encoder.encode_frames(pcm, dtx=True)
    assert {len(frame) for frame in frames} == {0, 2, 10}
    decoded = decode_g729(G729.decoder(), frames)
    assert rms(decoded[8000:17600]) == pytest.approx(rms(pcm[8000:17600]), rel=0.25)
    assert 15 < rms(decoded[-8000:]) < 80


def test_without_the_library_encoding_says_what_to_install(monkeypatch):
    monkeypatch.setattr(encoder, "_library", lambda: None)
    assert not G729.can_encode()
    with pytest.raises(CodecError, match="libbcg729"):
        G729.packets(utterance_pcm())
