"""Which sentences match, and which of several parses is given."""

import pytest

from hearline.grammar import GARBAGE_TOKEN, GrammarError, load_grammar
from tests.grammar.support import abnf, meaning, tree


def test_typed_text_matches_in_any_case_and_keeps_the_authors_spelling():
    grammar = abnf('$main = call "Dr. O\'Neil" [at Café];')
    found = grammar.interpret(grammar.tokenize("CALL dr o\u2019neil, at cafe\u0301."))
    assert (found.text, found.meaning) == ("call Dr. O'Neil at Café",) * 2
    assert grammar.interpret(["call", "Dr."]) is None


@pytest.mark.parametrize("pasted", ["\u201ciced tea\u201d", "iced\u200b tea", "i\u00adced tea"])
def test_marks_that_came_with_pasted_text_do_not_count(pasted):
    assert meaning(abnf(f"$main = {pasted} {{tea}};"), "iced tea") == "tea"


def test_the_exact_spelling_wins_over_an_earlier_alternative():
    grammar = abnf("$main = US {country} | us {pronoun};")
    assert [meaning(grammar, text) for text in ("us", "US", "Us")] == ["pronoun", "country", "country"]


@pytest.mark.parametrize("text", ["a b", "A B"])
def test_the_first_alternative_and_the_longest_repeat_win(text):
    assert tree(abnf("$main = $x | $y; $x = a b; $y = a b;"), text) == '$main[$x["a","b"]]'
    grammar = abnf("$main = $x $y; $x = (a | b)<0->; $y = [b];")
    assert tree(grammar, text) == '$main[$x["a","b"],$y[]]'


@pytest.mark.parametrize("counts", ["0-", "1-", "0-5"])
def test_a_round_without_words_does_not_run_its_tags_again(counts):
    assert tree(abnf(f"$main = ([a] {{t}})<{counts}>;"), "a") == '$main["a",{!{t}!}]'


def test_garbage_takes_as_few_words_as_it_can():
    grammar = abnf("$main = $GARBAGE {other} | $GARBAGE [pay {pay}] [bill {bill}] $GARBAGE;")
    assert tree(grammar, "um pay bill now please") == '$main["pay",{!{pay}!},"bill",{!{bill}!}]'
    assert tree(grammar, "something else") == "$main[{!{other}!}]"
    assert grammar.interpret([GARBAGE_TOKEN, "pay", GARBAGE_TOKEN]).text == "pay"
    assert abnf("$main = pay;").interpret([GARBAGE_TOKEN, "pay"]) is None


@pytest.mark.parametrize(
    ("rules", "text"),
    [
        ("$main = a | a $main {t};", "a " * 5000),
        ("$main = a [$main];", "a " * 5000),
        ("$main = $main a | a;", "a " * 5000),
        ("$main = a | $other a; $other = $main;", "a " * 5000),
        ("$main = a $main b | a b;", "a " * 2500 + "b " * 2500),
        ("$main = ((a<1->)<1->)<1->;", "a " * 5000),
    ],
    ids=["right", "optional", "left", "indirect", "centre", "repeats"],
)
def test_long_inputs_parse_without_recursing(rules, text):
    grammar = abnf(rules)
    assert grammar.parse([text]).tokens() == text.split()
    assert grammar.parse([text, "c"]) is None


def test_a_long_chain_of_rules():
    rules = "".join(f"$r{number} = $r{number + 1};" for number in range(5000))
    assert meaning(abnf(f"$main = $r0; {rules} $r5000 = end;"), "end") == "end"


def test_a_long_list_is_found_by_its_openings():
    entries = " | ".join(f"[the] $title name{number} {{id{number}}}" for number in range(300))
    grammar = abnf(f"$main = {entries} | $GARBAGE help {{help}}; $title = mr | ms | $NULL;")
    texts = ("the ms name7", "name299", "oh help")
    assert [meaning(grammar, text) for text in texts] == ["id7", "id299", "help"]
    [index] = grammar.compiled.indexes.values()
    assert len(index.candidates(["the", "ms", "name7"], 0)) == 2


def test_keys_with_or_without_spaces():
    grammar = load_grammar('#ABNF 1.0;\nmode dtmf; root $main; $main = (1 | 2 | A)<2-3> ["#"];')
    assert grammar.tokenize("1a 2#") == ["1", "A", "2", "#"]
    assert meaning(grammar, "12#") == meaning(grammar, "1 2 pound") == "1 2 #"
    assert grammar.interpret(["1x"]) is None
    standings = [tuple(grammar.match(list(keys))) for keys in ("", "1", "12", "12#", "3")]
    yes, no = True, False
    assert standings == [(no, yes), (no, yes), (yes, yes), (yes, no), (no, no)]


def test_match_inside_a_token_and_through_garbage():
    grammar = abnf('$main = "New York" $GARBAGE now;')
    assert grammar.match(["new"]) == (False, True)
    assert grammar.match(["new", "york", "um", "er", "now"]) == (True, True)


def test_too_much_input_is_refused():
    with pytest.raises(GrammarError, match="input length limit"):
        abnf("$main = a<1->;").parse(["a"] * 10_001)


def test_a_hopelessly_ambiguous_parse_is_given_up(monkeypatch):
    grammar = abnf("$main = $main $main | a;")
    monkeypatch.setattr("hearline.grammar.limits.PARSE_STEPS", 20_000)
    with pytest.raises(GrammarError, match="ambiguity limit"):
        grammar.parse(["a"] * 200 + ["b"])
