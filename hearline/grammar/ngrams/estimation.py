"""Interpolated Kneser-Ney smoothing, with Chen and Goodman's three discounts."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hearline.grammar import limits
from hearline.grammar.ngrams.model import BEGIN, END, MARKS, NEVER, UNKNOWN, Indexes, Logs, NgramModel
from hearline.grammar.words import fold

_USUAL_DISCOUNTS = np.array([0, 0.7, 1.1, 1.4])
_FEWEST_FOR_DISCOUNTS = 20
"""Of n-grams seen once, twice, three and four times. With fewer, the estimates are noise."""
# How the probability that discounting frees is shared out among single words.
_UNKNOWN_SHARE = 0.4
_COMMON_SHARE = 0.4
_ZIPF_OFFSET = 10


def estimate(sentences: Sequence[Sequence[str]], order: int, common_words: Sequence[str] = ()) -> NgramModel:
    """`common_words`, the likeliest first, can be heard even if no sentence has them."""
    words, index = _vocabulary(sentences, common_words)
    text = np.array([each for said in sentences for each in (BEGIN, *map(index.__getitem__, said), END)])
    keys, counts, shorter = _count(text, len(words), order)
    model = NgramModel(words, keys, np.zeros(len(keys)), np.zeros(len(keys)))
    opens = np.zeros(len(keys), np.bool_)
    for entries in model.orders:
        opens[entries] = opens[model.context[entries]] | (model.word[entries] == BEGIN)
    # Below the highest order, what counts is how many different words an n-gram has followed.
    lower = np.flatnonzero(~opens[: model.orders[-1].start])
    counts[lower] = np.bincount(shorter[model.orders[0].stop :], minlength=len(keys))[lower]
    counts[1 + BEGIN] = 0

    backed = _base(len(words), [index[word] for word in common_words])
    probability = np.ones(len(keys))
    for entries in model.orders:
        context, own = model.context[entries], counts[entries]
        discount = _discounts(own)[np.minimum(own, 3)]
        totals = np.bincount(context, own)[context]
        freed = np.bincount(context, discount)[context] / totals
        backed = backed if entries.start == 1 else probability[shorter[entries]]
        probability[entries] = (own - discount) / totals + freed * backed
        model.log_backoff[context] = np.log(freed)
    model.log_probability[:] = np.log(np.maximum(probability, np.exp(NEVER)))
    return model


def _vocabulary(
    sentences: Sequence[Sequence[str]], common_words: Sequence[str]
) -> tuple[tuple[str, ...], dict[str, int]]:
    """The words, each in its usual spelling, and the index of every spelling."""
    written = Counter(word for said in sentences for word in said)
    folded = {word: fold(word) for word in (*written, *common_words)}
    counts: Counter[str] = Counter()
    for word, count in written.items():
        counts[folded[word]] += count
    counts.pop(MARKS[UNKNOWN], None)
    frequent = (word for word, _ in counts.most_common(limits.NGRAM_WORDS - len(MARKS) - len(common_words)))
    places = {word: at for at, word in enumerate(sorted({*frequent, *common_words}), len(MARKS))}
    # The capitals that open a sentence, or that fill it, say nothing of a word.
    telling = Counter(word for said in sentences if not "".join(said).isupper() for word in said[1:])
    spellings = {folded[word]: word.lower() for word in written}
    spellings |= {folded[word]: word for word, _ in reversed(telling.most_common())}
    words = (*MARKS, *(spellings.get(word, word) for word in places))
    return words, {word: places.get(plain, UNKNOWN) for word, plain in folded.items()}


def _count(text: Indexes, size: int, order: int) -> tuple[Indexes, Indexes, Indexes]:
    """Each entry's key, its count, and its entry without the first word."""
    keys, counts = [np.arange(-1, size)], [np.bincount(text + 1, minlength=size + 1)]
    shorter, ending_at = [np.zeros(size + 1, np.int64)], text + 1
    for _ in range(order - 1):
        places = 1 + np.flatnonzero((ending_at[:-1] > 0) & (text[1:] != BEGIN))
        found, first, which, count = np.unique(
            ending_at[places - 1] * size + text[places],
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        shorter.append(ending_at[places[first]])
        ending_at = np.zeros_like(text)
        ending_at[places] = sum(map(len, keys)) + which
        keys.append(found)
        counts.append(count)
    return np.concatenate(keys), np.concatenate(counts), np.concatenate(shorter)


def _discounts(counts: Indexes) -> Logs:
    """For counts of 0, 1, 2, and more."""
    seen = np.bincount(np.minimum(counts, 5), minlength=5)[1:5]
    if seen.min() < _FEWEST_FOR_DISCOUNTS:
        return _USUAL_DISCOUNTS
    times = np.arange(1, 4)
    found = times - (times + 1) * seen[0] / (seen[0] + 2 * seen[1]) * seen[1:] / seen[:3]
    # Sentences made from templates, or repeated, break the formula's assumptions.
    return np.asarray(np.r_[0, np.clip(found, 0.3, times - 0.05)])


def _base(size: int, common: Sequence[int]) -> Logs:
    base = np.full(size, (1 - _UNKNOWN_SHARE - _COMMON_SHARE * bool(common)) / (size - 2))
    base[BEGIN], base[UNKNOWN] = 0, _UNKNOWN_SHARE
    by_rank = 1 / (_ZIPF_OFFSET + np.arange(len(common)))
    base[list(common)] += _COMMON_SHARE * by_rank / by_rank.sum()
    return base
