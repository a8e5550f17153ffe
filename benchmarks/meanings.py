"""How well the meanings of typed sentences are found, by their words alone and with the sentence encoder.

    python -m benchmarks.meanings CLINC ENCODER [--fit]

CLINC is the data folder of CLINC150 (Larson et al., 2019). ENCODER is the folder `english/encoder` among the
pulled models. The report is on the test part. `--fit` instead prints the weights for second_pass/meanings.py,
chosen on the validation part of the nine subjects other than banking.
"""

import argparse
import json
import random
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy.optimize
import scipy.special

from hearline.compiled import Doubles, Floats, Longs
from hearline.grammar import load_grammar
from hearline.grammar.ngrams.arpa import Arpa
from hearline.grammar.ngrams.estimation import estimate
from hearline.grammar.ngrams.grammar import LEAST_FOR_TEXT, NgramGrammar
from hearline.grammar.ngrams.learning import learn
from hearline.grammar.ngrams.meanings import against_none
from hearline.grammar.ngrams.vocabulary import written_words
from hearline.languages import DEFAULT_LANGUAGE
from hearline.recognizer.second_pass.meanings import ExampleMeanings, Weights, with_encoder
from hearline.recognizer.second_pass.sentence_encoder import SentenceEncoder

_OFF_TOPIC_SHARE = 0.05
"""The bias is set so that no subject, with 5 examples of each meaning, matches more than this."""

Rows = Sequence[tuple[str, str]]


class _RememberingEncoder(SentenceEncoder):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._vectors: dict[str, Floats] = {}

    def encode(self, sentences: Sequence[str]) -> Floats:
        new = [each for each in sentences if each not in self._vectors]
        self._vectors.update(zip(new, super().encode(new), strict=True))
        return np.array([self._vectors[each] for each in sentences])


def model_of(train: Rows, sizes: dict[str, int], skipped: int = 0) -> NgramGrammar:
    groups = [
        [written_words(text) for text, label in train if label == meaning][skipped:][:size]
        for meaning, size in sizes.items()
    ]
    model = estimate([words for group in groups for words in group], 3, DEFAULT_LANGUAGE.ngram_words)
    grammar = load_grammar("\n".join(Arpa(model, learn(groups, list(sizes))).lines()))
    assert isinstance(grammar, NgramGrammar)
    return grammar


def report(folder: Path, encoder_folder: Path) -> None:
    data, subjects = (
        json.loads((folder / f"{name}.json").read_bytes()) for name in ("data_small", "domains")
    )
    everything = [meaning for own in subjects.values() for meaning in own]
    encoder = _RememberingEncoder(encoder_folder)
    for meanings, size in [*((subjects["banking"], size) for size in (2, 5, 20, 50)), (everything, 50)]:
        print(f"{len(meanings)} meanings, {size} examples of each")
        plain = model_of(data["train"], dict.fromkeys(meanings, size))
        tests = [(text, label) for text, label in data["test"] if label in meanings]
        for name, grammar in (("words", plain), ("encoder", with_encoder(plain, encoder))):
            found = [(grammar.interpret([text]), label) for text, label in tests]
            verdicts = [each.meaning == label if each else None for each, label in found]
            right, wrong, rejected = (verdicts.count(each) / len(verdicts) for each in (True, False, None))
            taken = np.mean([grammar.interpret([text]) is not None for text, _ in data["oos_test"]])
            print(
                f"  {name:8}{right:.1%} right, {wrong:.1%} wrong, {rejected:.1%} no-match;"
                f" {taken:.1%} of off-topic ones matched"
            )
    fresh, started = SentenceEncoder(encoder_folder), time.process_time()
    largest, ready = ExampleMeanings(fresh, plain), time.process_time()
    for text, _ in tests[::45]:
        largest.rank(text)
    each = (time.process_time() - ready) / len(tests[::45])
    print(
        f"  {ready - started:.1f} s to prepare, {largest.nbytes / 1e6:.1f} MB, {each * 1e3:.1f} ms a sentence"
    )


def fit(folder: Path, encoder_folder: Path) -> Weights:
    data, subjects, more = (
        json.loads((folder / f"{name}.json").read_bytes())
        for name in ("data_small", "domains", "data_oos_plus")
    )
    encoder, chance = _RememberingEncoder(encoder_folder), random.Random(0)
    del subjects["banking"]

    def trial(sizes: dict[str, int], skipped: int = 0) -> tuple[Doubles, Longs]:
        """The evidence of each sentence, and its meaning. The off-topic ones have the one after the last."""
        judge, labels = ExampleMeanings(encoder, model_of(data["train"], sizes, skipped)), [*sizes, "oos"]
        rows = [row for row in data["val"] + more["oos_train"] + more["oos_val"] if row[1] in labels]
        said = (written_words(text) for text, _ in rows)
        evidence = np.array([judge.evidence(words, [1.0] * len(words)) for words in said])
        return evidence, np.array([labels.index(label) for _, label in rows])

    usual = [[trial(dict.fromkeys(own, 5), skipped) for skipped in (0, 20, 40)] for own in subjects.values()]
    trials = [each for own in usual for each in own]
    for own in subjects.values():
        trials += [trial(dict.fromkeys(own, size)) for size in (2, 20, 50)]
        trials += [trial({m: chance.choice((1, 3, 10, 50)) for m in chance.sample(own, n)}) for n in (3, 15)]
    others = [meaning for own in subjects.values() for meaning in own]
    trials += [
        trial(dict.fromkeys(chance.sample(others, n), size)) for n in (50, 135) for size in (2, 5, 20, 50)
    ]

    def loss(weights: Doubles) -> tuple[float, Doubles]:
        """In each trial the off-topic sentences count as much as the rest."""
        surprise, slopes = 0.0, np.zeros(len(weights))
        for evidence, truth in trials:
            is_off = truth == truth.max()
            shares = np.where(is_off, 1 / is_off.sum(), 1 / (~is_off).sum())
            errors = scipy.special.softmax(np.pad(evidence @ weights, ((0, 0), (0, 1))), axis=1)
            surprise -= shares @ np.log(errors[np.arange(len(truth)), truth] + 1e-30)
            errors[np.arange(len(truth)), truth] -= 1
            slopes += np.tensordot(errors[:, :-1] * shares[:, None], evidence, 2)
        return surprise, slopes

    weights = scipy.optimize.minimize(loss, np.zeros(len(Weights._fields)), jac=True, method="BFGS").x

    def matched(own: list[tuple[Doubles, Longs]], shift: float) -> float:
        off_topic = (each for evidence, truth in own for each in evidence[truth == truth.max()])
        return float(
            np.mean([against_none(each @ weights + shift).max() >= LEAST_FOR_TEXT for each in off_topic])
        )

    def excess(shift: float) -> float:
        return max(matched(own, shift) for own in usual) - _OFF_TOPIC_SHARE

    weights[-1] += scipy.optimize.bisect(excess, -3, 3, xtol=0.005)
    return Weights(*weights.round(2).tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clinc", type=Path)
    parser.add_argument("encoder", type=Path)
    parser.add_argument("--fit", action="store_true")
    asked = parser.parse_args()
    if asked.fit:
        print(fit(asked.clinc, asked.encoder))
    else:
        report(asked.clinc, asked.encoder)


if __name__ == "__main__":
    main()
