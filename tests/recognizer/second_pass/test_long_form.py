"""A word is a tone here, and the model one that names tones."""

import tracemalloc

import numpy as np
import pytest

from hearline.codecs.files.channels import ChannelBlock
from hearline.recognizer.second_pass.long_form import WINDOW_SECONDS, CtcWords, Transcriber
from hearline.recognizer.second_pass.transcript import WordPieces

RATE, FRAME = 8000, 640
VOCABULARY = WordPieces([f"▁w{number}" for number in range(12)], 12, 0.08)


class ToneModel:
    def __init__(self):
        self.lengths = []

    def __call__(self, samples, rate):
        self.lengths.append(len(samples) / rate)
        frames = np.pad(samples, (0, -len(samples) % FRAME)).reshape(-1, FRAME)
        power = np.abs(np.fft.rfft(frames)) ** 2
        tones = power[:, 40:280:20]
        path = np.where(tones.max(axis=1) > 0.45 * power.sum(axis=1), tones.argmax(axis=1), 12)
        return np.where(np.arange(13) == path[:, None], 0, -20).astype(np.float32)


def recording(seed, count, pauses, noise=1e-3):
    random, parts, said, at, number = np.random.default_rng(seed), [], [], 0, 0
    for _ in range(count):
        number = (number + random.integers(1, 12)) % 12
        pause, length = int(random.choice(pauses) * RATE), random.integers(2000, 5000)
        parts += [np.zeros(pause), 0.2 * np.sin(2 * np.pi * (500 + 250 * number) * np.arange(length) / RATE)]
        said.append((f"w{number}", (at + pause) / RATE))
        at += pause + length
    return (np.concatenate(parts) + random.normal(0, noise, at)).astype(np.float32), said


def transcribe(samples, model, block=50_000):
    blocks = (ChannelBlock(0, RATE, samples[at : at + block]) for at in range(0, len(samples), block))
    return Transcriber(CtcWords(model, VOCABULARY)).transcribe(blocks)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("pauses", [[0], [0, 0.05, 0.2], [0] * 15 + [0.38], [0, 0.5, 0.9], [0, 0, 0.3, 2, 9]])
def test_no_word_is_lost_or_doubled_at_a_cut(seed, pauses):
    (samples, said), model = recording(seed, 250, pauses), ToneModel()
    transcript = transcribe(samples, model)
    words = transcript.channels[0]
    assert [word.word for word in words] == [word for word, _ in said]
    assert [word.start for word in words] == pytest.approx([start for _, start in said], abs=0.13)
    times = [time for word in words for time in (word.start, word.end)]
    assert times == sorted(times) and times[-1] <= transcript.seconds == len(samples) / RATE
    assert max(model.lengths) <= WINDOW_SECONDS


def test_the_size_of_the_blocks_changes_nothing():
    samples, _ = recording(0, 150, [0, 0.4, 1])
    assert transcribe(samples, ToneModel(), 777) == transcribe(samples, ToneModel(), len(samples))


@pytest.mark.parametrize(
    ("noise", "gain", "offset"), [(0, 1, 0), (0.02, 1, 0), (1e-4, 0.003, 0), (1e-3, 1, 0.4)]
)
def test_a_lone_word_is_heard_with_little_around_it(noise, gain, offset):
    (samples, said), model = recording(1, 8, [23.2, 23.9, 47], noise), ToneModel()
    words = transcribe(gain * samples + offset, model).channels[0]
    assert [word.word for word in words] == [word for word, _ in said]
    assert max(model.lengths) < 5000 / RATE + 0.35


@pytest.mark.parametrize("kind", ["zeros", "hiss", "hum", "nothing", "a sample"])
def test_silence_and_steady_noise_do_not_reach_the_model(kind):
    hiss, model = np.random.default_rng(0).normal(0, 0.05, 60 * RATE), ToneModel()
    hum = 0.3 * np.sin(np.arange(len(hiss)) * 2 * np.pi * 60 / RATE) + hiss / 100
    samples = {"zeros": 0 * hiss, "hiss": hiss, "hum": hum, "nothing": hiss[:0], "a sample": hiss[:1]}[kind]
    assert (transcribe(samples.astype(np.float32), model).channels, model.lengths) == ({}, [])


@pytest.mark.parametrize(("confidence", "kept"), [(0.4, False), (0.6, True)])
def test_a_lone_word_that_the_model_doubts_is_noise(confidence, kept):
    samples, _ = recording(0, 1, [2])
    transcript = transcribe(samples, lambda *audio: ToneModel()(*audio) + np.log(confidence))
    assert bool(transcript.channels) == kept


def test_memory_does_not_grow_with_the_recording():
    samples, _ = recording(0, 10, [3])
    peaks = []
    for repeats in (3, 30):
        tracemalloc.start()
        Transcriber(CtcWords(ToneModel(), VOCABULARY)).transcribe(
            ChannelBlock(0, RATE, samples.copy()) for _ in range(repeats)
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
