"""Each dialect of tags, through whole grammars."""

import math

import pytest

from hearline.grammar import GARBAGE_TOKEN, Document, SemanticError, load_grammar, semantics
from hearline.grammar.semantics.evaluation import evaluate
from hearline.grammar.semantics.syntax import check_tags
from hearline.grammar.tree import Origin, RuleMatch, Tag

VETOED = object()
SISR = "tag-format <semantics/1.0>;"
LITERALS = "tag-format <semantics/1.0-literals>;"
DIGIT = "$d = one {out = 1} | two {out = 2};"
NUANCE_DIGIT = "$D = one {V = '1'} | two {V = '2'};"


def abnf(rules):
    return f"#ABNF 1.0 UTF-8;\nlanguage en-US; root $r;\n{rules}"


def meaning(rules, text, **options):
    found = load_grammar(abnf(rules), **options).interpret(text.split())
    return VETOED if found is None else found.meaning


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    ("rules", "text", "expected"),
    [
        ("$r = big {out.size = 'L'} tea {out.drink = 'tea'};", "big tea", {"size": "L", "drink": "tea"}),
        (f"$r = $d {{out = rules.d}} $d {{out += rules.latest()}}; {DIGIT}", "one two", 3),
        (f"$r = {{out = []}} ($d {{out.push(rules.d)}})<1->; {DIGIT}", "two one two", [2, 1, 2]),
        (f"$r = {{var n = 0}} ($d {{n += rules.d}})<1-> {{out = n}}; {DIGIT}", "two two", 4),
        (
            f"$r = go [$d] {{out.n = rules.d; out.said = typeof rules.d}}; {DIGIT}",
            "go",
            {"said": "undefined"},
        ),
        ("$r = a {out = meta.current().text} $s; $s = b c;", "a b c", "a b c"),
        ("$r = a $s {out = [meta.s.text, meta.latest().text]}; $s = b c;", "a b c", ["b c", "b c"]),
        ("$r = to $city please; $city = new york;", "to new york please", "new york"),
        (f"$r = $d and $d; {DIGIT}", "one and two", 2),
        (f"$r = $d {{out.a = 1; delete out.a}}; {DIGIT}", "one", {}),
        ("{!{var rate = 3; function f(x) { return x * rate }}!}; $r = a {out = f(2)};", "a", 6),
        ("{!{const codes = {a: 'A'}}!}; $r = a {out = codes.a};", "a", "A"),
        (
            "$r = {var x = 1} $s {out = [x, rules.s]}; $s = a {out = typeof x; var x = 2};",
            "a",
            [1, "undefined"],
        ),
        ("$r = a $r {out = rules.r + 1} | b {out = 0};", "a a a b", 3),
        ("$r = $Number {out = Number(rules.Number) + 1}; $Number = a {out = '4'};", "a", 5),
        ("$r = a {out = null};", "a", None),
        ("$r = a {out = false};", "a", False),
        ("$r = a {out = ''};", "a", ""),
        ("$r = a {out = 0 / 0};", "a", "NaN"),
        (r"$r = a {out = 'caf\u00e9 \ud83d\ude00 \ud83d'};", "a", "café \U0001f600 \ufffd"),
        ("$r = a {out = new Array(); out['to'] = 'x'};", "a", {"to": "x"}),
        ("$r = a {out = 1 // note};", "a", 1),
    ],
)
def test_sisr_script(rules, text, expected, strict):
    found = meaning(f"{SISR} {rules}", text, strict=strict)
    assert (found, type(found)) == (expected, type(expected))


