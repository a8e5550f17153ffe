"""What holds for every sentence of the builtins that are made of the shared parts."""

import random
import re

import pytest

from hearline.grammar import load_grammar, load_uri
from hearline.grammar.builtins import TYPES, builtin
from hearline.recognizer.pronunciation import Pronouncer
from tests.grammar.builtins.sentences import SHAPES, random_sentence
from tests.recognizer.pronunciation.shipped import BUNDLE

pytestmark = pytest.mark.parametrize("tag", ["es-MX", "fr-CH", "ru", "it"])
OWN_SHAPES = SHAPES | {
    "alphanum": "[a-zñ0-9]+",
    "currency": r"([A-Z]{3})?(0|[1-9]\d*)\.\d\d",
    "zipcode": r"\d{4,6}",
}


@pytest.mark.parametrize("name", TYPES)
def test_every_sentence_has_a_meaning(tag, name):
    uri = f"builtin:grammar/{name}?language={tag}"
    graph, found = load_uri(uri).word_graph(), builtin(uri)
    assert not load_grammar(found.abnf, strict=True).warnings
    chance = random.Random(1)
    for _ in range(200):
        words = random_sentence(graph, chance)
        value = found.meaning(words)
        if value is None:
            assert name in ("creditcard", "date", "ccexpdate"), words
        else:
            assert re.fullmatch(OWN_SHAPES[name], str(value)), (words, value)


@pytest.mark.parametrize("name", ["digits", "alphanum", "phone"])
@pytest.mark.parametrize(
    ("query", "lengths"),
    [("length=1", {1}), ("length=10", {10}), ("length=3+6", {3, 6}), ("minlength=4", set(range(4, 300)))],
)
def test_the_graph_itself_counts_characters(tag, name, query, lengths):
    uri = f"builtin:grammar/{name}?{query};language={tag}"
    graph, meaning = load_uri(uri).word_graph(), builtin(uri).meaning
    chance = random.Random(2)
    for _ in range(200):
        words = random_sentence(graph, chance)
        value = meaning(" ".join(words).split())
        assert len(value.partition("x")[0] if name == "phone" else value) in lengths, words


def test_every_word_has_a_pronunciation_of_its_own_language(tag):
    pronouncer = Pronouncer.load(BUNDLE, tag)
    graphs = [load_uri(f"builtin:grammar/{name}?language={tag}").word_graph() for name in TYPES]
    tokens = sorted({token for graph in graphs for token in graph.tokens})
    assert [token for token in tokens if pronouncer.is_guessed(token)] == []
    assert all(pronouncer.pronounce(tokens))
