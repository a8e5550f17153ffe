"""What Nuance, Microsoft and Sphinx add to the standards, and what cannot safely be ignored."""

import pytest

from hearline.grammar import GrammarError, GrammarLoadError, activate, load_grammar, load_uri
from tests.grammar.support import Site, abnf, graph_sentences, meaning, xml_text
from tests.recognizer.pronunciation.shipped import pronouncer

HOME = "http://ivr.test/"
DICTIONARY = """<lexicon xml:lang="en-us" alphabet="application/sampa;localization=nuance">
<entry key="Xq"><definition value="sev@n"/><definition value="eYt"/></entry></lexicon>"""


def xml(body, header="", attributes='xml:lang="en-US"', **options):
    return load_grammar(xml_text(body, header=header, attributes=attributes), **options)


def sentences(grammar):
    return set(graph_sentences(grammar.word_graph(), 4))


def sounds(grammar):
    tokens = grammar.word_graph().tokens
    said = pronouncer().pronounce(tokens, grammar.lexicons)
    return {" ".join(way): token for token, ways in zip(tokens, said, strict=True) for way in ways}


@pytest.mark.parametrize(
    ("number", "counts"),
    [("optional", {0, 1}), ("?", {0, 1}), ("0+", {0, 1, 2, 3}), ("2+", {2, 3}), ("2", {2}), ("1-2", {1, 2})],
)
def test_count(number, counts):
    grammar = xml(f'a <count number="{number}"><item>b</item></count>')
    assert {sentence.count("b") for sentence in sentences(grammar)} == counts


def test_sounds_that_are_not_words_leave_no_text():
    grammar = xml('<item repeat="0-1">@hes@</item> four @noise@ two @reject@')
    assert meaning(grammar, "um four two or so") == meaning(grammar, "four two") == "four two"
    assert grammar.interpret([sounds(grammar)["AH M"], "four", "two"]).text == "four two"
    with pytest.raises(GrammarError, match="'@door@' names no known sound"):
        sounds(xml("four @door@"))


def test_typed_words_match_a_token_with_underscores():
    grammar = abnf("$main = twenty_one {21} | twenty {20};")
    assert [meaning(grammar, text) for text in ("twenty one", "Twenty_one", "twenty")] == ["21", "21", "20"]
    assert tuple(grammar.match(["twenty"])) == (True, True)


def test_fillers_take_only_what_nothing_else_can():
    rules = "$main = $SWI_filler<0-> $date {out = rules.date}; $SWI_filler = on | may; $date = [may] third;"
    assert meaning(abnf(rules), "on may third") == "may third"


def test_a_parameter_grammar_adds_nothing_to_listen_for():
    source = (
        '<SWIparameter><parameter name="swirec_barge_in_mode"><value>1</value></parameter></SWIparameter>'
    )
    grammar = load_grammar(source)
    assert activate("tuning", grammar) == ()
    assert [each.cause for each in grammar.warnings] == ["the parameter 'swirec_barge_in_mode' has no effect"]
    with pytest.raises(GrammarError, match="a parameter grammar, which has no rules"):
        abnf(f"$main = $<{HOME}p>;", fetch=Site({f"{HOME}p": source}))


def parameter_grammar(**values):
    each = (
        f'<parameter name="{name}">\n<value>{value}</value>\n</parameter>' for name, value in values.items()
    )
    return f"<SWIparameter>{''.join(each)}</SWIparameter>"


@pytest.mark.parametrize("name", ["confidencelevel", "termchar", "swirec_fsm_grammar"])
def test_a_parameter_that_would_change_the_answer_is_refused(name):
    with pytest.raises(GrammarError, match=f"'{name}' is not supported"):
        load_grammar(parameter_grammar(**{name: 9}))
    with pytest.raises(GrammarError, match=f"'{name}' is not supported"):
        xml("yes", f'<meta name="{name}" content="9"/>')


@pytest.mark.parametrize("name", ["swirec_magic_word_conf_thresh", "secure_contxt"])
def test_an_unknown_parameter_is_refused_but_a_meta_may_have_any_name(name):
    with pytest.raises(GrammarError, match=f"'{name}' is not supported"):
        load_grammar(parameter_grammar(**{name: 1}))
    assert not xml("yes", f'<meta name="{name}" content="1"/>').warnings


def test_the_parameters_that_are_honoured():
    grammar = load_grammar(parameter_grammar(secure_context=1, incompletetimeout=2500, timeout="9s"))
    assert grammar.parameters.confidential and not grammar.warnings
    assert grammar.parameters.timeouts == {"speech_incomplete_timeout": 2.5, "no_input_timeout": 9}
    assert not load_grammar(parameter_grammar(secure_context="open")).parameters.confidential
    with pytest.raises(GrammarError, match="timeout must be a time in milliseconds"):
        load_grammar(parameter_grammar(timeout="long"))


@pytest.mark.parametrize("header", ['<lexicon uri="d"/>', '<meta name="swirec_user_dict_name" content="d"/>'])
def test_a_nuance_user_dictionary(header):
    grammar = xml("Xq", header, uri=HOME, fetch=Site({f"{HOME}d": DICTIONARY}))
    assert sounds(grammar) == {"S EH V AH N": "Xq", "EY T": "Xq"}


def test_a_missing_user_dictionary_fails_where_a_word_may_need_it():
    header = '<meta name="swirec_user_dict_name" content="gone"/>'
    assert sounds(xml("@hes@ two oclock", header))["T UW"] == "two"
    with pytest.raises(GrammarLoadError, match=r"'Xq' may need the user dictionary: .*404"):
        sounds(xml("two Xq", header, uri=HOME, fetch=Site({})))