@pytest.mark.parametrize("declaration", ["", SISR, "tag-format <swi-semantics/1.0>;"])
@pytest.mark.parametrize(
    ("rules", "text", "expected"),
    [
        ("$r = a {New York};", "a", "New York"),
        ('$r = a {"x = 1"};', "a", "x = 1"),
        ("$r = a {first} b {007};", "a b", "007"),
        ("$r = a {out};", "a", "out"),
        ("$r = a {return item};", "a", "return item"),
        ("$r = a {O'Hare};", "a", "O'Hare"),
        ("$r = a {sip:desk@example.com};", "a", "sip:desk@example.com"),
        ("$r = a {http://example.com/a};", "a", "http://example.com/a"),
        ("$r = a { } {/* nothing */};", "a", "a"),
        ("$r = $s {out.s = rules.s}; $s = a {yes};", "a", {"s": "yes"}),
        (f"$r = ($d {{out += rules.d}})<1->; {DIGIT}", "one two", "12"),
        # The drafts, LumenVox and Microsoft
        ('$r = {$ = ""} ($d {$ = $ + $d})<1->; $d = one {$ = "1"} | two;', "one two", "1two"),
        ("$r = $s {$.x = $$; $.t = $$$.text + $s$.text}; $s = a {$ = 5};", "a", {"x": 5, "t": "aa"}),
        ("$r = $s {$._value = $s._value + $$._value}; $s = a {$._value = 2};", "a", 4),
        ("$r = $s {!{$.to = {}; $.to._value = $s._value}!}; $s = a;", "a", {"to": "a"}),
        ("$r = a b {$ = $recognized.text};", "a b", "a b"),
        ("$r = a {return ('x' + 1)};", "a", "x1"),
        # Nuance and SREC
        ("$r = a {CHOICE = 'x'};", "a", {"CHOICE": "x"}),
        ('$r = a {<city "new york"> <n 2>};', "a", {"city": "new york", "n": "2"}),
        (f"$r = ($D {{X = X ? X : ''; X = X + D.V}})<1->; {NUANCE_DIGIT}", "one two", {"X": "12"}),
        (f"$r = $D {{var t = D.V; Date = t + t}}; {NUANCE_DIGIT}", "two", {"Date": "22"}),
        (f"$r = $D {{D = D.SWI_literal.replace(/o$/, '')}}; {NUANCE_DIGIT}", "two", {"D": "tw"}),
        (f"$r = go [$D] {{N = typeof D == 'undefined' ? 0 : D.V}}; {NUANCE_DIGIT}", "go", {"N": 0}),
        ("$r = $Number {N = parseInt(Number.V)}; $Number = a {V = '4'};", "a", {"N": 4}),
        ("$r = $s {A = s; B = s + '!'}; $s = a b;", "a b", {"A": "a b", "B": "a b!"}),
        ("$r = $<builtin:grammar/digits> {N = digits.MEANING};", "one two", {"N": "12"}),
        ("$r = a {SWI_meaning = 'x'};", "a", "x"),
        ("$r = a {out.SWI_meaning = 'x'};", "a", "x"),
        ("$r = $s {SWI_meaning = s.SWI_meaning + 1}; $s = a {SWI_meaning = 1};", "a", 2),
        ("$r = a {SWI_meaning = 'x'; K = 1; SWI_scoreDelta = -5};", "a", {"SWI_meaning": "x", "K": 1}),
        ("$r = a b {SWI_meaning = SWI_literal.toUpperCase()};", "a b", "A B"),
        ("$r = $s {if (!s.B) s.B = 0} {N = s.A + s.B}; $s = a {A = 24};", "a", {"N": 24}),
        ("$r = $s {s.B = 2; S = s}; $s = a {A = 1};", "a", {"S": {"A": 1, "B": 2}}),
        ("$r = $s {s.B = 2; N = s.B}; $s = a;", "a", {"N": 2}),
        ("$r = $s {s.B = 2} $s {N = s.B || 0}; $s = a {A = 1};", "a a", {"N": 0}),
        (
            "$r = $s {!{for (var i in this) if (i != 'SWI_vars') N = eval(i).A}!}; $s = a {A = 1};",
            "a",
            {"N": 1},
        ),
        ("$r = a {SWI.SWI_meaning = 'B'};", "a", "B"),
        ("$r = a {out.k = 1; SWI.SWI_meaning = 'B'};", "a", {"k": 1, "SWI_meaning": "B"}),
        ("$r = a {out.k = 1; if (out.k) SWI.SWI_disallow = 1};", "a", VETOED),
        ("$r = a $s {out = SWIrules.s.SWI_literal + SWI.SWI_literal}; $s = b;", "a b", "ba b"),
        (
            "$r = $s {out = [rules.s, SWIrules.s.SWI_meaning]}; $s = a {out = 1; SWI.SWI_meaning = 2};",
            "a",
            [1, 2],
        ),
        ("$r = a {out.k = new Object(); out.k._attributes.n = 1};", "a", {"k": {"_attributes": {"n": 1}}}),
        ("$r = a {$._value = 'x'; $._attributes.n = 1};", "a", {"_value": "x", "_attributes": {"n": 1}}),
        ("$r = a {$._value = 'x'; if ($._attributes.n) $._value = 'y'};", "a", "x"),
        ("$r = a {SWI_disallow = 0};", "a", "a"),
        ("$r = a {SWI_disallow = 1};", "a", VETOED),
        ("$r = a {out.SWI_disallow = '1'};", "a", VETOED),
        ("$r = a {out = 5; SWI_disallow = true};", "a", VETOED),
        ("$r = a {SWI_decoy = 1};", "a", VETOED),
        ("$r = $s {V = 1}; $s = a {SWI_disallow = 1};", "a", VETOED),
        ("$r = $s {V = 1; SWI_disallow = 0}; $s = a {SWI_disallow = 1};", "a", {"V": 1}),
    ],
)
def test_the_style_comes_from_the_content(declaration, rules, text, expected):
    assert meaning(f"{declaration} {rules}", text) == expected


