"""Nuance GSL."""

import random

import pytest

from hearline.grammar import GrammarError, SemanticError, activate, load_grammar
from hearline.recognizer.interpretation_text import interpret_text
from tests.grammar.support import Site, abnf, graph_sentences, meaning

DIGIT = "Digit [one {return(1)} two {return(2)}]"


def gsl(rules, **options):
    return load_grammar(f";GSL2.0\n{rules}", **options)


@pytest.mark.parametrize(
    ("rules", "text", "expected"),
    [
        (".Main (?please open [door window])", "open door", "open door"),
        ('[yes {<ok true>} "no way" {<ok "no; not {ever}">}]', "no way", {"ok": "no; not {ever}"}),
        ("[a {<zip 02134> <n = -4>}]", "a", {"zip": "02134", "n": -4}),
        (
            ".Main (Size Drink) Size [big {<size L>}] Drink [tea {<drink tea>}]",
            "big tea",
            {"size": "L", "drink": "tea"},
        ),
        (f".Main (Digit:a Digit:b) {{<n add(mul($a 10) $b)>}} {DIGIT}", "two one", {"n": 21}),
        (
            f".Main (Digit:a ?Digit:b) {{<s sub($a $b)> <p mul($a $b)> <b $b>}} {DIGIT}",
            "two",
            {"s": 2, "p": 2},
        ),
        (f".Main Digit {{<n div(neg(7) $return)>}} {DIGIT}", "two", {"n": -3}),
        (
            f".All [Digit:d {{return($d)}} (Digit:d All:r) {{return(strcat($d $r))}}] {DIGIT}",
            "one two one",
            "121",
        ),
        (
            f".Main L:l {{<all $l> <end last($l)> <more rest($l)>}} {DIGIT}\n"
            "L [Digit:d {return(($d))} (L:l Digit:d) {return(insert-end($l $d))}]",
            "one two",
            {"all": [1, 2], "end": 2, "more": [2]},
        ),
        (
            ".Main When:w {<m $w.month> <on $w> <on.day 2>} When may {return([<month 5>])}",
            "may",
            {"m": 5, "on": {"month": 5, "day": 2}},
        ),
        (
            "(to [(new york) paris] {<city $string>} now) {<all $string>}",
            "to new york now",
            {"city": "new york", "all": "to new york now"},
        ),
        ("(go ?now {<when now>})", "go", "go"),
        ("(go ?now) {<act go>}", "go", {"act": "go"}),
        ("Part [a] ; no root\nTop:public = (Part b)", "a b", "a b"),
        ("(pin <builtin:grammar/digits?length=2>:d) {<pin $d>}", "pin one two", {"pin": "12"}),
        ("(@hes@ call @reject@)", "call whoever", "call"),
    ],
)
def test_meanings(rules, text, expected):
    grammar = gsl(rules, strict=True)
    assert meaning(grammar, text) == expected


@pytest.mark.parametrize(
    "source", [";GSL2.0 [yes no]", ";GSL2.0 .Main [yes no]", "; menu\n.Main [yes no]", "[yes no]"]
)
def test_the_header_may_share_the_line_or_be_missing(source):
    assert graph_sentences(load_grammar(source).word_graph(), 2).keys() == {"yes", "no"}


def test_probabilities_are_weights():
    found = graph_sentences(gsl("([a~0.8 b~.2] ?c~0.2)").word_graph(), 2)
    assert found == pytest.approx({"a": 0, "b": -1.386, "a c": -1.386, "b c": -2.772}, abs=1e-3)


def test_words_and_keys_side_by_side():
    active = activate("menu", gsl("[[sales dtmf-1] {<to sales>} [help (dtmf-star dtmf-?)] {<to help>}]"))
    assert [each.grammar.mode for each in active] == ["voice", "dtmf"]
    results = [interpret_text(active, text) for text in ("sales", "1", "*7")]
    assert [(each.mode, each.candidates[0].meaning["to"]) for each in results] == [
        ("speech", "sales"),
        ("dtmf", "sales"),
        ("dtmf", "help"),
    ]
    assert [part.mode for part in gsl("[dtmf-1 dtmf-#]").parts()] == ["dtmf"]


