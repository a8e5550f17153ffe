import random

import numpy as np
import pytest

from hearline.grammar.ngrams.estimation import estimate
from hearline.grammar.ngrams.model import BEGIN, UNKNOWN
from hearline.grammar.ngrams.vocabulary import written_words
from hearline.languages import DEFAULT_LANGUAGE
from tests.grammar.ngrams.support import random_sentences


def chance_of(model, *words):
    entry = np.array([0])
    for word in words:
        entry, log = model.follow(entry, np.array([model.words.index(word)]))
    return float(np.exp(log[0]))


@pytest.mark.parametrize("seed", range(25))
def test_every_context_gives_probabilities_that_add_up_also_after_pruning(seed):
    chance = random.Random(seed)
    model = estimate(random_sentences(chance), chance.randint(1, 6), DEFAULT_LANGUAGE.ngram_words[: seed % 3])
    most = chance.randint(len(model.words), len(model.keys) - 1)
    smaller = model.pruned(most)
    assert len(smaller.keys) - 1 == most
    for each in (model, smaller):
        for entry in chance.choices(range(len(each.keys)), k=15):
            chances = np.exp(each.after(entry))
            assert chances.sum() == pytest.approx(1)
            assert np.delete(chances, BEGIN).min() > 1e-12


def test_a_bigram_worked_by_hand():
    model = estimate([["a", "b"], ["a", "b"], ["b"]], 2)
    # b follows two different words, a and </s> one each. The discounts are 0.7 and 1.1.
    single = (2 - 1.1) / 4 + (0.7 + 0.7 + 1.1) / 4 * 0.6 / 3
    assert chance_of(model, "b") == pytest.approx(single)
    assert chance_of(model, "a", "b") == pytest.approx((2 - 1.1) / 2 + 1.1 / 2 * single)


def test_a_word_that_only_follows_one_other_is_unlikely_elsewhere():
    model = estimate([["san", "francisco"]] * 50 + [[word, "bank"] for word in "abcde"], 2)
    assert chance_of(model, "bank", "bank") > 3 * chance_of(model, "bank", "francisco")


def test_unknown_words_grow_less_likely_with_more_text():
    chance = random.Random(1)
    text = [[f"w{int(chance.paretovariate(0.5)) % 300}" for _ in range(6)] for _ in range(3000)]
    few, many = (np.exp(estimate(text[:size], 3).log_probability[1 + UNKNOWN]) for size in (20, 3000))
    assert 0.5 > few > 2 * many > 0


def test_pruning_keeps_what_tells_most():
    model = estimate([["a", "b"]] * 30 + [["c", "d"], ["d", "c"], ["b", "a"]], 2)
    assert list(model.pruned(len(model.words) + 3).ngrams())[1] == ["<s> a", "a b", "b </s>"]


def test_each_word_has_one_spelling():
    lines = ["Where is an ATM?", "PAY MY BILL", "Pay at the atm, or the ATM in Boston"]
    words = estimate([written_words(line) for line in lines], 2).words
    assert {"ATM", "Boston", "pay", "bill", "where"} <= set(words)
    assert len({word.lower() for word in words}) == len(words)


def test_written_words():
    text = "<s> \u201cI\u2019d pay $1,200.50\u201d\u2014to AT&T,please... [noise] (e-mail) - </s>"
    assert written_words(text) == ["I'd", "pay", "$1,200.50", "to", "AT&T", "please", "<unk>", "e-mail"]