@pytest.mark.parametrize(
    ("tag", "expected"),
    [("a=b", "a=b"), ("f(x)", "f(x)"), (r"caf\u00e9", "café"), ("", ""), ("out = 1 + 1", 2)],
)
def test_declared_literals(tag, expected):
    assert meaning(f"{LITERALS} $r = a {{{tag}}};", "a") == expected


def test_strict_literals_are_never_scripts():
    assert meaning(f"{LITERALS} $r = a {{out = 1}};", "a", strict=True) == "out = 1"


def test_without_sisr_a_sentence_without_tags_means_all_its_words():
    assert meaning("$r = go $where $far; $where = left; $far = ten;", "go left ten") == "go left ten"
    assert meaning("$r = $where $nicely; $where = left {L}; $nicely = please;", "left please") == "L"


def test_jsgf_tags_are_text_unless_they_assign():
    grammar = load_grammar("#JSGF V1.0; grammar g; public <r> = a {action=open} | b {out.n = 1};")
    assert [grammar.interpret([word]).meaning for word in "ab"] == ["action=open", {"n": 1}]


def test_swi_vars_come_from_the_uri():
    rules = "$r = ten {if (SWI_vars.most < 10) SWI_disallow = 1; N = SWI_vars.name};"
    assert meaning(rules, "ten", uri="http://example.com/g?SWI_vars.most=5") is VETOED
    assert meaning(rules, "ten", uri="http://example.com/g?SWI_vars.most=50;SWI_vars.name=a%20b") == {
        "N": "a b"
    }


@pytest.mark.parametrize(
    ("rules", "log_weight"),
    [
        ("$r = a {SWI_scoreDelta = -300};", -3),
        ("$r = a {out.k = 1; SWI.SWI_scoreDelta = '50'};", 0.5),
        ("$r = a {SWI_scoreDelta = 0; SWI_scoreDelta -= 200};", -2),
        ("$r = $s; $s = a {SWI_scoreDelta = -100};", -1),
        ("$r = $s {SWI_scoreDelta = 0}; $s = a {SWI_scoreDelta = -100};", 0),
        ("$r = a {SWI_scoreDelta = 1 / 0};", 20),
        ("$r = a {SWI_scoreDelta = 'much'};", 0),
    ],
)
def test_score_delta_weighs_the_sentence(rules, log_weight):
    assert math.log(load_grammar(abnf(rules)).interpret(["a"]).weight) == pytest.approx(log_weight)


