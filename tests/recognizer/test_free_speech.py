import random

import numpy as np
import pytest

from hearline.grammar import ActiveGrammar, load_grammar
from hearline.grammar.ngrams.arpa import Arpa
from hearline.grammar.ngrams.estimation import estimate
from hearline.recognizer.bundle import NgramScoring
from hearline.recognizer.hybrid.decoder import Decoder, SearchOptions
from hearline.recognizer.hybrid.search_graph import build_search_graph
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret, interpret_text
from hearline.recognizer.results import Hypothesis, Word
from tests.grammar.ngrams.support import bank, random_sentences
from tests.recognizer.hybrid.spoken_rows import rows_of
from tests.samples import TEXT, abnf, sentence, shipped_recognizer


def best_path(graph, words):
    """Over every way of backing off, as a Viterbi search takes them."""

    def closed(scores):
        for state, score in list(scores.items()):
            while (shorter := int(graph.backoff.target[state])) >= 0:
                state, score = shorter, score + graph.backoff.weight[state]
                scores[state] = max(scores.get(state, -np.inf), score)
        return scores

    scores = closed({0: 0.0})
    for word in words:
        steps = [
            (s + w, to) for at, s in scores.items() for token, to, w in graph.leaving(at) if token == word
        ]
        scores = closed({to: score for score, to in sorted(steps)})
    return max(score + graph.final[state] for state, score in scores.items())


@pytest.mark.parametrize("seed", range(15))
def test_the_decoder_finds_any_sentence_at_the_models_price(seed):
    chance = random.Random(seed)
    model = estimate(random_sentences(chance, 8), chance.randint(1, 4))
    words = load_grammar("\n".join(Arpa(model).lines())).word_graph()
    sounds = shipped_recognizer().pronouncer.pronounce(words.tokens)
    graph = build_search_graph(words, sounds, 5.0, NgramScoring(1.5, 0.25, 100))
    said = chance.choices(words.tokens, k=chance.randint(1, 6))
    decoder = Decoder(graph, [0.0], SearchOptions(), 1.0)
    decoder.advance(rows_of(f"_ {' '.join(said)} _"))
    [found] = decoder.sentences(1)
    assert [word.word for word in found.words] == said
    assert found.score == pytest.approx(1.5 * best_path(words, said) - 0.25 * len(said), abs=1e-3)


def test_back_off_does_not_multiply_states_by_words():
    names = [f"w{at}" for at in range(1000)]
    words = load_grammar("\n".join(Arpa(estimate([[name] for name in names], 3)).lines())).word_graph()
    graph = build_search_graph(words, [[("B", "IY")]] * len(names), 5.0)
    assert words.states > 2000
    assert len(graph.arcs) < 20_000


def hear(*grammars, n_best=1):
    recognizer = shipped_recognizer()
    return recognizer.recognize(
        sentence(), recognizer.prepare(grammars), ListenOptions(n_best=n_best)
    ).to_json()


def test_a_sentence_that_is_no_example_gets_its_words_and_meaning():
    found = hear(ActiveGrammar("bank", bank()), abnf("operator | cancel"), n_best=2)
    assert (found["text"], found["meaning"], found["grammar"]) == (TEXT, "transfer", "bank")
    assert found["confidence"] > 0.5 > found["alternatives"][0]["confidence"]


def test_a_grammar_of_rules_wins_its_own_sentences():
    grammars = ActiveGrammar("bank", bank()), abnf(TEXT, "exact")
    assert hear(*grammars)["grammar"] == "exact"
    assert [each.grammar for each in interpret_text(grammars, TEXT).candidates] == ["exact", "bank"]


def judged(grammar, text, doubtful):
    words = tuple(Word(word, 0, 0, 0.02 if word in doubtful else 0.999) for word in text.split())
    task = shipped_recognizer().prepare([ActiveGrammar("bank", grammar)])
    return interpret(task, [Hypothesis(0, words, 0.001, 1.0)], 0.5, 1).status


def test_one_doubtful_word_rejects_a_sentence_only_if_the_meaning_hangs_on_it():
    text = "so what about <garbage> my balance please"
    assert judged(bank(meanings=False), text, {"so"}) == "match"
    assert judged(bank(meanings=False), text, {"so", "what", "about", "my"}) == "no-match"
    assert judged(bank(), text, {"so", "about"}) == "match"
    assert judged(bank(), text, {"balance"}) == "no-match"
