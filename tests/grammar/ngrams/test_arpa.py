import gzip
import pickle
import random

import numpy as np
import pytest

from fuzz.targets.arpa import NOTES, SRILM, TARGET
from hearline.grammar import GARBAGE, Document, GrammarError, limits, load_grammar
from hearline.grammar.ngrams.arpa import Arpa
from hearline.grammar.ngrams.estimation import estimate
from hearline.grammar.ngrams.model import BEGIN
from tests.grammar.ngrams.support import bank, log_probability, random_sentences, table_of

TEXT = SRILM.decode()


def by_the_graph(graph, words):
    """Backing off only where a state lacks the word."""
    state, total = 0, 0.0
    for word in words:
        while not (arcs := [arc for arc in graph.leaving(state) if arc[0] == word]):
            state, total = graph.backoff.target[state], total + graph.backoff.weight[state]
            assert state >= 0
        [(_, state, weight)] = arcs
        total += weight
    return total + graph.final[state]


@pytest.mark.parametrize("seed", range(40))
def test_the_word_graph_gives_the_probabilities_that_the_text_defines(seed):
    """Also with holes, which pruning tools leave."""
    chance = random.Random(seed)
    lines = Arpa(estimate(random_sentences(chance), chance.randint(1, 5))).lines()
    text = "\n".join(line for line in lines if not ("\t" in line and " " in line and chance.random() < 0.15))
    listed = table_of(text)
    table = {key: listed[key] for key in listed if all(key[:n] in listed for n in range(1, len(key)))}
    graph = load_grammar(text).word_graph()
    for _ in range(10):
        words = ("<s>", *chance.choices(graph.tokens, k=chance.randint(0, 7)), "</s>")
        expected = sum(log_probability(table, words[:at], words[at]) for at in range(1, len(words)))
        assert by_the_graph(graph, words[1:-1]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "source",
    [
        pytest.param(gzip.compress(SRILM), id="gzip"),
        pytest.param(gzip.compress(SRILM[:50]) + gzip.compress(SRILM[50:]), id="gzip in members"),
        pytest.param(TEXT.replace("\n", "\r\n").encode("utf-16"), id="notepad"),
        pytest.param(TEXT.replace("bill\n", "bill\t0\n").lstrip(), id="kenlm's zero back-offs"),
        pytest.param(
            TEXT.replace("ngram ", "ngram  ").replace("=", "=     ").replace("\n\n", "\n"), id="irstlm"
        ),
        pytest.param("Made by\na tool\n" + TEXT.replace("\t", " ").replace("-99", "-inf"), id="preamble"),
        pytest.param(TEXT.replace("pay", "PAY").replace("my", "MY").replace("bill", "BILL"), id="capitals"),
        pytest.param(TEXT.replace("s>", "S>") + "trailing words", id="marks in capitals"),
    ],
)
def test_dialects_give_the_same_model(source):
    grammar = load_grammar(source, strict=True)
    assert grammar.warnings == ()
    assert by_the_graph(grammar.word_graph(), ["pay", "my", "bill"]) == pytest.approx(-0.3 * np.log(10))


def test_irstlm_repeats_the_start_of_a_sentence():
    text = TEXT.replace("2=4", "2=5").replace("-0.3\tmy bill", "-0.3\tmy bill\n-0.5\t<s> <s>\t-0.1")
    text = text.replace("3=2", "3=3").replace("-0.05\tpay", "-0.01\t<s> <s> bill\n-0.05\tpay")
    graph, usual = load_grammar(text, strict=True).word_graph(), load_grammar(TEXT).word_graph()
    assert (graph.states, graph.weight.tolist()) == (usual.states, usual.weight.tolist())


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("\\end\\", "", None, "cut short"),
        ("-0.6\tpay", "often\tpay", 10, "should be a log probability"),
        ("-0.6\tpay", "0.6\tpay", 10, "0 or less"),
        ("pay\t-0.3", "pay\tnan", 10, "should be"),
        ("-0.3\tmy bill", "-0.3\tmy", 17, "2 words"),
        ("-0.3\tmy bill", "-0.3\tmy bull", 17, "'bull' is not among the 1-grams"),
        ("\\2-grams:", "\\3-grams:", 14, "expected \\2-grams:"),
        ("\n\\data", "iARPA\n\\data", 1, "compile-lm"),
        ("\n\\data", "# hearline 4 {}\n\\data", 1, "format version 4"),
        ("\n\\data", '\n# hearline 1 {"weights": {"a": NaN}}\n\\data', 2, "cannot be read"),
        ("\n\\data", '# hearline 1 {"meaning": NaN, "weights": {}}\n\\data', 1, "cannot be read"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, line, cause):
    with pytest.raises(GrammarError) as caught:
        load_grammar(TEXT.replace(old, new), uri="m.arpa")
    assert (caught.value.uri, caught.value.line) == ("m.arpa", line)
    assert cause in caught.value.cause


