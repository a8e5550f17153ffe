import json
import re
import zlib
from functools import cache

import numpy as np
import pytest

from hearline.grammar import GARBAGE_TOKEN, ActiveGrammar, load_grammar
from hearline.grammar.ngrams.learning import learn
from hearline.grammar.ngrams.meanings import kept_examples
from hearline.recognizer.interpretation_text import interpret_text
from hearline.recognizer.pulled import store
from tests.grammar.ngrams.support import BANK, bank, bank_arpa

pytest.importorskip("tokenizers", reason="the sentence encoder needs tokenizers")

from hearline.recognizer.second_pass.meanings import ExampleMeanings, encoded
from hearline.recognizer.second_pass.sentence_encoder import EncoderError, SentenceEncoder

ENCODER = store.root() / "english/encoder"
pulled = pytest.mark.skipif(not ENCODER.is_dir(), reason="it needs `hearline models pull english`")


@cache
def encoder():
    return SentenceEncoder(ENCODER)


class SynonymEncoder:
    """A sum of random vectors for the words, in which "pinched" is "stolen" and "visa" is "card"."""

    def __init__(self):
        self.encoded = 0

    def suits(self, sentences):
        return bool(sentences)

    def encode(self, sentences):
        self.encoded += len(sentences)
        said = (
            each.lower().replace("pinched", "stolen").replace("visa", "card").split() for each in sentences
        )
        vectors = np.array(
            [
                sum(np.random.default_rng(zlib.crc32(w.encode())).normal(size=384) for w in each)
                for each in said
            ]
        )
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def with_examples(examples_of):
    def changed(found):
        note = json.loads(found[1])
        return f"# hearline 2 {json.dumps(note | {'examples': examples_of(note['meaning'])})}"

    return load_grammar(re.sub(r"# hearline 2 (.*)", changed, bank_arpa()))


def test_a_sentence_gets_the_meaning_of_the_examples_that_it_is_near():
    fake = SynonymEncoder()
    meanings = ExampleMeanings(fake, bank())
    ranked = meanings.rank("Visa pinched!")
    chances = [chance for _, chance in ranked]
    assert (ranked[0][0], {meaning for meaning, _ in ranked}) == ("card", set(BANK))
    assert chances == sorted(chances, reverse=True)
    assert 0.5 < chances[0] < sum(chances) < 1
    assert meanings.rank("purple elephants dance")[0][1] < 0.1
    assert meanings.rank(" ... [noise] ") == []
    assert fake.encoded == 9 + 2


@pytest.fixture
def with_synonyms(monkeypatch, tmp_path):
    monkeypatch.setattr("hearline.recognizer.second_pass.meanings._encoder_in", lambda _: SynonymEncoder())
    return lambda grammar: encoded(grammar, tmp_path)


def test_a_model_with_the_encoder_takes_words_that_it_lacks(with_synonyms):
    assert bank().interpret(["visa pinched"]) is None
    grammar = with_synonyms(bank())
    [found] = interpret_text([ActiveGrammar("calls", grammar)], "visa pinched").candidates
    assert (found.text, found.meaning) == ("visa pinched", "card")
    assert interpret_text([ActiveGrammar("calls", grammar)], "purple elephants").candidates == ()
    assert grammar.readings([GARBAGE_TOKEN, "visa"], [1, 1], 1)[0].text == "visa"


def test_a_model_of_version_1_is_judged_by_its_words_as_before(with_synonyms):
    old = load_grammar(re.sub(r'# hearline 2 (.*), "examples": .*', r"# hearline 1 \1}", bank_arpa()))
    assert [each.examples for each in old.meanings.all] == [()] * 3
    found = bank().interpret(["somebody took my card"])
    assert old.interpret(["somebody took my card"]) == found
    assert ExampleMeanings(SynonymEncoder(), old).rank("somebody took my card")[0] == (
        "card",
        found.confidence,
    )
    assert with_synonyms(old) is old


def test_a_model_without_meanings_has_none_to_rank():
    assert ExampleMeanings(SynonymEncoder(), bank(meanings=False)).rank("my card") == []


def test_a_model_keeps_its_examples_without_what_is_not_speech():
    assert {each.value: set(each.examples) for each in bank().meanings.all} == {
        meaning: set(texts) for meaning, texts in BANK.items()
    }
    assert learn([[["lost", "<unk>", "card"], ["lost", "card"]]], ["card"]).all[0].examples == ("lost card",)


@pytest.mark.parametrize("meanings", [1, 15, 500, 700])
@pytest.mark.parametrize("length", [1, 3000])
def test_the_examples_that_are_kept_are_bounded(meanings, length):
    kept = kept_examples((f"{at} {'x' * length}" for at in range(5000)), meanings)
    assert 0 < len(kept) * meanings <= 2000
    assert sum(map(len, kept)) * meanings <= 100_000


def test_the_bound_holds_for_a_file_written_by_hand():
    fake = SynonymEncoder()
    ExampleMeanings(fake, with_examples(lambda meaning: [f"{meaning} {at}" for at in range(3000)]))
    assert fake.encoded == 300


def test_a_damaged_encoder_is_named(tmp_path):
    (tmp_path / "tokenizer.json").write_text("{")
    with pytest.raises(EncoderError, match="hearline models pull english"):
        SentenceEncoder(tmp_path)


@pulled
def test_the_real_encoder_knows_other_words_for_the_same():
    meanings = ExampleMeanings(encoder(), bank())
    for text, expected in (("wire funds to a friend", "transfer"), ("how much have I got", "balance")):
        meaning, chance = meanings.rank(text)[0]
        assert (meaning, chance > 0.5) == (expected, True)
    assert all(meanings.rank(text)[0][1] < 0.5 for text in ("is it raining", "um", "yes", "I want to"))


@pulled
def test_a_vector_does_not_depend_on_its_neighbours_and_any_text_has_one():
    texts = ["my card", "", "word " * 9000, "\ud800 \0", "my bank"]
    vectors = encoder().encode(texts)
    assert np.linalg.norm(vectors, axis=1) == pytest.approx(1, abs=1e-5)
    assert vectors[0] == pytest.approx(encoder().encode(texts[:1])[0], abs=1e-5)


@pulled
@pytest.mark.parametrize(
    ("sentences", "is_english"),
    [
        (["refill my lisinopril", "I need more atorvastatin", "talk to the pharmacist"], True),
        (["a large cappuccino", "an iced macchiato with soy milk", "a double espresso"], True),
        (["quiero transferir dinero", "cuál es mi saldo", "perdí mi tarjeta"], False),
        (["je veux faire un virement", "quel est mon solde", "j'ai perdu ma carte"], False),
        (["перевести деньги", "какой баланс", "потерял карту"], False),
    ],
)
def test_the_encoder_is_kept_for_english_examples(sentences, is_english):
    grammar = with_examples(lambda meaning: [sentences[list(BANK).index(meaning)]])
    assert ExampleMeanings(encoder(), grammar).uses_encoder == is_english


def test_typed_text_is_judged_by_the_encoder_once_it_is_pulled(english):
    [found] = interpret_text([ActiveGrammar("calls", bank())], "someone stole my debit card").candidates
    assert (found.text, found.meaning) == ("someone stole my debit card", "card")
