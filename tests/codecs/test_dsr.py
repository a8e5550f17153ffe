"""Distributed recognition: the front end, the frame pairs, the codebooks and the stream."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from hearline.codecs import CODECS, CodecError, dsr, offered_codecs
from hearline.codecs.dsr import frame_pairs, front_end
from hearline.codecs.dsr.codebooks import INDEX_BITS, read_codebooks
from hearline.transcode.mel import FeatureSettings, MelAnalysis
from tests.codecs.signals import rms, utterance_pcm
from tests.codecs.streams import decoded
from tests.reference import shared
from tests.samples import sentence
from tests.transcode.spectra import cepstra_of

OWN_FILE = Path(dsr.__file__).with_name("codebooks-1.json")
PLAIN, INTERLEAVED = CODECS["dsr"], CODECS["dsr-interleaved"]
both_codecs = pytest.mark.parametrize("codec", [PLAIN, INTERLEAVED], ids=repr)


def random_indexes(pairs):
    return np.random.default_rng(0).integers(0, 1 << np.array(INDEX_BITS), (pairs, 2, 7))


def heard(codec, payloads, lost=()):
    reader = codec.spectrum_reader()
    parts = [reader.conceal(160) if at in lost else reader.read(each) for at, each in enumerate(payloads)]
    return [np.concatenate(column) for column in zip(*parts, reader.flush(), strict=True)]


def test_the_front_end_matches_etsis_check_file():
    pcm = np.fromfile(shared("codecs/es201108/instchk_8kHz.raw"), ">i2")
    expected = np.fromfile(shared("codecs/es201108/instchk_8kHz.fea"), ">f4", offset=12).reshape(-1, 14)
    np.testing.assert_allclose(front_end.features(pcm), expected, rtol=0, atol=2e-4)


def test_fields_lie_as_rfc_3557_draws_them():
    for pair in random_indexes(20):
        a, b = pair.tolist()
        octets = [a[0] | a[1] << 6, a[1] >> 2 | a[2] << 4, a[2] >> 4 | a[3] << 2, a[4] | a[5] << 6]
        octets += [a[5] >> 2 | a[6] << 4, a[6] >> 4 | b[0] << 4, b[0] >> 4 | b[1] << 2, b[2] | b[3] << 6]
        octets += [b[3] >> 2 | b[4] << 4, b[4] >> 4 | b[5] << 2, b[6]]
        assert frame_pairs.pack(pair[None])[:11] == bytes(octet & 255 for octet in octets)


def test_the_crc_has_the_check_value_of_crc_4_g_704():
    # Zeros in front leave a CRC as it is.
    assert frame_pairs.unpack(b"\0\0" + b"123456789" + b"\x07")[1].all()


def test_the_crc_makes_each_pair_a_multiple_of_its_generator():
    indexes = random_indexes(50)
    payload = frame_pairs.pack(indexes)
    for pair in np.unpackbits(np.frombuffer(payload, np.uint8), bitorder="little").reshape(-1, 96):
        remainder = 0
        for bit in pair[:92].tolist():
            remainder = remainder << 1 | bit
            remainder ^= 0b10011 if remainder & 16 else 0
        assert (remainder, pair[92:].any()) == (0, False)
    restored, intact = frame_pairs.unpack(payload)
    assert np.array_equal(restored, indexes) and intact.all()


def test_any_wrong_bit_loses_its_pair_and_no_other():
    payload = b"".join(PLAIN.packets(utterance_pcm())[20:23])
    for bit in range(96, 96 + 92):
        damaged = (int.from_bytes(payload, "little") ^ 1 << bit).to_bytes(36, "little")
        power, lost = PLAIN.spectrum_reader().read(damaged)
        assert lost.tolist() == [False, False, True, True, False, False]
        assert (power[2:4] == power[1]).all()


def test_the_rate_is_4800_bits_a_second():
    assert 8 * sum(map(len, PLAIN.packets(utterance_pcm()[:8000], 40))) == 4800


def test_a_null_pair_is_silence_and_starts_a_pause():
    power, lost = PLAIN.spectrum_reader().read(bytes(12))
    assert (power.shape, power.any(), lost.any()) == ((2, 129), False, False)
    assert PLAIN.starts_pause(PLAIN.packets(utterance_pcm())[20] + bytes(12))


def test_the_spectra_give_the_cepstra_of_the_audio():
    analysis, pcm = MelAnalysis(FeatureSettings()), np.pad(sentence().pcm, 800)
    expected, cepstra = (
        analysis.of_recording(pcm.astype(np.float32)),
        cepstra_of(analysis, dsr.spectra_of(pcm)),
    )
    assert rms(cepstra - expected) < 1  # the root mean square of a band's error, in nepers
    np.testing.assert_allclose(cepstra[0], analysis.silence, atol=0.1)


@both_codecs
@pytest.mark.parametrize("milliseconds", [20, 60])
def test_a_stream_gives_the_spectra_of_the_recording(codec, milliseconds):
    payloads, expected = codec.packets(utterance_pcm(), milliseconds), dsr.spectra_of(utterance_pcm())
    power, lost = heard(codec, payloads)
    assert {codec.samples(each) for each in payloads} == {8 * milliseconds}
    assert len(power) == len(payloads) * milliseconds // 10 and not lost.any()
    assert np.array_equal(power[: len(expected)], expected)


def test_interleaving_turns_a_burst_into_single_frames():
    burst = range(20, 28)
    assert np.flatnonzero(heard(PLAIN, PLAIN.packets(utterance_pcm()), burst)[1]).tolist() == [*range(40, 56)]
    lost = np.flatnonzero(heard(INTERLEAVED, INTERLEAVED.packets(utterance_pcm()), burst)[1])
    assert lost.tolist() == [*range(25, 40, 2), *range(40, 56, 2)]


@both_codecs
def test_pauses_keep_the_time_and_lose_nothing(codec):
    reader, payload = codec.spectrum_reader(), b"".join(codec.packets(utterance_pcm()))
    parts = [reader.read(payload), reader.idle(80), reader.idle(3120), reader.read(payload), reader.flush()]
    power, frames = np.concatenate([part.power for part in parts]), codec.samples(payload) // 80
    assert len(power) == 2 * frames + 40 and not power[frames : frames + 40].any()
    assert np.array_equal(power[:120], power[frames + 40 :][:120])


def test_the_vocoder_is_as_loud_as_the_speech():
    pcm = sentence().pcm
    assert 0.5 < rms(decoded(PLAIN.decoder(), PLAIN.packets(pcm))) / rms(pcm) < 1.5


def test_the_codebooks_that_clients_hold_never_change():
    assert hashlib.sha256(OWN_FILE.read_bytes()).hexdigest().startswith("58818799da54aa74")


def test_an_operators_codebooks_are_the_ones_used(tmp_path):
    fields = json.loads(OWN_FILE.read_text())
    (tmp_path / "etsi.json").write_text(json.dumps(fields | {"c1-c2": fields["c1-c2"][::-1]}))
    assert [codec.name for codec in offered_codecs(["dsr"])] == ["dsr"]
    etsi = offered_codecs(["dsr"], tmp_path / "etsi.json")[1]
    payloads = etsi.packets(utterance_pcm())
    assert (etsi.rtp_name, payloads != PLAIN.packets(utterance_pcm())) == ("dsr-es201108", True)
    assert np.array_equal(heard(etsi, payloads)[0], heard(PLAIN, PLAIN.packets(utterance_pcm()))[0])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, '"version": 1'),
        ({"c3-c4": None}, '"c3-c4" must be 64 pairs'),
        ({"c0-logE": [[1, 2]] * 64}, '"c0-logE" must be 256 pairs'),
        ({"c1-c2": [[1, float("nan")]] * 64}, "of numbers"),
        ({"c1-c2": [[1, "x"], [10**400]] * 32}, "of numbers"),
        ({"energy_weights": [1, 0]}, "above 0"),
        ("[" * 100_000, "not JSON"),
        (" " * (1 << 20) + "{}", "at most"),
        (None, "cannot read"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_of_codebooks_is_named_with_its_fault(tmp_path, change, cause):
    path = tmp_path / "etsi.json"
    if change is not None:
        path.write_text(
            change if isinstance(change, str) else json.dumps(json.loads(OWN_FILE.read_text()) | change)
        )
    with pytest.raises(CodecError, match=f"etsi.json: .*{cause}"):
        read_codebooks(path)
