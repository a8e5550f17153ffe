import ctypes

import numpy as np
import pytest

from hearline.codecs import CodecError, opus
from hearline.codecs.files import read_audio
from hearline.codecs.libraries import system_library
from tests.codecs.streams import decoded, installed
from tests.codecs.vectors import snr
from tests.samples import WAV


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


@pytest.fixture
def codec():
    if not system_library("libopus"):
        pytest.skip("needs libopus")
    return installed("opus")


def spectral_distance(one, other):
    """In dB, over bands of 400 Hz: Opus keeps the spectrum, and not the waveform."""
    powers = (np.abs(np.fft.rfft(each * np.hanning(len(each))))[1:] ** 2 for each in (one, other))
    first, second = (10 * np.log10(each.reshape(10, -1).mean(axis=1) + 1e3) for each in powers)
    return np.sqrt(np.mean((first - second) ** 2))


@pytest.mark.parametrize("milliseconds", [20, 40, 60])
def test_in_band_fec_is_closer_to_the_original_than_concealment(codec, milliseconds):
    original, size, delay = read_audio(WAV).pcm, 8 * milliseconds, 78  # of the encoder and the decimator
    payloads = codec.with_fec.packets(original, milliseconds)
    copies = {at: codec.copy_of_previous(payloads[at + 1]) for at in range(2, len(payloads) - 2, 4)}
    copies = {at: copy for at, copy in copies.items() if copy}
    assert len(copies) >= 5

    def distances(stand_in):
        decoder = codec.decoder()
        pcm = [stand_in(decoder, at) if at in copies else decoder.decode(p) for at, p in enumerate(payloads)]
        assert {len(each) for each in pcm} == {size}
        return np.array([spectral_distance(original[at * size - delay :][:size], pcm[at]) for at in copies])

    repaired = distances(lambda decoder, at: decoder.decode(copies[at]))
    concealed = distances(lambda decoder, at: decoder.conceal(size))
    assert repaired.mean() < 0.7 * concealed.mean()


def test_a_sender_without_fec_has_no_copies(codec):
    assert not any(map(codec.copy_of_previous, [b"", b"\x08", *codec.packets(read_audio(WAV).pcm)]))


def test_without_libopus_pyav_gives_the_same_audio_and_no_copies(codec, monkeypatch):
    payloads = codec.with_fec.packets(read_audio(WAV).pcm)
    by_libopus = decoded(codec.decoder(), payloads)
    monkeypatch.setattr(opus, "_LIBOPUS", None)
    assert snr(by_libopus, decoded(codec.decoder(), payloads)) > 40
    assert not any(map(codec.copy_of_previous, payloads))