def test_srgs_and_gsl_refer_to_each_other():
    pages = {
        "http://ivr.test/g": ";GSL2.0\nTrip:public (to <http://ivr.test/s>:c) {<city $c>}",
        "http://ivr.test/s": "#ABNF 1.0;\nlanguage en-US; root $s; public $s = oslo {out = 'OSL'};",
    }
    grammar = abnf("$main = go $<http://ivr.test/g#Trip> {out = rules.Trip.city};", fetch=Site(pages))
    assert meaning(grammar, "go to oslo") == "OSL"


def test_a_referenced_builtin_can_veto():
    assert gsl("(on <builtin:grammar/date>)").interpret(["on february thirtieth"]) is None


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (".Main [yes\n(no]", r"line 3: expected \) for line 3, found \]"),
        (".Main [yes no", "line 2: a bracket is never closed"),
        (".Main [yes Maybe]", "'Maybe' is not defined"),
        ("main [yes]", "a capital letter"),
        (".Main [yes ?]", "expected a word"),
        (".Main [yes:v]", "must follow a rule's name"),
        (".Main [yes {<a 1>]", "a command is never closed"),
        (".Main [yes\n{a = 1}]", "line 3: expected <slot value> or return"),
        (".Main yes {<a pow(1 2)>}", "no function 'pow'"),
        (".Main yes {<a add(1)>}", "add takes two values"),
        (".Main [dtmf-x]", "not a key"),
        ('#include "numbers.grammar"', "#include is not supported"),
        (".Main " + "(" * 600, "nesting limit"),
        (".Main a {<a " + "(" * 40 + "}", "command nesting limit"),
        pytest.param(".Main a {" + "<a 1>" * 2001 + "}", "command length limit", id="long"),
        ("", "has no rules"),
    ],
)
def test_faults_are_named(rules, cause):
    with pytest.raises(GrammarError, match=cause):
        gsl(rules)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("strcat($v $v)", "larger than the limit"),
        ("[<a $v> <b $v>]", "larger than the limit"),
        ("mul($v $v)", "past the limit"),
        ("div($v 0)", "zero"),
        ("add($v x)", "whole numbers"),
    ],
)
def test_a_command_that_fails_or_runs_away(value, cause):
    with pytest.raises(SemanticError, match=f"line 2: a command failed: .*{cause}"):
        gsl(f".R [(a R:v) {{return({value})}} b {{return(2)}}]").interpret(["a"] * 60 + ["b"])


def _in_both_notations(chance, depth):
    kind = chance.choice("(([[?*+w") if depth else "w"
    if kind == "w":
        return (chance.choice("abc"),) * 2
    parts = [_in_both_notations(chance, depth - 1) for _ in range(chance.randint(1, 3))]
    ours, theirs = zip(*parts, strict=True)
    if kind == "[":
        return f"[{' '.join(ours)}]", f"({' | '.join(theirs)})"
    if kind == "(":
        return f"({' '.join(ours)})", f"({' '.join(theirs)})"
    return kind + ours[0], f"({theirs[0]})<{ {'?': '0-1', '*': '0-', '+': '1-'}[kind] }>"


def test_random_grammars_take_the_sentences_of_their_abnf():
    chance = random.Random(1)
    for _ in range(150):
        ours, theirs = _in_both_notations(chance, 4)
        grammar = gsl(f".Main ({ours}) {{<said $string>}}")
        sentences = graph_sentences(grammar.word_graph(), 4)
        assert sentences.keys() == graph_sentences(abnf(f"$main = {theirs};").word_graph(), 4).keys(), ours
        for sentence in list(sentences)[-3:]:
            assert meaning(grammar, sentence) == {"said": sentence}, ours
