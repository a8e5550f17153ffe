"""Fits how the first pass and Whisper combine.

python -m hearline.training.whisper_combination SETS HELD_OUT [LISTS]

SETS and HELD_OUT have a folder for each language, as `hearline.training.languages` reads them and as its
--held-out writes them. `multilingual` must be pulled. It rewrites whisper/combination.json.
"""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.optimize
from scipy.special import log_softmax, logsumexp

from hearline.codecs.files import Audio
from hearline.compiled import Doubles
from hearline.evaluation.noise import Noise
from hearline.languages import find_language
from hearline.languages.language import Language
from hearline.recognizer.hybrid.fitted import Fitted, use_fitted
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models
from hearline.recognizer.pulled import store
from hearline.recognizer.results import Hypothesis
from hearline.recognizer.second_pass.caller_audio import CallerAudio
from hearline.recognizer.second_pass.grammar_data import GrammarData
from hearline.recognizer.second_pass.interface import Speech
from hearline.recognizer.second_pass.routing import MULTILINGUAL
from hearline.recognizer.second_pass.whisper.evidence import Evidence, features, gather
from hearline.recognizer.second_pass.whisper.second_pass import WEIGHTS_FILE, WhisperSecondPass
from hearline.training.languages.recordings import FOLDS, Recording, read_recordings, spliced, varied
from hearline.training.languages.trials import make_trials
from hearline.training.trials import Trial

LISTS = 50
"""For each language."""
_DECAY = 0.05
_OUTSIDE_WEIGHT = 0.7
"""More than half of the trials are outside their grammars, and far fewer callers are."""
_WRONG_LENGTH_SHARE = 0.25


class Example(NamedTuple):
    trial: Trial
    evidence: Evidence
    is_right: list[bool]
    """For each entry. If none is, "none of these" is right."""


def _digit_strings(
    language: Language, recordings: Sequence[Recording], count: int, random: np.random.Generator
) -> Iterator[Trial]:
    """Whisper writes these in figures, and so scores them unlike any other answer."""
    digits, noise = [each for each in recordings if len(each.figures) == 1], Noise.synthetic()
    for _ in range(count if digits else 0):
        name, length = digits[random.integers(len(digits))].set_name, int(random.integers(3, 9))
        own = [each for each in digits if each.set_name == name]
        parts = [own[at] for at in random.integers(len(own), size=length)]
        pcm, words = spliced([each.pcm for each in parts], random), sum((each.words for each in parts), ())
        asked = length + int(random.choice([-1, 1])) * (random.random() < _WRONG_LENGTH_SHARE)
        uri = f"builtin:grammar/digits?length={asked};language={language.tag}"
        yield Trial(
            varied(pcm, noise, random) if random.random() < 0.4 else pcm, words, uri, asked == length, name
        )


def examples(second: WhisperSecondPass, sets: Path, held_out: Path, lists: int) -> Iterator[Example]:
    """Of the language that `sets` is named for, with a first pass that has not heard the speaker."""
    language, random = find_language(sets.name), np.random.default_rng(1)
    assert language
    recordings = read_recordings(sets, np.random.default_rng(0))
    for fold in range(FOLDS):
        use_fitted(language, Fitted.load(held_out / str(fold)))
        own, recognizer = [each for each in recordings if each.fold == fold], Models.load().for_language()
        for trial in (
            *make_trials(language, own, lists // FOLDS, random),
            *_digit_strings(language, own, lists // FOLDS, random),
        ):
            audio, task = Audio(trial.pcm), recognizer.prepare([trial.active_grammar()])
            progress, first = recognizer.search(
                audio, task, ListenOptions(second_pass="off"), (), insist=False
            )
            if not (speech := Speech.of_recording(audio, (), progress, first)):
                continue
            caller, grammar = CallerAudio.of_speech(speech), GrammarData.of(task.grammars[0].grammar)
            decoder, rules = (
                second.model.hear(caller.samples, caller.rate),
                {0: (second.prepare(grammar), sets.name)},
            )
            if evidence := gather(second.model, second.scorer, decoder, rules, first, 1):
                yield Example(
                    trial, evidence, [_is_right(trial, each.hypotheses) for each in evidence.entries]
                )


def _is_right(trial: Trial, sound: Iterable[Hypothesis]) -> bool:
    grammar = trial.active_grammar().grammar
    meant = trial.in_grammar and grammar.interpret(trial.words)
    found = (grammar.interpret([word.word for word in each.words]) for each in sound)
    return bool(meant) and any(each and meant and each.meaning == meant.meaning for each in found)


def fit(found: Sequence[Example]) -> dict[str, float]:
    """Maximises the probability of all that is right."""
    tables = [features(each.evidence) for each in found]
    names, width = list(tables[0][0]), max(map(len, tables)) + 1
    inputs, absent = np.zeros((len(found), width, len(names))), np.zeros((len(found), width))
    right = np.zeros((len(found), width), bool)
    for at, (example, table) in enumerate(zip(found, tables, strict=True)):
        inputs[at, : len(table)], absent[at, len(table) : -1] = [[*row.values()] for row in table], -np.inf
        right[at, : len(table)], right[at, -1] = example.is_right, not any(example.is_right)

    counts = np.array([1 if each.trial.in_grammar else _OUTSIDE_WEIGHT for each in found])

    def loss(weights: Doubles) -> float:
        logs = log_softmax(inputs @ weights + absent, axis=1)
        return float(_DECAY * weights @ weights - counts @ logsumexp(np.where(right, logs, -np.inf), axis=1))

    return dict(
        zip(names, scipy.optimize.minimize(loss, np.zeros(len(names))).x.round(3).tolist(), strict=True)
    )


def main(sets: Path, held_out: Path, lists: int = LISTS) -> None:
    second = WhisperSecondPass(store.require(MULTILINGUAL))
    found = [
        each for own in sorted(held_out.iterdir()) for each in examples(second, sets / own.name, own, lists)
    ]
    WEIGHTS_FILE.write_text(json.dumps(fit(found), indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), *map(int, sys.argv[3:]))
