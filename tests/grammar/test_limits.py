"""Grammars past a limit are refused by its name; large honest ones load."""

import pytest

from hearline.grammar import Document, GrammarError, load_grammar, load_uri
from tests.grammar.support import ABNF_HEADER, Site, abnf, meaning, xml_text

ENTITIES = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
DOUBLING = "".join(f"$r{level} = $r{level + 1} $r{level + 1};" for level in range(60))
BOMBS = {
    "size": (lambda: xml_text(" " * 2**24), "document size"),
    "XML nesting": (lambda: xml_text("<item>" * 100_000), "nesting"),
    "ABNF nesting": (lambda: ABNF_HEADER + "$main = " + "(" * 100_000, "nesting"),
    "stacked repeats": (lambda: "#JSGF V1.0; grammar g; public <a> = a" + "+" * 100_000 + ";", "nesting"),
    "nested repeats": (lambda: ABNF_HEADER + "$main = ((a<1000>)<1000>)<1000>;", "repeat expansion"),
    "repeats across rules": (lambda: ABNF_HEADER + "$main = $x<1-300>; $x = a<1-300>;", "repeat expansion"),
    "one huge repeat": (lambda: xml_text('<item repeat="1-999999999">a</item>'), "repeat expansion"),
    "endless digits": (lambda: xml_text(f'<item repeat="{"9" * 9000}">a</item>'), "repeat expansion"),
    "doubling": (lambda: f"{ABNF_HEADER}$main = $r0; {DOUBLING} $r60 = a;", "expansion"),
    "doubling nothing": (lambda: f"{ABNF_HEADER}$main = $r0; {DOUBLING} $r60 = $NULL;", "expansion"),
    "words": (lambda: xml_text("a " * 800_000), "expansion"),
    "optional words": (lambda: ABNF_HEADER + "$main = " + "[a] " * 3000 + ";", "word graph"),
    "long token": (lambda: xml_text("a" * 1001), "token length"),
    "entities": (
        lambda: f'<!DOCTYPE grammar [<!ENTITY e0 "a ">{ENTITIES}]>' + xml_text("&e9;"),
        "entity expansion",
    ),
    "one entity often": (
        lambda: f'<!DOCTYPE grammar [<!ENTITY e "{"a " * 5000}">]>' + xml_text("&e;" * 5000),
        "entity expansion",
    ),
    "cycle": (lambda: ABNF_HEADER + "$main = a $other; $other = $main;", "recursion"),
    "centre cycle": (lambda: ABNF_HEADER + "$main = a $main b;", "recursion"),
}


@pytest.mark.parametrize(("source", "limit"), BOMBS.values(), ids=BOMBS)
def test_a_bomb_is_refused_with_its_limit_named(source, limit):
    with pytest.raises(GrammarError, match=f"past the {limit} limit") as caught:
        load_grammar(source(), uri="bomb")
    assert caught.value.uri == "bomb"


def test_entities_that_refer_to_each_other():
    with pytest.raises(GrammarError, match="another, which is not declared before it"):
        load_grammar('<!DOCTYPE grammar [<!ENTITY a "&b;"><!ENTITY b "&a;">]>' + xml_text("&a;"))


def test_a_cycle_of_documents_with_no_way_out():
    fetch = Site({f"http://ivr.test/{a}": f"{ABNF_HEADER}$main = $<{b}>;" for a, b in ("ab", "ba")})
    with pytest.raises(GrammarError, match="reference cycle"):
        load_uri("http://ivr.test/a", fetch=fetch)


def test_a_dead_cycle_beside_good_sentences_is_a_warning():
    grammar = abnf("$main = a | b $loop; $loop = c $loop;")
    assert grammar.word_graph().tokens == ("a",)
    assert "'loop' is in a reference cycle" in grammar.warnings[0].cause


@pytest.mark.parametrize(("padding", "limit"), [(0, "reference"), (12 * 2**20, "total size")])
def test_an_endless_chain_of_documents(padding, limit):
    def fetch(uri):
        return Document(f"{ABNF_HEADER}$main = a $<{uri}x>;{' ' * padding}".encode(), uri)

    with pytest.raises(GrammarError, match=f"past the {limit} limit"):
        load_uri("http://ivr.test/x", fetch=fetch)


def test_fifty_thousand_tagged_names_in_eight_megabytes():
    items = (f'<item>given{n % 900} family{n}<tag>out="{n}";</tag></item>{" " * 110}' for n in range(50_000))
    source = xml_text(f'<item repeat="0-1">call</item><one-of>{"".join(items)}</one-of>')
    assert len(source) > 8_000_000
    grammar = load_grammar(source)
    assert grammar.word_graph().states == 903
    assert meaning(grammar, "call given499 family49999") == "49999"


def test_shared_rules_count_once():
    """A finite-state grammar written as rules has a vast number of paths, and is small."""
    words = "|".join(f"w{number}" for number in range(500))
    rules = "".join(f"$s{n} = ({words}) $s{n + 1} | other $s{n + 1};" for n in range(80))
    assert abnf(f"$main = $s0; {rules} $s80 = end;").word_graph().states == 82


def test_two_long_lists_in_a_row():
    first, second = (" | ".join(f"{name}{n} $mark" for n in range(3000)) for name in "xy")
    assert abnf(f"$main = ({first}) ({second}); $mark = {{t}};").word_graph().states == 3


def test_nesting_just_within_the_limit():
    source = xml_text('<item repeat="0-1">a ' * 490 + "</item>" * 490)
    assert load_grammar(source).parse(["a"] * 490).tokens() == ["a"] * 490
