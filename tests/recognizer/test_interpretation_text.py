"""Text and keys through several grammars at once."""

import pytest

from hearline.grammar import ActiveGrammar, SemanticError, load_uri
from hearline.recognizer.interpretation_text import interpret_text
from tests.grammar.support import abnf


def active(name, body, weight=1.0):
    return ActiveGrammar(name, abnf(f"$main = {body};"), weight)


def names(result):
    return [candidate.grammar for candidate in result.candidates]


def test_the_heavier_grammar_wins_and_then_the_earlier():
    grammars = [active("a", "help"), active("b", "help"), active("c", "help", 2), active("d", "other", 9)]
    assert names(interpret_text(grammars, "help")) == ["c", "a", "b"]


def test_words_win_over_garbage_whatever_the_weight():
    assert names(interpret_text([active("any", "$GARBAGE", 5), active("menu", "help")], "help"))[0] == "menu"


def test_the_mode_follows_the_grammar_unless_it_is_given():
    grammars = [ActiveGrammar("keys", load_uri("builtin:dtmf/boolean")), active("voice", "1 | one")]
    outcomes = [
        interpret_text(grammars, *asked) for asked in (["1"], ["1", "speech"], ["one"], ["one", "dtmf"])
    ]
    assert [(names(each), each.mode) for each in outcomes] == [
        (["keys"], "dtmf"),
        (["voice"], "speech"),
        (["voice"], "speech"),
        ([], "dtmf"),
    ]
    assert interpret_text(grammars[:1], "2").candidates[0].meaning is False
    assert interpret_text(grammars[:1], "7").to_json()["mode"] == "dtmf"


def test_a_veto_lets_the_next_grammar_win():
    grammars = [active("vetoed", "go {SWI_disallow = 1}"), active("next", "go")]
    assert names(interpret_text(grammars, "go")) == ["next"]
    assert interpret_text(grammars[:1], "go").status == "no-match"


def test_a_failing_tag_matters_only_in_the_best_match():
    good, bad = active("good", "go"), active("bad", "go {out = missing.value}")
    assert names(interpret_text([good, bad], "go")) == ["good"]
    with pytest.raises(SemanticError):
        interpret_text([bad, good], "go")
