"""Trials for the second pass. Hearing speech is dear, so each piece is tried under several grammars."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.signal

from hearline.codecs import CODECS
from hearline.compiled import Pcm
from hearline.training.answer_trials import make_answer_trials
from hearline.training.batches import Batches
from hearline.training.labels import Labels
from hearline.training.noises import Noises
from hearline.training.store import Store
from hearline.training.trials import Grammars, Trial, make_trials, on_a_line

_DIGITS, _BOOLEAN = "builtin:grammar/digits", "builtin:grammar/boolean"
_LOUD_NOISE_SHARE, _UNFAMILIAR_VOICE_SHARE, _SECOND_GRAMMAR_SHARE = 0.25, 0.35, 0.35
_LONGEST_WORDS = 12
_Random = np.random.Generator


def _hardened(pcm: Pcm, noises: Noises, random: _Random) -> Pcm:
    """The held-out speakers are more like the training speakers than real callers are."""
    samples, codec = pcm.astype(np.float32), CODECS["pcmu"]
    if random.random() < _UNFAMILIAR_VOICE_SHARE:
        samples, codec = (
            scipy.signal.resample_poly(samples, random.choice([16, 17, 18, 23]), 20),
            CODECS["gsm"],
        )
    if random.random() < _LOUD_NOISE_SHARE:
        level = np.sqrt(np.mean(samples[np.abs(samples) >= 0.05 * np.abs(samples).max()] ** 2))
        noise = (noises.steady, noises.event, noises.babble)[random.integers(3)](len(samples), random)
        samples = samples + noise * level * 10 ** (-random.uniform(0, 12) / 20)
    samples = samples * min(32000 / (np.abs(samples).max() + 1), 1)
    codec = codec if codec.can_encode() else CODECS["pcmu"]
    return codec.decoder().decode(b"".join(codec.packets(samples.astype(np.int16))))


def _whole_recordings(store: Store, held_out: Batches, random: _Random) -> Iterator[Trial]:
    """Words that are cut out of a sentence sound less natural to a model that hears the whole."""
    by_corpus: dict[str, list[int]] = {}
    for index in held_out.recordings:
        if len(store.utterances[index].words) <= _LONGEST_WORDS:
            by_corpus.setdefault(store.utterances[index].corpus, []).append(index)
    grammars = {
        corpus: Grammars(Counter(w for u in store.utterances if u.corpus == corpus for w in u.words), random)
        for corpus in by_corpus
    }
    while True:
        corpus = random.choice(list(by_corpus))
        index, size = random.choice(by_corpus[corpus]), int(random.choice([5, 12, 40, 200]))
        said, pcm = (
            store.utterances[index].words,
            on_a_line(store.pcm(index).astype(np.float32), held_out, random),
        )
        inside = random.random() >= 0.15
        yield Trial(pcm, said, grammars[corpus].around(said, inside, size), inside, corpus, size)


def _variants(trial: Trial, random: _Random) -> list[Trial]:
    trials, count = [trial], len(trial.words)
    if trial.corpus == "digits" and count > 1:
        lengths = {_DIGITS: True, f"{_DIGITS}?length={count}": True}
        if random.random() < _SECOND_GRAMMAR_SHARE:
            lengths[f"{_DIGITS}?length={count + random.choice([-1, 1])}"] = False
        return [replace(trial, grammar=uri, in_grammar=inside) for uri, inside in lengths.items()]
    if count and random.random() < _SECOND_GRAMMAR_SHARE:
        other = replace(trial, grammar=str(random.choice([_DIGITS, _BOOLEAN])), in_grammar=False)
        if other.active_grammar().grammar.interpret(trial.words) is None and count > 1:
            trials.append(other)
    return trials


def make_second_pass_trials(
    store: Store, labels: Labels, held_out: Batches, count: int, seed: int = 0
) -> Iterator[list[Trial]]:
    """The trials of each list have the same audio."""
    random = np.random.default_rng([seed, 2])
    sources = [
        make_trials(store, labels, held_out, count, seed),
        make_answer_trials(store, labels, held_out, count, seed),
        _whole_recordings(store, held_out, random),
    ]
    for number in range(count):
        trial = next(sources[number % len(sources)])
        yield _variants(replace(trial, pcm=_hardened(trial.pcm, held_out.noises, random)), random)
