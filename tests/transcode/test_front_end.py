from dataclasses import replace

import numpy as np
import pytest

from hearline.codecs import CODECS, CodecError
from hearline.transcode import methods
from hearline.transcode.front_end import FrontEnd
from hearline.transcode.methods import Concealment, Route, Suppression
from tests.samples import sentence
from tests.transcode.streams import ANALYSIS, decibels, frames, marked, payloads_of, without

PATHS = [("pcmu", "decode"), *((name, path) for name in ("gsm", "g729") for path in ("decode", "transcode"))]


@pytest.mark.parametrize("seed", range(5))
def test_pcm_gives_the_same_frames_however_it_is_cut(seed):
    pcm, random = sentence().pcm, np.random.default_rng(seed)
    front_end, taken = FrontEnd(ANALYSIS), []
    for piece in np.split(pcm, np.sort(random.integers(0, len(pcm), 4**seed))):
        front_end.feed_pcm(piece)
        taken.append(front_end.take())
    np.testing.assert_array_equal(np.concatenate(taken), ANALYSIS.of_recording(pcm.astype(np.float32)))


@pytest.mark.parametrize(("name", "path"), PATHS)
def test_payloads_give_the_same_frames_however_they_are_cut(name, path):
    payloads = payloads_of(name)
    whole = frames(CODECS[name], [b"".join(payloads)], path)
    assert len(whole) == 2 * len(payloads)
    for take_after in (range(len(payloads)), set(np.random.default_rng(1).integers(0, len(payloads), 20))):
        np.testing.assert_array_equal(frames(CODECS[name], payloads, path, take_after), whole)


@pytest.mark.parametrize(("name", "path"), PATHS)
def test_lost_packets_keep_their_time_and_spare_the_frames_before(name, path):
    payloads = payloads_of(name)
    whole = frames(CODECS[name], payloads, path)
    damaged = frames(CODECS[name], [*payloads[:50], None, None, *payloads[52:]], path)
    assert damaged.shape == whole.shape
    np.testing.assert_array_equal(damaged[:98], whole[:98])
    assert np.isfinite(damaged).all()
    assert not np.array_equal(damaged[100:104], whole[100:104])


@pytest.mark.parametrize("route", Route)
@pytest.mark.parametrize("name", ["gsm", "g729"])
def test_the_bitstream_gives_nearly_the_decoded_spectra_without_a_decoder(name, route):
    decoded = frames(CODECS[name], payloads_of(name), "decode")
    transcoded = frames(replace(CODECS[name], decoder=None), payloads_of(name), "transcode", route=route)
    speech = decoded[:, 0] > np.median(decoded[:, 0])
    # An envelope alone fills the valleys between harmonics, and takes the excitation to be white.
    assert np.abs(decibels(transcoded - decoded)[speech]).mean() < (2.5 if route == Route.EXCITATION else 5)


def test_a_change_of_codec_loses_no_frame():
    front_end = FrontEnd(ANALYSIS, "transcode")
    front_end.feed_silence(160)
    for name in ("pcmu", "g729", "gsm"):
        front_end.feed_payload(CODECS[name], b"".join(payloads_of(name)[:10]))
    front_end.feed_pcm(sentence().pcm[:800])
    front_end.flush()
    assert len(front_end.take()) == 2 + 3 * 20 + 10


def test_a_malformed_payload_of_another_codec_changes_nothing():
    payloads, front_end = payloads_of("gsm"), FrontEnd(ANALYSIS)
    front_end.feed_payload(CODECS["gsm"], b"".join(payloads[:40]))
    with pytest.raises(CodecError):
        front_end.feed_payload(CODECS["g729"], b"odd")
    front_end.feed_payload(CODECS["gsm"], b"".join(payloads[40:]))
    front_end.flush()
    np.testing.assert_array_equal(front_end.take(), frames(CODECS["gsm"], payloads, "auto"))


def test_a_dc_offset_is_silence_to_the_very_end():
    front_end = FrontEnd(ANALYSIS)
    front_end.feed_pcm(np.full(800, 4000, np.int16))
    front_end.flush()
    np.testing.assert_allclose(front_end.take(), np.tile(ANALYSIS.silence, (10, 1)), atol=0.01)


@pytest.mark.parametrize(("name", "path"), PATHS)
def test_the_last_column_is_the_share_of_the_window_that_was_lost(name, path):
    front_end, payloads = FrontEnd(ANALYSIS, path), payloads_of(name)
    front_end.feed_payload(CODECS[name], b"".join(payloads[:2]))
    front_end.feed_loss(160)
    first = front_end.take_marked()
    front_end.feed_loss(160)
    front_end.feed_payload(CODECS[name], payloads[4])
    front_end.feed_silence(160)
    loss = np.concatenate([first, front_end.take_marked()])[:, -1]
    np.testing.assert_allclose(loss, [0, 0, 0.2, 0.6, 1, 1, 0.8, 0.4, 0, 0])


@pytest.mark.parametrize("seed", range(36))
def test_every_method_gives_the_same_frames_however_a_lossy_stream_is_cut(seed):
    random = np.random.default_rng(seed)
    name, path = [*PATHS, ("dsr-interleaved", "auto")][seed // 6]
    chosen = {
        "concealment": list(Concealment)[seed % 6],
        "suppression": random.choice(list(Suppression)),
        "route": random.choice(list(Route)),
    }
    bursts = zip(random.integers(-3, 100, 12), random.choice([1, 1, 2, 3, 10, 11], 12), strict=True)
    payloads = without(payloads_of(name)[:100], {at + i for at, length in bursts for i in range(length)})
    whole = marked(CODECS[name], payloads, path, **chosen)
    assert len(whole) >= 2 * len(payloads)
    assert np.isfinite(whole).all()
    for take_after in (range(100), set(random.integers(0, 100, 15))):
        np.testing.assert_array_equal(marked(CODECS[name], payloads, path, take_after, **chosen), whole)


def test_auto_follows_the_table_where_there_is_a_bitstream_to_read(monkeypatch):
    monkeypatch.setattr(methods, "TRANSCODED_BY_DEFAULT", {"gsm", "pcmu"})
    for name, path in (("gsm", "transcode"), ("g729", "decode"), ("pcmu", "decode")):
        assert methods.path_for(CODECS[name], "auto") == path
        np.testing.assert_array_equal(*(frames(CODECS[name], payloads_of(name), by) for by in ("auto", path)))


def test_a_clients_own_spectra_come_in_with_their_losses():
    codec, payloads = CODECS["dsr"], payloads_of("dsr")
    heard, direct = (
        marked(codec, without(payloads, {50}), "decode"),
        frames(CODECS["pcmu"], payloads_of("pcmu"), "auto"),
    )
    assert np.flatnonzero(heard[:, -1]).tolist() == [100, 101]
    speech = np.flatnonzero(direct[:, 0] > np.median(direct[:, 0]))
    assert np.abs(decibels(heard[speech, :-1] - direct[speech])).mean() < 4.5


@pytest.mark.parametrize("route", Route)
def test_random_bits_give_finite_frames(route):
    payload = np.random.default_rng(0).bytes(5000)
    assert np.isfinite(
        frames(CODECS["g729"], [payload], "transcode", route=route, suppression="wiener")
    ).all()