@pytest.mark.parametrize(
    ("declared", "pron"),
    [
        ('sapi:alphabet="x-microsoft-ups"', "TH R I;S EH V AX N"),
        ('sapi:alphabet="ipa"', "θɹi; sɛvən"),
        ("", "th r iy 1;s eh v ax n"),
    ],
)
def test_sapi_pron(declared, pron):
    grammar = xml(f'<token sapi:pron="{pron}">slot_a</token>', attributes=f'xml:lang="en-US" {declared}')
    assert sounds(grammar) == {"TH R IY": "slot_a", "S EH V AH N": "slot_a"}


def test_a_bad_sapi_pron_is_named_by_its_line():
    with pytest.raises(GrammarError, match="line 4: in the phoneme 'S QQ'"):
        sounds(xml('<token sapi:pron="S I">a</token>\n\n<token sapi:pron="S QQ">b</token>'))


def test_one_spelling_with_several_sounds_keeps_its_meanings_apart():
    grammar = xml(
        '<one-of><item><token sapi:pron="S I">key</token><tag>1</tag></item><item>key<tag>2</tag></item>'
        '<item><token sapi:pron="K EI" sapi:display="Quay 3">key</token><tag>3</tag></item></one-of>'
    )
    found = {sound: grammar.interpret([token]) for sound, token in sounds(grammar).items()}
    assert {sound: (each.text, each.meaning) for sound, each in found.items()} == {
        "S IY": ("key", "1"),
        "K IY": ("key", "2"),
        "K EY": ("Quay 3", "3"),
    }


@pytest.mark.parametrize(
    ("match", "expected"),
    [
        ("subsequence", "x|the|y|x the|the y|x the y"),
        ("subsequence-content-required", "x|y|x the|the y|x the y"),
        ("ordered-subset", "x|the|y|x the|the y|x y|x the y"),
        ("ordered-subset-content-required", "x|y|x the|the y|x y|x the y"),
    ],
)
def test_sapi_subset(match, expected):
    namespace = 'xml:lang="en-US" xmlns:ms="http://schemas.microsoft.com/Speech/2002/06/SRGSExtensions"'
    grammar = xml(f'<ms:subset ms:match="{match}">x the y</ms:subset>', attributes=namespace)
    assert sentences(grammar) == set(expected.split("|"))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("open /4/ sesame", {"open sesame"}),
        ("open (door | )", {"open door", "open"}),
        ("(| a | | b) c", {"c", "a c", "b c"}),
    ],
)
def test_what_sphinx_takes_in_jsgf(rule, expected):
    source = f"#JSGF V1.0; grammar g; public <r> = {rule};"
    assert sentences(load_grammar(source)) == expected
    with pytest.raises(GrammarError):
        load_grammar(source, strict=True)


@pytest.mark.parametrize(
    ("body", "header", "cause"),
    [
        ("open <x:b>the door</x:b>", "", "'x:b' is not an SRGS element"),
        ('open <b xmlns="urn:x"><i>the</i></b>', "", "'b' is not an SRGS element"),
        ('open <x:if><ruleref special="NULL"/></x:if>', "", "'x:if' is not an SRGS element"),
        ("note <sapi:dictation/>", "", "'sapi:dictation' is not an SRGS element"),
        ("a", '<xi:include href="more.xml"/>', "'xi:include' is not an SRGS element"),
        ('<item repeats="0-1">a</item>', "", "'repeats' on <item>, and to ignore it"),
        ('<item optional="true">a</item>', "", "'optional' on <item>, and to ignore it"),
        ("a", '<lexicon src="names.pls"/>', "neither a uri nor"),
        ('<sapi:subset sapi:match="any">a</sapi:subset>', "", "sapi:match must be"),
        (f"<sapi:subset>{'a ' * 61}</sapi:subset>", "", "subset limit"),
    ],
)
def test_what_would_change_the_answer_is_refused(body, header, cause):
    with pytest.raises(GrammarError, match=cause):
        xml(body, header)


def test_what_changes_nothing_is_a_warning():
    grammar = xml('<item id="first">a</item> <x:mark/> b', "<x:author>Sales</x:author>")
    assert (sentences(grammar), len(grammar.warnings)) == ({"a b"}, 3)


@pytest.mark.parametrize(
    "content",
    [
        "<hunter2>x</hunter2>",
        '<!DOCTYPE a [<!ENTITY hunter2 "&hunter2x;">]><a/>',
        "root /var/www;\npassword hunter2;",
        "$password = $hunter2;",
        "$user = admin;\nhunter2 = 1;",
        "<password> = <hunter2>;",
        "[database]\nhunter2=1",
        '[{"hunter2": 1}]',
        "hunter2",
    ],
)
def test_an_error_does_not_quote_what_is_not_a_grammar(content):
    with pytest.raises(GrammarError) as caught:
        load_uri(f"{HOME}x", fetch=Site({f"{HOME}x": content}))
    assert "hunter2" not in str(caught.value)


def test_an_error_does_not_show_a_password_or_a_query():
    with pytest.raises(GrammarError) as caught:
        abnf("$main = $<http://u:hunter2@ivr.test/b?k=a hunter2>;", uri=f"{HOME}a?k=hunter2", fetch=Site({}))
    assert "hunter2" not in str(caught.value)
    assert "ivr.test/b" in str(caught.value)
