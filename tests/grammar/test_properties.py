"""Random grammars against a plain reference, and random damage against the readers."""

import math
import random
from itertools import product

import pytest

from hearline.grammar import GrammarError, load_grammar
from hearline.grammar.tree import RuleMatch
from tests.grammar.support import ABNF_HEADER, graph_sentences, xml_text

LONGEST = 4
WORDS = "abc"
SENTENCES = [" ".join(words) for length in range(LONGEST + 1) for words in product(WORDS, repeat=length)]


def random_node(chance, depth, rules):
    kind = chance.choice(
        ["word"] * 3 + ["rule"] * 2 + ["series", "series", "choice", "repeat"] * depth + ["other"]
    )
    if kind == "word" or (kind == "rule" and not rules):
        return ("word", chance.choice(WORDS))
    if kind == "rule":
        return ("rule", chance.choice(rules))
    if kind == "other":
        return (chance.choice(["NULL", "tag", "tag", "VOID"]),)
    if kind == "repeat":
        least = chance.randrange(3)
        return (
            "repeat",
            random_node(chance, depth - 1, rules),
            least,
            chance.choice([None, least, least + 1, 3]),
        )
    count = chance.choice([2, 2, 3, 13 if depth == 1 and kind == "choice" else 2])
    parts = [random_node(chance, depth - 1, rules) for _ in range(count)]
    return (kind, parts, [chance.choice([1, 1, 1, 2, 5]) for _ in parts])


def random_rules(seed, recursive):
    chance = random.Random(seed)
    names = ["main", "r1", "r2"][: chance.randint(1, 3)]
    return {
        name: random_node(chance, chance.randint(1, 3), names if recursive else names[number + 1 :])
        for number, name in enumerate(names)
    }


def as_abnf(node):
    match node:
        case ("word", word):
            return word
        case ("rule", name):
            return f"${name}"
        case ("tag",):
            return "{t}"
        case ("series", parts, _):
            return f"({' '.join(map(as_abnf, parts))})"
        case ("choice", parts, weights):
            return f"({' | '.join(f'/{w}/ {as_abnf(part)}' for part, w in zip(parts, weights, strict=True))})"
        case ("repeat", body, least, most):
            return f"({as_abnf(body)})<{least}-{'' if most is None else most}>"
    return f"${node[0]}"


def as_xml(node):
    match node:
        case ("word", word):
            return f" {word} "
        case ("rule", name):
            return f'<ruleref uri="#{name}"/>'
        case ("tag",):
            return "<tag>t</tag>"
        case ("series", parts, _):
            return f"<item>{''.join(map(as_xml, parts))}</item>"
        case ("choice", parts, weights):
            items = (
                f'<item weight="{w}">{as_xml(part)}</item>' for part, w in zip(parts, weights, strict=True)
            )
            return f"<one-of>{''.join(items)}</one-of>"
        case ("repeat", body, least, most):
            return f'<item repeat="{least}-{"" if most is None else most}">{as_xml(body)}</item>'
    return f'<ruleref special="{node[0]}"/>'


def abnf_source(rules):
    return ABNF_HEADER + "".join(f"${name} = {as_abnf(body)};\n" for name, body in rules.items())


def xml_source(rules):
    others = "".join(
        f'<rule id="{name}">{as_xml(body)}</rule>' for name, body in rules.items() if name != "main"
    )
    return xml_text(as_xml(rules["main"]), header=others)


def best_of(pairs):
    best = {}
    for words, weight in pairs:
        if len(words) <= LONGEST:
            best[words] = max(best.get(words, -math.inf), weight)
    return best


def joined(first, second):
    return best_of((a + b, x + y) for a, x in first.items() for b, y in second.items())


def language_of(node, known):
    """The short sentences of an expansion with their best weights, straight from the definitions."""
    match node:
        case ("word", word):
            return {word: 0.0}
        case ("rule", name):
            return known[name]
        case ("VOID",):
            return {}
        case ("series", parts, _):
            found = {"": 0.0}
            for part in parts:
                found = joined(found, language_of(part, known))
            return found
        case ("choice", parts, weights):
            return best_of(
                (words, weight + math.log(own / max(weights)))
                for part, own in zip(parts, weights, strict=True)
                for words, weight in language_of(part, known).items()
            )
        case ("repeat", body, least, most):
            once, power, pairs = language_of(body, known), {"": 0.0}, []
            for count in range((least + LONGEST if most is None else most) + 1):
                pairs += power.items() if count >= least else ()
                power = joined(power, once)
            return best_of(pairs)
    return {"": 0.0}


