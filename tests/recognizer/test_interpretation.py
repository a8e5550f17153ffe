import pytest

from hearline.grammar import ActiveGrammar, SemanticError, load_uri
from hearline.recognizer.interpretation import interpret
from hearline.recognizer.results import Hypothesis, Word
from hearline.recognizer.task import Task
from tests.samples import abnf


def meanings(grammar, shares, threshold=0.5, n_best=5, fit=0.9):
    hypotheses = [
        Hypothesis(0, tuple(Word(word, 0, 1, 1) for word in text.split()), fit * share, share)
        for text, share in shares.items()
    ]
    result = interpret(Task((grammar,)), hypotheses, threshold, n_best)
    return [(each.meaning, round(each.confidence, 2)) for each in result.candidates] or result.status


def test_sentences_with_one_meaning_pool_their_confidence():
    grammar = abnf("nope {out=false} | (yes | yep) {out=true}")
    assert meanings(grammar, {"nope": 0.4, "yes": 0.35, "yep": 0.25}) == [(True, 0.54), (False, 0.36)]
    assert meanings(grammar, {"nope": 0.4, "yes": 0.35, "yep": 0.25}, n_best=1) == [(True, 0.54)]


def test_score_delta_reorders_the_sentences():
    grammar = abnf("fifty {SWI_meaning = 50; SWI_scoreDelta = -300} | fifteen {SWI_meaning = 15}")
    assert meanings(grammar, {"fifty": 0.8, "fifteen": 0.2}) == [(15, 0.75), (50, 0.15)]
    assert meanings(grammar, {"fifty": 1.0}) == [(50, 0.9)]


def test_tags_read_the_words_confidences():
    task = Task((abnf("yes {out = meta.current().score}"),))
    result = interpret(task, [Hypothesis(0, (Word("yes", 0, 1, 0.75),), 0.9)], 0.5, 1)
    assert result.candidates[0].meaning == 0.75


def test_the_threshold_gives_no_match():
    assert meanings(abnf("a | b"), {"a": 0.5, "b": 0.5}) == "no-match"
    assert meanings(abnf("a | b"), {}, threshold=0) == "no-match"


def test_a_card_number_that_fails_its_checksum_yields_to_the_next():
    card = ActiveGrammar("card", load_uri("builtin:grammar/creditcard"))
    start = "four " + "one " * 14
    assert meanings(card, {start + "nine": 0.8, start + "one": 0.2}) == [("4111111111111111", 0.87)]
    assert meanings(card, {start + "nine": 0.9999, start + "one": 0.0001}) == "no-match"


def test_only_the_winners_script_can_fail_the_request():
    grammar = abnf("good | bad {out = missing.value}")
    assert meanings(grammar, {"good": 0.8, "bad": 0.2}) == [("good", 0.72)]
    with pytest.raises(SemanticError):
        meanings(grammar, {"bad": 0.8, "good": 0.2})
