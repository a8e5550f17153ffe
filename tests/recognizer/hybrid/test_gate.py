"""The noise gate: the network rests on a steady line, and no speech is the worse for it."""

import numpy as np
import pytest

from hearline.codecs.files import Audio
from hearline.evaluation.voices import at_level, to_pcm
from hearline.recognizer.hybrid import gate
from hearline.recognizer.interface import ListenOptions
from tests.recognizer.hybrid.test_foreground import listen
from tests.samples import TEXT, sentence, shipped_recognizer, transfer_task

TIMING = shipped_recognizer().settings.timing
LINE, LOUD = np.full(32, 5, np.float32), np.full(32, 20, np.float32)


def select(frames, sizes=()):
    """The numbers of the inputs that the network is given, and of those that are skipped."""
    state, rules = gate.idle_gate(TIMING, np.zeros(32, np.float32)), (TIMING.stack, TIMING.stride)
    inputs = np.tile(np.array(frames), TIMING.stack)
    inputs[:, -1] = np.arange(len(inputs))
    passed, places, count = np.empty_like(inputs), np.empty(len(inputs), np.int64), 0
    for parts in zip(
        *(np.split(each, np.cumsum(sizes, dtype=int)) for each in (inputs, places)), strict=True
    ):
        count = gate.select(parts[0], *rules, gate.shortest_run(TIMING), state, passed, count, parts[1])
    return passed[:count, -1].astype(int).tolist(), np.flatnonzero(places == gate.SKIPPED).tolist()


@pytest.mark.parametrize("sizes", [(), (1,) * 70, (13, 0, 9, 30)])
@pytest.mark.parametrize("wait", [14, 17, 22, 31, 60])
def test_a_pause_is_cut_short_and_its_last_inputs_are_caught_up_with(wait, sizes):
    heard, skipped = select([LINE] * wait + [LOUD, LINE], sizes)
    assert skipped == list(range(14, wait))
    assert heard == sorted({*range(14), *range(wait - TIMING.look_ahead, wait + 2)})


def test_a_held_sound_is_heard_for_a_second_before_it_counts_as_the_lines_noise():
    assert select([LINE] * 10 + [LOUD] * 40)[1] == list(range(43, 50))


def on_a_line(level, noise):
    pcm = np.pad(at_level(sentence().pcm, level), (24_000, 16_000))
    return to_pcm(pcm + np.random.default_rng(0).normal(0, noise, len(pcm)))


@pytest.mark.parametrize(("level", "noise"), [(-18, 0), (-18, 300), (-45, 0), (-45, 20)])
def test_speech_begins_as_soon_and_gives_the_same_words(monkeypatch, level, noise):
    pcm = on_a_line(level, noise)
    gated, history = listen(pcm, transfer_task())
    assert all(each.steady for each in history[30:150] + history[-50:])
    best = shipped_recognizer().finish(gated)[0]
    tables = shipped_recognizer()._tables
    monkeypatch.setattr(shipped_recognizer(), "_tables", tables._replace(shortest_run=len(pcm)))
    plain, plain_history = listen(pcm, transfer_task())
    waits = [sum(each.speech_start is None for each in own) for own in (history, plain_history)]
    # The network has heard less of the noise, which moves its decision by a frame either way.
    assert abs(waits[0] - waits[1]) <= (2 if noise else 0)
    assert " ".join(each.word for each in best.words) == TEXT
    assert best.confidence == pytest.approx(shipped_recognizer().finish(plain)[0].confidence, abs=0.05)


def test_slices_change_nothing_on_a_noisy_line():
    pcm = on_a_line(-25, 200)
    pieces, whole = (listen(pcm, sizes=sizes)[0] for sizes in ([77, 1900, 240], [len(pcm)]))
    assert pieces.progress == whole.progress
    assert pieces.hypotheses() == whole.hypotheses() != []


def test_a_silent_line_never_reaches_the_network(monkeypatch):
    monkeypatch.setattr(shipped_recognizer()._acoustics, "_advance", None)
    silence = Audio(np.zeros(40_000, np.int16))
    assert shipped_recognizer().recognize(silence, transfer_task(), ListenOptions()).status == "no-input"
