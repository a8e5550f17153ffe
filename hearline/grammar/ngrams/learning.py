"""Fits the weights of meanings.py to example sentences."""

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import repeat

import numpy as np
import scipy.optimize
import scipy.sparse
import scipy.special

from hearline.grammar.ngrams.meanings import Meaning, Meanings, features, kept_examples, stem
from hearline.grammar.ngrams.model import Indexes, Logs
from hearline.grammar.ngrams.vocabulary import is_not_speech
from hearline.languages import DEFAULT_LANGUAGE
from hearline.languages.language import Language

_SHRINKAGE = 0.2
# How much freedom a weight has, against that of a word that is not common.
_COMMON_SCALE = 0.35
_PAIR_SCALE = 0.5
_KEPT = 0.7
"""The share of an example's words that each copy of it keeps."""
_MOST_COPIES = 10
_ENOUGH_ROWS = 5000
_MOST_SCORES = 4_000_000
"""Examples times meanings. Past it, each meaning is learned from a sample of its examples."""
_LEAST_SAMPLE = 20
_MOST_WEIGHTS = 100_000
_ITERATIONS = 60

_Stems = tuple[str, ...]


def learn(
    examples: Sequence[Sequence[Sequence[str]]],
    values: Sequence[object],
    language: Language = DEFAULT_LANGUAGE,
) -> Meanings:
    """`values` are the meanings of each list of sentences."""
    stemmed, common, chance = cache(stem), {stem(word) for word in language.ngram_words}, random.Random(0)
    most, none = max(_MOST_SCORES // len(examples) ** 2, _LEAST_SAMPLE), len(examples)
    rows: list[tuple[_Stems, int]] = []
    for label, sentences in enumerate(examples):
        distinct = list(dict.fromkeys(tuple(map(stemmed, said)) for said in sentences))
        rows += [(stems, label) for stems in chance.sample(distinct, min(most, len(distinct)))]
    # What is left of a sentence without its telling words, such as "i want to my", means nothing.
    whole = {stems for stems, _ in rows}
    hollow = sorted({tuple(each for each in stems if each in common) for stems in whole | {()}} - whole)
    # A caller says only some of an example's words, so each of them must learn to stand without the rest.
    copies = min(_MOST_COPIES, _ENOUGH_ROWS // len(rows))
    thinned = [(tuple(s for s in stems if chance.random() < _KEPT), label) for stems, label in rows * copies]
    rows += [row for row in thinned if not common.issuperset(row[0])]
    rows += [(stems, none) for stems in hollow] * (1 + copies // 3)

    names: dict[str, int] = {}
    found = [[names.setdefault(name, len(names)) for name in features(s, [1] * len(s))] for s, _ in rows]
    scale = np.array([_scale(name.split(" "), common) for name in names])
    columns, labels = np.array([at for own in found for at in own]), np.array([label for _, label in rows])
    inputs = scipy.sparse.csr_array((scale[columns], columns, np.cumsum([0, *map(len, found)])))
    # Only a feature that was seen with a meaning has a weight for it.
    seen = Counter(
        (at, label) for own, (_, label) in zip(found, rows, strict=True) for at in own if label < none
    )
    name_of, label_of = np.array([pair for pair, _ in seen.most_common(_MOST_WEIGHTS)]).T
    solution = _fit(inputs, labels, name_of, label_of, none)

    weights: list[dict[str, float]] = [{} for _ in examples]
    texts = list(names)
    for at, label, weight in zip(name_of, label_of, solution[1:] * scale[name_of], strict=True):
        if rounded := round(float(weight), 2):
            weights[label][texts[at]] = rounded
    bias = round(float(solution[0]), 2)
    kept = (kept_examples(_shuffled(sentences, chance), len(examples)) for sentences in examples)
    return Meanings(tuple(map(Meaning, values, repeat(bias), weights, kept)))


def _shuffled(sentences: Sequence[Sequence[str]], chance: random.Random) -> Iterator[str]:
    for words in chance.sample(sentences, len(sentences)):
        yield " ".join(word for word in words if not is_not_speech(word))


def _scale(stems: Sequence[str], common: set[str]) -> float:
    return (_COMMON_SCALE if common.issuperset(stems) else 1.0) * (_PAIR_SCALE if len(stems) > 1 else 1.0)


def _fit(
    inputs: scipy.sparse.csr_array, labels: Indexes, name_of: Indexes, label_of: Indexes, none: int
) -> Logs:
    """The bias that all meanings share, and then a weight for each pair of a feature and a meaning."""
    rows, transposed = np.arange(len(labels)), inputs.T.tocsr()

    def loss(values: Logs) -> tuple[float, Logs]:
        weights = scipy.sparse.csr_array((values[1:], (name_of, label_of)), (inputs.shape[1], none + 1))
        scores = (inputs @ weights).toarray()
        scores[:, :none] += values[0]
        errors = scipy.special.softmax(scores, axis=1)
        surprise = -np.log(errors[rows, labels] + 1e-30).sum()
        errors[rows, labels] -= 1
        slopes = np.r_[errors[:, :none].sum(), (transposed @ errors)[name_of, label_of]]
        return surprise + _SHRINKAGE * (values @ values) / 2, slopes + _SHRINKAGE * values

    start = np.zeros(1 + len(name_of))
    found = scipy.optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}
    )
    return np.asarray(found.x)