def test_a_wrong_count_is_a_warning_unless_strict():
    text = TEXT.replace("2=4", "2=9")
    assert "counts 9 2-grams, but there are 4" in load_grammar(text).warnings[0].cause
    with pytest.raises(GrammarError, match="counts 9"):
        load_grammar(text, strict=True)


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("INFLATED_BYTES", 150_000, "decompressed"), ("NGRAMS", 9, "n-gram limit"), ("NGRAM_WORDS", 4, "vocab")],
)
def test_limits(monkeypatch, limit, value, cause):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(GrammarError, match=cause):
        load_grammar(gzip.compress(limit.encode() + b"\n" * 200_000 + SRILM))


def test_damaged_gzip():
    with pytest.raises(GrammarError, match="damaged or cut short"):
        load_grammar(gzip.compress(SRILM)[:-9])


def test_a_large_model_is_pruned_with_a_warning(monkeypatch):
    monkeypatch.setattr(limits, "SEARCHED_NGRAMS", 8)
    grammar = load_grammar("large" + TEXT)
    assert "8 best of 12" in grammar.warnings[0].cause
    assert len(grammar.model.keys) == 9
    assert np.isfinite(grammar.model.after(1 + BEGIN)).all()


def test_noises_and_unlisted_words_are_garbage_and_foreign_words_are_left_out():
    grammar = load_grammar(TEXT.replace("pay", "[noise]").replace("my", "東京"))
    graph = grammar.word_graph()
    assert graph.tokens == ("bill",)
    assert (graph.label == GARBAGE).sum() == 3
    assert "東京" in grammar.warnings[0].cause
    assert grammar.interpret(["東京 bill"]).text == "東京 bill"


def test_a_rule_cannot_refer_to_a_model():
    source = "#ABNF 1.0; language en; root $a; $a = $<http://a.test/m>;"
    with pytest.raises(GrammarError, match="side by side"):
        load_grammar(source, fetch=lambda uri: Document(SRILM, uri))


def test_meanings_are_read_and_the_grammar_can_cross_processes():
    grammar = pickle.loads(pickle.dumps(load_grammar(NOTES + SRILM))).at("other")
    found = grammar.interpret(["Bills, my bill!"])
    assert (found.text, found.meaning) == ("my bill", {"to": "billing"})
    assert found.confidence == pytest.approx(1 / (1 + np.exp(-2.5)))


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("hello, someone has stolen my purse with the cards in it", "card"),
        ("Balance?", "balance"),
        ("could you help me with transferring money", "transfer"),
        ("i want to", None),
        ("is it going to rain", None),
        ("", None),
    ],
)
def test_a_new_sentence_gets_the_meaning_of_its_telling_words(text, meaning):
    found = bank().interpret([text])
    assert (found and found.meaning) == meaning


def test_without_meanings_most_words_must_be_known():
    found = bank(meanings=False).interpret(["check my zebra balance"])
    assert (found.meaning, found.confidence) == ("check my balance", 0.75)
    assert bank(meanings=False).interpret(["my purple zebra"]) is None


def test_no_damage_is_our_fault():
    chance = random.Random(0)
    for _ in range(400):
        data = bytearray(chance.choice(TARGET.seeds))
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.choice([0, 1, 4, 20])] = chance.choice([b"", b" ", b"\n", *TARGET.words])
        TARGET.run(bytes(data))
