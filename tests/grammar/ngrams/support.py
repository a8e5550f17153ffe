"""Small models, and the definition of back-off written plainly."""

import math

from hearline.grammar import load_grammar
from hearline.grammar.ngrams.arpa import Arpa
from hearline.grammar.ngrams.estimation import estimate
from hearline.grammar.ngrams.learning import learn
from hearline.grammar.ngrams.vocabulary import written_words
from hearline.languages import DEFAULT_LANGUAGE

BANK = {
    "transfer": [
        "I want to transfer money",
        "move some dollars to savings",
        "send five hundred from checking",
    ],
    "balance": ["what is my balance", "how much is in my account", "check my balance please"],
    "card": ["I lost my card", "my card was stolen", "the card does not work"],
}


def bank_arpa(meanings=True):
    groups = [[written_words(text) for text in texts] for texts in BANK.values()]
    model = estimate([said for group in groups for said in group], 3, DEFAULT_LANGUAGE.ngram_words)
    return "\n".join(Arpa(model, learn(groups, list(BANK)) if meanings else None).lines())


def bank(meanings=True):
    return load_grammar(bank_arpa(meanings))


def random_sentences(chance, most=30):
    words = ["bee", "day", "go", "key", "low", "may", "new", "pie"][: chance.randint(1, 8)]
    return [chance.choices(words, k=chance.randint(1, 6)) for _ in range(chance.randint(1, most))]


def table_of(text):
    """Each n-gram's log probability and back-off weight, from tab-separated ARPA text."""
    rows = (line.split("\t") for line in text.splitlines() if "\t" in line)
    return {tuple(words.split()): (float(log), float(rest[0]) if rest else 0.0) for log, words, *rest in rows}


def log_probability(table, history, word):
    if (*history, word) in table:
        return table[*history, word][0] * math.log(10)
    return table.get(history, (0, 0))[1] * math.log(10) + log_probability(table, history[1:], word)
