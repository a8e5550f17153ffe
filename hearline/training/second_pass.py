"""Fits how the two passes combine, on the speakers that training held out.

python -m hearline.training.second_pass WORK [RECORDINGS]

WORK is the work folder of `hearline train`, and `english` must be pulled. It rewrites combination.json.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from hearline.codecs.files import Audio
from hearline.compiled import Floats
from hearline.progress import track
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models
from hearline.recognizer.pulled import store
from hearline.recognizer.second_pass.caller_audio import CallerAudio
from hearline.recognizer.second_pass.combination import WEIGHTS_FILE, Combination
from hearline.recognizer.second_pass.ctc_pass import CtcSecondPass
from hearline.recognizer.second_pass.evidence import Evidence, features, gather
from hearline.recognizer.second_pass.grammar_data import GrammarData
from hearline.recognizer.second_pass.interface import Speech
from hearline.recognizer.second_pass.routing import ENGLISH
from hearline.training.batches import Batches
from hearline.training.labels import Labels
from hearline.training.second_pass_trials import make_second_pass_trials
from hearline.training.store import Store
from hearline.training.trials import Trial

RECORDINGS = 3600
_NETWORKS, _HIDDEN = 4, 8
"""The mean of a few small networks is steadier outside the trials than one large one."""
_DECAY, _STEPS = 3.0, 150


class Example(NamedTuple):
    features: Floats
    is_right: NDArray[np.bool_]
    """For each sentence. If none is, "none of these" is right."""


def example(trial: Trial, evidence: Evidence) -> Example:
    meant = trial.meaning_of(trial.words) if trial.in_grammar else None
    right = [
        trial.in_grammar and any(trial.meaning_of(entry.tokens) == meant for entry in sound)
        for sound in evidence.sounds
    ]
    return Example(features(evidence), np.array(right))


def examples(models: Models, second: CtcSecondPass, trials: Iterable[Sequence[Trial]]) -> Iterator[Example]:
    recognizer, options = models.for_language(), ListenOptions(second_pass="off")
    for variants in trials:
        heard: dict[tuple[float, float], Floats] = {}
        for trial in variants:
            audio, active = Audio(trial.pcm), trial.active_grammar()
            progress, first = recognizer.search(audio, recognizer.prepare([active]), options, (), insist=True)
            if speech := Speech.of_recording(audio, (), progress, first):
                caller, span = CallerAudio.of_speech(speech), (speech.start, speech.end)
                if span not in heard:
                    heard[span] = second.model.log_probs(caller.samples, caller.rate)
                grammars = {0: (second.prepare(GrammarData.of(active.grammar)), 0.0)}
                if (evidence := gather(caller, heard[span], second.model, grammars, first, 1)).sounds:
                    yield example(trial, evidence)


def fit(found: Sequence[Example], decay: float = _DECAY) -> Combination:
    """Maximises the probability of all that is right, with the features standardised."""
    every = np.concatenate([each.features for each in found])
    mean, scale = every.mean(axis=0), every.std(axis=0) + 1e-6
    inputs = torch.tensor((every - mean) / scale)
    width = max(len(each.is_right) for each in found)
    present = torch.tensor(np.array([np.arange(width) < len(each.is_right) for each in found]))
    right = torch.tensor(
        np.array([[*np.resize(each.is_right, width), not each.is_right.any()] for each in found])
    )

    def fit_one(seed: int) -> list[NDArray[np.float32]]:
        random = torch.Generator().manual_seed(seed)
        shapes = (len(mean),), (len(mean), _HIDDEN), (_HIDDEN,), (_HIDDEN,), ()
        weights = [(0.2 * torch.randn(shape, generator=random)).requires_grad_() for shape in shapes]
        direct, hidden, hidden_bias, output, bias = weights
        optimizer = torch.optim.LBFGS(weights, max_iter=_STEPS, line_search_fn="strong_wolfe")

        def loss() -> torch.Tensor:
            optimizer.zero_grad()
            own = inputs @ direct + torch.tanh(inputs @ hidden + hidden_bias) @ output + bias
            scores = torch.nn.functional.pad(
                torch.full(present.shape, -1e4).masked_scatter(present, own), (0, 1)
            )
            missed = scores.logsumexp(1) - scores.masked_fill(~right, -1e4).logsumexp(1)
            total = missed.sum() + decay * (
                direct.square().sum() + hidden.square().sum() + output.square().sum()
            )
            total.backward()  # type: ignore[no-untyped-call]
            return total

        optimizer.step(loss)  # type: ignore[no-untyped-call]
        return [each.detach().numpy() for each in weights]

    directs, hiddens, hidden_biases, outputs, biases = zip(*map(fit_one, range(_NETWORKS)), strict=True)
    direct, hidden = (
        np.mean(directs, axis=0, dtype=float) / scale,
        np.hstack(hiddens, dtype=float) / scale[:, None],
    )
    return Combination(
        direct,
        hidden,
        np.hstack(hidden_biases) - mean @ hidden,
        np.hstack(outputs, dtype=float) / _NETWORKS,
        np.asarray(np.mean(biases) - mean @ direct),
    )


def main(work: Path, recordings: int = RECORDINGS) -> None:
    models, speech, labels = Models.load(), Store(work / "speech"), Labels.load(work / "labels.npz")
    noise = Store(work / "noise") if (work / "noise").is_dir() else None
    held_out = Batches(
        speech, labels, noise, models.first_pass.analysis, labels.aligned(speech, held_out=True)
    )
    trials = track(
        make_second_pass_trials(speech, labels, held_out, recordings), "Hearing trials", recordings
    )
    second = CtcSecondPass(store.require(ENGLISH), models.pronouncer)
    fit(list(examples(models, second, trials))).save(WEIGHTS_FILE)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
