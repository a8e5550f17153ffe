"""The shape and the weights of word graphs."""

from math import log

import pytest

from hearline.grammar import GARBAGE
from tests.grammar.support import abnf, graph_sentences


def sentences(rules, longest=6):
    return graph_sentences(abnf(rules).word_graph(), longest)


def test_prefixes_are_shared_and_suffixes_merged():
    graph = abnf("$main = call ann now {a} | call bob now {b} | dial ann now | dial bob now;").word_graph()
    assert (graph.states, len(graph.label)) == (4, 5)


def test_weights_are_relative_to_the_likeliest_alternative():
    found = sentences("$main = /10/ go on | /5/ go back | stop;")
    assert found == pytest.approx({"go on": 0, "go back": log(0.5), "stop": log(0.1)}, abs=0.002)


def test_repeat_probability():
    found = sentences("$main = a<1-3 /0.2/>;")
    assert found == pytest.approx({"a": 0, "a a": log(0.25), "a a a": 2 * log(0.25)}, abs=0.002)
    found = sentences("$main = a<0- /0.8/> b;", 2)
    assert found == pytest.approx({"b": log(0.25), "a b": log(0.25)}, abs=0.002)


def test_a_weight_of_zero_is_unlikely_but_possible():
    assert -25 < sentences("$main = /0/ a | b;")["a"] < -15


def test_garbage_is_an_arc_that_can_be_skipped():
    graph = abnf("$main = $GARBAGE help;").word_graph()
    assert graph.tokens == ("help",)
    assert GARBAGE in graph.label
    assert graph_sentences(graph, 3).keys() == {"help", "<garbage> help"}


@pytest.mark.parametrize(
    ("rules", "states"),
    [
        ("$main = a | a $main {t};", 2),
        ("$main = {t} $main a | a;", 2),
        ("$main = $main and $main | a;", 2),
        ("$main = a $other; $other = b [$main];", 3),
        ("$main = $other b; $other = [$main] a;", 3),
    ],
)
def test_left_and_right_recursion_are_loops(rules, states):
    grammar = abnf(rules)
    assert not grammar.warnings
    assert grammar.word_graph().states <= states + 1
    assert max(map(len, graph_sentences(grammar.word_graph(), 60))) > 100


def test_centre_recursion_is_unrolled_to_the_stated_depth():
    grammar = abnf("$main = a $main b | c;")
    assert graph_sentences(grammar.word_graph(), 99).keys() == {"a " * n + "c" + " b" * n for n in range(17)}
    assert "16 deep" in grammar.warnings[0].cause


def test_a_wide_centre_recursion_is_unrolled_less():
    grammar = abnf("$main = c | " + " | ".join(f"{digit} $main {digit}" for digit in range(10)) + ";")
    assert "2 deep" in grammar.warnings[0].cause
    assert grammar.match(["1 2 c 2 1"]).is_sentence


def test_a_grammar_with_no_small_deterministic_form_stays_small():
    grammar = abnf("$main = (a | b)<0-> a (a | b)<30>;")
    assert grammar.word_graph().states < 40
    assert grammar.match(["b a" + " b" * 30]).is_sentence
    assert not grammar.match(["b b" + " b" * 30]).is_sentence


def test_a_grammar_that_matches_nothing():
    grammar = abnf("$main = a $VOID;")
    graph = grammar.word_graph()
    assert (graph.states, len(graph.label), graph.is_final(0)) == (1, 0, False)
    assert grammar.match([]) == (False, False)
    assert "matches nothing" in grammar.warnings[0].cause