def test_a_rules_score_is_that_of_its_least_certain_word():
    tag = "out = [meta.current().score, meta.city.score, meta.day.score]"
    grammar = load_grammar(
        abnf(f'$r = $GARBAGE to $city $day {{{tag}}}; $city = "new york"; $day = next week;')
    )
    tokens = [GARBAGE_TOKEN, "to", "new york", "next", "week"]
    assert grammar.interpret(tokens, [0.1, 0.5, 0.9, 0.8, 0.7]).meaning == [0.5, 0.9, 0.7]
    assert grammar.interpret(tokens).meaning == [1, 1, 1]


def test_each_document_has_its_own_globals_and_dialect():
    other = abnf("{var unit = 'kg'}; public $r = two {$ = 2 + unit};")
    rules = f"{SISR} {{var unit = 'lb'}}; $r = $<http://example.com/other> {{out = [rules.latest(), unit]}};"
    assert meaning(rules, "two", fetch=lambda uri: Document(other.encode(), uri, None)) == ["2kg", "lb"]


@pytest.mark.parametrize(
    ("tag", "cause"),
    [
        ("out = nowhere", "ReferenceError: nowhere"),
        ("out = (", "SyntaxError"),
        ("not (( a script", "SyntaxError"),
        ("out = rules.absent.x", "TypeError"),
        ("throw 'one\\ntwo'", "one two"),
        ("nowhere()", "TypeError"),
    ],
)
def test_a_failing_tag_is_named_by_its_line(tag, cause):
    with pytest.raises(SemanticError, match=f"^menu.gram, line 4: a tag failed: {cause}"):
        meaning(f"{SISR} $r = a {{out = 1}}\n b {{{tag}}};", "a b", uri="menu.gram")


@pytest.mark.parametrize(
    "rules", ["$r = a {X = 1};", "$r = $s {out = $s}; $s = a;", "{var g = 1}; $r = a {g = 2};"]
)
def test_strict_holds_tags_to_sisr(rules):
    assert meaning(f"{SISR} {rules}", "a") is not VETOED
    with pytest.raises(SemanticError):
        meaning(f"{SISR} {rules}", "a", strict=True)


def test_only_tags_on_the_path_run():
    assert meaning("$r = a {out = 1} | b {out = (};", "a") == 1


def test_constants_need_no_process(monkeypatch):
    monkeypatch.delattr(semantics.sandbox, "run")
    assert meaning(f'{SISR} $r = to $s; $s = a {{out = "x";}} | b {{y}};', "to a") == "x"


def test_a_deep_tree():
    origin = Origin()
    tree = RuleMatch("r", origin, ["end", Tag("out = 0")])
    for _ in range(1200):
        tree = RuleMatch("r", origin, ["more", tree, Tag("out = rules.r + 1")])
    assert evaluate(tree).meaning == 1200


def test_syntax_errors_are_found_without_running_anything():
    tags = [Tag("for (;;) out = 1", 1), Tag("New York", 2), Tag("out = (", 3)]
    (warning,) = check_tags(Origin("g"), tags)
    assert (warning.uri, warning.line) == ("g", 3)
    assert "SyntaxError" in warning.cause


@pytest.mark.parametrize("tag", ["SWI_confidence = 100", "out.a = 1; out.SWI_confidence = 0"])
def test_a_confidence_that_a_tag_sets_is_not_passed_over(tag):
    grammar = load_grammar(f"#ABNF 1.0; language en-US; root $r; $r = a {{{tag}}};")
    with pytest.raises(SemanticError, match="a tag cannot set SWI_confidence"):
        grammar.interpret(["a"])
