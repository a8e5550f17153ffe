import functools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hearline.recognizer.bundle import SHIPPED_MODEL
from hearline.recognizer.hybrid import acoustics
from hearline.recognizer.hybrid.acoustics import AcousticModel, silent_frame, stacked
from hearline.recognizer.hybrid.fused.layers import read_layers
from hearline.recognizer.hybrid.fused.panels import IS_SUPPORTED
from tests.samples import sentence, shipped_recognizer

needs_x86 = pytest.mark.skipif(not IS_SUPPORTED, reason="needs a processor with AVX2")


def load(fuse):
    recognizer = shipped_recognizer()
    return AcousticModel(SHIPPED_MODEL, recognizer.settings, recognizer.analysis.silence, fuse)


model = functools.cache(load)


def speech():
    recognizer = shipped_recognizer()
    cepstra = recognizer.analysis.of_recording(sentence().pcm.astype(np.float32))
    width = len(silent_frame(recognizer.settings, recognizer.analysis.silence))
    return stacked(np.pad(cepstra, ((0, 0), (0, width - cepstra.shape[1]))), recognizer.settings.timing)


def whole(network, inputs):
    return network.run(inputs[None], [network.initial_state])[0][0]


@needs_x86
def test_the_kernel_computes_what_onnxruntime_does():
    assert model(True)._fused
    assert not model(False)._fused
    found, expected = whole(model(True), speech()), whole(model(False), speech())
    # Now and then a sum rounds the other way, and the difference lasts while the layers remember it.
    assert np.abs(found - expected).mean() < 0.01 * expected.std()


@pytest.mark.parametrize("fuse", [pytest.param(True, marks=needs_x86), False])
def test_a_ragged_batch_gives_each_call_exactly_what_it_would_get_alone(fuse):
    network, random = model(fuse), np.random.default_rng(1)
    calls = [speech()[first:] for first in (0, 7, 19, 40)]
    states, done, found = [network.initial_state] * 4, [0] * 4, [[] for _ in calls]
    for _ in range(6):
        lengths = random.choice([1, 1, 2, 5, 7, 10], 4).tolist()
        inputs = [call[at : at + length] for call, at, length in zip(calls, done, lengths, strict=True)]
        outputs, states = network.run_ragged(np.concatenate(inputs), lengths, states)
        for call, part in enumerate(np.split(outputs, np.cumsum(lengths)[:-1])):
            found[call].append(part)
            done[call] += len(part)
    for call, parts, count in zip(calls, found, done, strict=True):
        assert np.array_equal(np.concatenate(parts), whole(network, call[:count]))


@needs_x86
def test_lengths_that_do_not_fit_the_frames_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        model(True).run_ragged(speech()[:3], [9], [model(True).initial_state])


@needs_x86
@pytest.mark.parametrize(
    "misread",
    [
        lambda layers: layers._replace(blocks=layers.blocks[::-1]),
        lambda layers: layers._replace(blocks=layers.blocks[1:]),
        lambda layers: layers._replace(linears=layers.linears[:-1]),
        lambda layers: layers._replace(gains=[2 * each for each in layers.gains]),
        lambda layers: layers.blocks[99],
    ],
)
def test_a_graph_of_another_form_is_left_to_onnxruntime(monkeypatch, misread):
    monkeypatch.setattr(acoustics, "read_layers", lambda graph: misread(read_layers(graph)))
    network = load(True)
    assert not network._fused
    assert np.array_equal(whole(network, speech()[:9]), whole(model(False), speech()[:9]))


@needs_x86
def test_the_process_that_compiles_the_kernel_gets_the_outputs_of_those_that_load_it(tmp_path):
    script = """
import hashlib, numpy
from tests.samples import shipped_recognizer
cepstra = numpy.random.default_rng(0).normal(size=(3000, 32)).astype(numpy.float32)
print(hashlib.sha256(shipped_recognizer().network_outputs(cepstra).tobytes()).hexdigest())
"""
    environment, root = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, Path(__file__).parents[4]
    compiled, loaded = (
        subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=root) for _ in range(2)
    )
    assert compiled == loaded