def reference(rules):
    known = {name: {} for name in rules}
    while (grown := {name: language_of(body, known) for name, body in rules.items()}) != known:
        known = grown
    return {" ".join(words): weight for words, weight in known["main"].items()}


@pytest.mark.parametrize("recursive", [False, True])
def test_the_parser_and_the_word_graph_accept_what_the_rules_define(recursive):
    exact_graphs = 0
    for seed in range(120):
        rules = random_rules(seed, recursive)
        source, expected = abnf_source(rules), reference(rules)
        try:
            grammar = load_grammar(source, strict=True)
        except GrammarError as error:
            assert ("no way out" in error.cause and not expected) or "word graph limit" in error.cause, source
            continue
        for sentence in SENTENCES:
            found = grammar.parse([sentence])
            assert (found.text() if found else None) == (sentence if sentence in expected else None), source
        if len(grammar.word_graph().label) > 2_000:
            continue
        in_graph = graph_sentences(grammar.word_graph(), LONGEST)
        if any("embeds itself" in warning.cause for warning in grammar.warnings):
            assert in_graph.keys() <= expected.keys(), source
        else:
            exact_graphs += 1
            assert in_graph == pytest.approx(expected, abs=0.02), source
    assert exact_graphs > 50


def test_xml_and_abnf_give_the_same_trees():
    matches = 0
    for seed in range(60):
        rules = random_rules(seed, recursive=False)
        forms = [load_grammar(write(rules), strict=True) for write in (abnf_source, xml_source)]
        for sentence in SENTENCES[:40]:
            one, other = (grammar.parse([sentence]) for grammar in forms)
            assert (one and one.notation()) == (other and other.notation())
            matches += isinstance(one, RuleMatch)
    assert matches > 50


def test_graphs_are_trimmed_and_sorted_and_agree_with_match():
    for seed in range(60):
        grammar = load_grammar(abnf_source(random_rules(seed, recursive=False)))
        graph = grammar.word_graph()
        assert list(graph.source) == sorted(graph.source)
        assert set(graph.target) | {0} == set(range(graph.states))
        alive = {state for state in range(graph.states) if graph.is_final(state)}
        for _ in range(graph.states):
            alive |= {int(s) for s, t in zip(graph.source, graph.target, strict=True) if t in alive}
        assert len(alive) == graph.states or not len(graph.label)
        sentences = graph_sentences(graph, LONGEST)
        for sentence in SENTENCES[:13]:
            match = grammar.match(sentence.split())
            assert match.is_sentence == (sentence in sentences)
            assert match.can_continue == any(any(grammar.match([sentence, word])) for word in WORDS)


SEEDS = [
    xml_text(
        '<item repeat="0-2" repeat-prob=".5">&e; "a b"</item><one-of><item weight="2"><token>c</token></item>'
        '<item><ruleref special="GARBAGE"/>'
        '<ruleref uri="builtin:grammar/boolean"/><tag>x</tag></item></one-of>',
        header='<meta name="base" content="http://[a/"/><lexicon><lexeme/></lexicon><tag>y</tag><!-- c -->',
    ).replace(
        "<grammar", '<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE grammar [<!ENTITY e "é">]><grammar'
    ),
    "#ABNF 1.0 ISO-8859-1;\nmode dtmf; root $a; tag-format <x>; meta 'a' is \"b\"; {x};"
    " lexicon <l>; base <b/>;\n"
    '$a = /2/ 1 <0-3 /.5/> | ["#" $NULL] {!{ t }!} $b!en;'
    " public $b = $<#a> 2 | $<builtin:dtmf/boolean>~<t> {u};",
    "#JSGF V1.0 UTF-8 en; grammar p.g; /* c */"
    ' public <a> = /1/ "x \\" y"* {t\\}} | /0/ (<g.b>+ [z]); <b> = <NULL>;',
]


@pytest.mark.parametrize("source", SEEDS, ids=["xml", "abnf", "jsgf"])
def test_damaged_grammars_raise_only_grammar_errors(source):
    chance = random.Random(1)
    original = source.encode()
    loaded = 0
    for _ in range(800):
        data = bytearray(original)
        for _ in range(chance.randint(1, 3)):
            at, origin = chance.randrange(len(data) + 1), chance.randrange(len(original))
            patch = chance.choice(
                [b"", chance.randbytes(1), original[origin : origin + chance.randint(1, 20)]]
            )
            data[at : at + chance.choice([0, 1, 1, 6])] = patch
        try:
            grammar = load_grammar(bytes(data), strict=chance.random() < 0.2)
        except GrammarError as error:
            assert error.cause
        else:
            loaded += 1
            grammar.parse(["1 c"])
    assert 10 < loaded < 750
