"""What the readers take, in lenient and in strict mode, and how they say no."""

import pytest

from hearline.grammar import GrammarError, load_grammar
from tests.grammar.support import ABNF_HEADER, abnf, meaning, tree, xml_text

JSGF = "#JSGF V1.0;\ngrammar g;\n"
DTMF = "#ABNF 1.0;\nmode dtmf;\nroot $main;\n"
A = '$main["a"]'

HABITS = {
    "no namespace": (
        '<grammar version="1.0" xml:lang="en" root="main"><rule id="main">a</rule></grammar>',
        "a",
        A,
    ),
    "no language": (xml_text("a", attributes=""), "a", A),
    "late declaration": ('\n <!-- c --><?xml version="1.0"?>' + xml_text("a"), "a", A),
    "hyphens in a comment": (xml_text("<!-- -- --->a"), "a", A),
    "tag attribute": (xml_text('<item tag="hi">a</item>'), "a", '$main["a",{!{hi}!}]'),
    "bare alternative": (xml_text('<one-of><token>a</token><ruleref special="VOID"/></one-of>'), "a", A),
    "lone quote": (xml_text('a"'), "a", A),
    "reference without #": (
        xml_text('<ruleref uri="x"/>', header='<rule id="x">a</rule>'),
        "a",
        '$main[$x["a"]]',
    ),
    "HTML entity": ('<!DOCTYPE grammar SYSTEM "x.dtd">' + xml_text("caf&eacute;"), "café", '$main["café"]'),
    "upper-case mode": (xml_text("1", attributes='mode="DTMF"'), "1", '$main["1"]'),
    "joined keys": (xml_text("12#", attributes='mode="dtmf"'), "1 2 #", '$main["1","2","#"]'),
    "comment first": ("// c\n" + ABNF_HEADER + "$main = a;", "a", A),
    "space in the header": ("#ABNF 1.0 UTF-8 ;\nlanguage en; root $main; $main = a;", "a", A),
    "header without ;": ("#ABNF 1.0\nlanguage en; root $main; $main = a;", "a", A),
    "no header": ("language en; root $main; $main = a;", "a", A),
    "no last ;": (ABNF_HEADER + "$main = a", "a", A),
    "Kleene": (ABNF_HEADER + "$main = b* a+ c?;", "a a", '$main["a","a"]'),
    "root with its rule": ("#ABNF 1.0;\nlanguage en; root $main = a;", "a", A),
    "no root or public rule": ("#ABNF 1.0;\nlanguage en; $main = a; $other = b;", "a", A),
    "bare star key": (DTMF + "$main = * (1)* *;", "*11*", '$main["*","1","1","*"]'),
    "LumenVox value": (ABNF_HEADER + '$main = (a):"x" b:"y";', "a b", '$main["a",{!{"x"}!},"b",{!{"y"}!}]'),
    "nested braces": (ABNF_HEADER + "$main = a {out={x:1};};", "a", '$main["a",{!{out={x:1};}!}]'),
    "hyphen in a name": (ABNF_HEADER + "$main = $x-y; $x-y = a;", "a", '$main[$x-y["a"]]'),
    "JSGF without a name": ("#JSGF V1.0;\npublic <main> = a;", "a", A),
    "JSGF locale": ("#JSGF V1.0 en_US;\ngrammar g; public <main> = a;", "a", A),
    "JSGF garbage": (JSGF + "public <main> = <GARBAGE> a;", "um a", '$main[$GARBAGE[],"a"]'),
}


@pytest.mark.parametrize(("source", "text", "expected"), HABITS.values(), ids=HABITS)
def test_a_habit_is_taken_with_a_warning_and_refused_when_strict(source, text, expected):
    grammar = load_grammar(source)
    assert tree(grammar, text) == expected
    assert len(grammar.warnings) >= 1
    with pytest.raises(GrammarError):
        load_grammar(source, strict=True)


