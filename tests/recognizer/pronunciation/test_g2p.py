import itertools
import random
import string

import pytest

from hearline.recognizer.pronunciation.g2p import (
    END,
    MAX_LETTERS,
    NO_PHONE,
    START,
    STEPS_PER_NAT,
    Guesser,
    letter_codes,
)
from hearline.recognizer.pronunciation.phones import decode_phones
from hearline.training.graphones import train_g2p
from tests.recognizer.pronunciation.shipped import pronouncer


@pytest.fixture(scope="module")
def trie():
    syllables = ["".join(letters) for letters in itertools.product("bcdghlmnpst", "aeiou", "bcdeghlnstx")]
    words = [*syllables, *(syllable + end for syllable in syllables for end in ("e", "ed", "s", "ing"))]
    entries = {word: pronouncer().dictionary.lookup(word) for word in words}
    return train_g2p({word: found for word, found in entries.items() if found}, order=4)


class PlainModel:
    """The stored n-grams in dicts, scored by the textbook back-off rule."""

    def __init__(self, trie):
        self.trie = trie
        ngrams = [(graphone,) for graphone in range(len(trie.letters))]
        for index, children in enumerate(trie.children):
            ngrams += [
                (*ngrams[index], each) for each in trie.graphones[len(ngrams) : len(ngrams) + children]
            ]
        self.costs = dict(zip(ngrams, trie.costs.tolist(), strict=True))
        histories = itertools.compress(ngrams, trie.children)
        self.backoffs = dict(zip(histories, trie.backoffs.tolist(), strict=True))

    def cost(self, ngram):
        return (
            self.costs[ngram]
            if ngram in self.costs
            else self.backoffs.get(ngram[:-1], 0) + self.cost(ngram[1:])
        )

    def readings(self, word):
        """The least cost of every way to say a word."""
        choices = [
            [i for i, each in enumerate(self.trie.letters) if each == code] for code in letter_codes(word)
        ]
        found = {}
        for path in itertools.product([START], *choices, [END]):
            cost = sum(self.cost(path[:end]) for end in range(2, len(path) + 1))
            codes = self.trie.phones[list(path)].tobytes().replace(bytes([NO_PHONE]), b"")
            phones = decode_phones(codes[::-1])
            found[phones] = min(cost, found.get(phones, cost))
        return found


def test_the_search_agrees_with_trying_every_path(trie, monkeypatch):
    for name, value in {"_BEAM": 1000, "_MOST_PATHS": 3000, "_RUNNER_UP": 15}.items():
        monkeypatch.setattr(f"hearline.recognizer.pronunciation.g2p.{name}", value)
    rng = random.Random(1)
    plain = PlainModel(trie)
    words = [
        rng.choice("bdlpt") + "".join(rng.choices("aioncgs", k=rng.randrange(3))) + "p" for _ in range(60)
    ]
    seconds = 0
    for word, guesses in zip(words, Guesser(trie).guess(words), strict=True):
        readings = plain.readings(word)
        best = sorted(readings.values())[:2]
        assert [readings[guess] for guess in guesses] == [
            c for c in best if c - best[0] <= 1.5 * STEPS_PER_NAT
        ]
        seconds += len(guesses) == 2
    assert seconds > 5


def test_every_history_shares_out_a_probability_of_one(trie):
    plain = PlainModel(trie)
    for history in random.Random(1).sample(sorted(plain.backoffs), 100):
        costs = [plain.cost((*history, graphone)) for graphone in range(len(trie.letters))]
        assert sum(2.71828 ** (-cost / STEPS_PER_NAT) for cost in costs) == pytest.approx(1, abs=0.1)


def test_sharing_the_search_between_words_changes_nothing():
    rng = random.Random(4)
    endings = ["", "s", "son", "ison", "'s", "x" * (MAX_LETTERS - 6)]
    words = [
        "".join(rng.choices(string.ascii_lowercase, k=rng.randint(1, 6))) + rng.choice(endings)
        for _ in range(500)
    ]
    guess = pronouncer().guesser.guess
    assert guess(words * 2) == [guess([word])[0] for word in words] * 2
    assert guess([]) == []


@pytest.mark.parametrize("word", ["", "'", "Ab", "a$b", "é", "a" * (MAX_LETTERS + 1)])
def test_the_kernel_is_never_given_what_it_cannot_read(word):
    with pytest.raises(ValueError, match="cannot read"):
        pronouncer().guesser.guess([word])