@pytest.mark.parametrize(
    ("source", "line", "cause"),
    [
        (xml_text("\n<item>a\n</itme>"), 4, "not well-formed: mismatched tag"),
        (xml_text("\n<itme>a</itme>"), 3, "'itme' is not allowed inside <rule>"),
        (xml_text('\n\n<ruleref uri="#nowhere"/>'), 4, "'nowhere' is not defined"),
        (xml_text('<item repeat="3-1">a</item>'), 2, "larger number first"),
        (xml_text('<item repeat="many">a</item>'), 2, "a repeat must look like"),
        (xml_text('<item repeat="0-1" repeat-prob="2">a</item>'), 2, "from 0 to 1"),
        (xml_text('<one-of><item weight="-1">a</item></one-of>'), 2, "a weight must be a number"),
        (xml_text('<one-of><item weight="nan">a</item></one-of>'), 2, "a weight must be a number"),
        (xml_text("<one-of>\na\n<item>b</item></one-of>"), 3, "'a' is not allowed in <one-of>"),
        (xml_text("<ruleref/>"), 2, "either uri or special"),
        (xml_text("one", attributes='mode="dtmf"'), 2, "'one' is not a key"),
        (ABNF_HEADER + "$main = a\n$other = b;", 5, "is a ; missing?"),
        (ABNF_HEADER + "$main = (a |\n b;", 5, "close the bracket on line 4"),
        (ABNF_HEADER + "$main = a | | b;", 4, "alternative is empty"),
        (ABNF_HEADER + "/* c\n */ $main = a {x;", 5, "a tag is never closed"),
        (ABNF_HEADER + "$main = a;\n$main = b;", 5, "defined twice, first on line 4"),
        (JSGF + "public <a> = b\n <c>;", 4, "'c' is not defined"),
        (JSGF + 'public <a> = "b;', 3, "quoted token is never closed"),
        ("#BNF+EM V1.1;\n!start <a>;", 1, "Vocon BNF, which is not supported"),
        ("<speech-context><phrase>a</phrase></speech-context>", 1, "speech-context hints"),
        ("<html><body>Not found</body></html>", 1, "an HTML page"),
        (b"\x7fSWI\x01\x00\x00\x02", 1, "binary data"),
        ("yes or no", 1, "not a grammar"),
        (" \n", None, "empty"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(source, line, cause):
    with pytest.raises(GrammarError) as caught:
        load_grammar(source, uri="menu")
    assert (caught.value.uri, caught.value.line) == ("menu", line)
    assert cause in caught.value.cause


FORMS = {
    "xml": '<?xml version="1.0" encoding="%s"?>\n' + xml_text("crème\nbrûlée<tag>// c\nout='é\u2019';</tag>"),
    "abnf": "#ABNF 1.0 %s;\nlanguage fr; root $main; // c\n$main = crème\nbrûlée {// c\nout='é\u2019';};",
    "jsgf": "#JSGF V1.0 %s;\ngrammar g; // c\npublic <main> = crème\nbrûlée {é\u2019};",
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("declared", "actual"),
    [
        *((name, name) for name in ("UTF-8", "UTF-16", "UTF-32", "windows-1252", "macintosh", "GB18030")),
        *(("UTF-8", actual) for actual in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32-le", "cp1252")),
        ("ISO8859-1", "cp1252"),
        ("ISO-8859-1", "utf-8"),
        ("UTF-16", "utf-8"),
        ("UTF8", "utf-8"),
    ],
)
def test_any_encoding_and_line_end_give_the_same_result(form, declared, actual):
    for line_end in ("\n", "\r\n", "\r"):
        grammar = load_grammar((FORMS[form] % declared).replace("\n", line_end).encode(actual))
        assert meaning(grammar, "crème brûlée") == "é\u2019"


def test_the_charset_of_the_media_type_is_used_where_none_is_declared():
    grammar = load_grammar(xml_text("да").encode("koi8-r"), media_type="application/srgs+xml; charset=KOI8-R")
    assert meaning(grammar, "ДА") == "да"


@pytest.mark.parametrize("label", ["klingon", "punycode", "hex"])
def test_an_unknown_encoding_is_named(label):
    with pytest.raises(GrammarError, match=f"the encoding '{label}' is not known"):
        load_grammar(f"#ABNF 1.0 {label};\n$a = é;".encode("latin-1"))


def test_dtds_and_external_entities_are_never_loaded(tmp_path):
    secret = tmp_path / "secret"
    secret.write_text('<!ENTITY e "leak">')
    doctype = f'<!DOCTYPE grammar SYSTEM "{secret.as_uri()}">'
    assert meaning(load_grammar(doctype + xml_text("a")), "a") == "a"
    with pytest.raises(GrammarError, match="DTDs are never loaded"):
        load_grammar(doctype + xml_text("&e;"))
    with pytest.raises(GrammarError, match="external entity"):
        load_grammar(f'<!DOCTYPE grammar [<!ENTITY e SYSTEM "{secret.as_uri()}">]>' + xml_text("&e;"))


def test_internal_entities_and_prefixed_elements():
    source = (
        '<!DOCTYPE s:grammar [<!ENTITY co "AT&amp;T">]>'
        '<s:grammar xmlns:s="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en" root="main">'
        '<s:rule id="main"><s:item>call &co;</s:item></s:rule></s:grammar>\0'
    )
    assert meaning(load_grammar(source, strict=True), "call at&t") == "call AT&T"


def test_without_a_root_every_public_rule_is_active():
    grammar = load_grammar("#ABNF 1.0;\nlanguage en; public $x = a; public $y = b; $z = c;", strict=True)
    assert [tree(grammar, text) for text in "abc"] == ['$x["a"]', '$y["b"]', None]


def test_jsgf_operators():
    source = JSGF + r'public <m> = (/2f/ a {x\}} | /0/ b | /1e1/ "c \"d")+ and/or e {y}*;'
    grammar = load_grammar(source, strict=True)
    assert tree(grammar, 'a c "d and/or e e') == '$m["a",{!{x}}!},"c "d","and/or","e",{!{y}!},"e",{!{y}!}]'
    assert tree(grammar, "b and/or") is None
    assert load_grammar("#JSGF V1.0 UTF-8 de_DE;\ngrammar g; public <m> = ja;").language == "de-DE"


@pytest.mark.parametrize(
    "written", ["<semantics/1.0>", '"semantics/1.0"', '<"semantics/1.0">', "&lt;semantics/1.0&gt;"]
)
def test_tag_format_and_header_tags_reach_the_scripts(written):
    grammar = abnf(f"tag-format {written}; {{var n = 2;}}; $main = a {{out = n * 3;}};")
    assert grammar.parse(["a"]).origin.tag_format == "semantics/1.0"
    assert meaning(grammar, "a") == 6
