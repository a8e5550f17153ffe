import gzip
import zlib

import pytest

from hearline.grammar import Document
from hearline.mrcp.speechrecog.actions import Report
from tests.mrcp.harness import PIN, YES_NO, Call, abnf, cause, grammar_of, instances, reason, srgs

MULTIPART = 'multipart/mixed; boundary="break"'


def multipart(*parts):
    return (
        "preamble\r\n"
        + "".join(f"--break\r\n{head}\r\n\r\n{body}\r\n" for head, body in parts)
        + "--break--\r\nend"
    )


def result_of(call, text):
    call.say(text)
    return call.completes_after(0.5)


def active(call):
    return [(grammar.name, grammar.weight) for grammar in call.prepared[-1]]


def test_an_inline_grammar_of_recognize_stays_defined():
    call = Call()
    call.recognize(srgs("a"), Content_Type="application/srgs+xml", Content_Id="<g@form>")
    assert grammar_of(result_of(call, "a")) == "session:g@form"
    assert call.recognize("session:g%40form").status == 200


def test_a_uri_list_keeps_its_order_and_resolves_against_content_base():
    call = Call()
    call.define("a", abnf("yes"))
    call.recognize(f"# comment\r\nsession:a\n\nyes-no.gram\r\n{PIN}", Content_Base="http://grammars.test/")
    assert [name for name, _ in active(call)] == ["session:a", "yes-no.gram", PIN]
    assert grammar_of(result_of(call, "yes")) == "session:a"


def test_a_grammar_ref_list_has_weights():
    call = Call()
    call.recognize(f'<{YES_NO}>;weight="0.85"\r\n<{PIN}>\r\n', Content_Type="text/grammar-ref-list")
    assert active(call) == [(YES_NO, 0.85), (PIN, 1.0)]


def test_multipart_mixes_lists_and_inline_grammars():
    call = Call()
    body = multipart(
        ("Content-Type: text/uri-list", YES_NO),
        ("Content-Type:application/srgs+xml\r\nContent-ID:<b>", srgs("b")),
    )
    assert call.define("both", body, Content_Type=MULTIPART).status == 200
    for name in ("session:b", "session:both"):
        call.recognize(name)
        assert grammar_of(result_of(call, "b")) == name
    call.recognize(body, Content_Type=MULTIPART)
    assert [name for name, _ in active(call)] == [YES_NO, "session:b"]


@pytest.mark.parametrize("header", ["Content_Base", "Content_Location"])
def test_an_inline_grammars_references_resolve_against_its_headers(header):
    call = Call()
    call.recognize(abnf("$<yes-no.gram> please"), **{header: "http://grammars.test/main.gram"})
    assert cause(result_of(call, "yes please")) == "000 success"


@pytest.mark.parametrize("definition", [abnf("yes | no"), YES_NO, "builtin:grammar/boolean"])
def test_a_grammar_can_refer_to_a_defined_one(definition):
    call = Call()
    call.define("answer", definition)
    call.recognize(abnf("$<session:answer> {out = 'said ' + rules.latest()}"))
    assert instances(result_of(call, "yes")) in (["said yes"], ["said true"])


def test_a_session_uri_can_name_a_rule():
    call = Call()
    call.define("g", abnf("a") + "public $other = b;")
    call.recognize("session:g#other")
    assert grammar_of(result_of(call, "b")) == "session:g#other"


def test_a_name_can_be_redefined_and_freed_and_a_failure_keeps_the_old():
    call = Call()
    call.define("g", abnf("old"))
    call.define("g", abnf("new"))
    assert call.define("g", abnf("(")).status == 407
    call.recognize("session:g")
    assert instances(result_of(call, "new")) == ["new"]
    assert call.send("DEFINE-GRAMMAR", Content_Id="g").status == 200
    assert cause(call.recognize("session:g")) == "004 grammar-load-failure"


def test_a_stray_content_id_on_a_list_does_not_redefine_it():
    call = Call()
    call.define("g", abnf("a"))
    call.recognize(PIN, Content_Id="g")
    call.send("STOP")
    call.recognize("session:g")
    assert instances(result_of(call, "a")) == ["a"]


@pytest.mark.parametrize(("encoding", "compress"), [("gzip", gzip.compress), ("deflate", zlib.compress)])
def test_content_encoding(encoding, compress):
    call = Call(max_decoded_bytes=1000)
    assert call.define("g", compress(srgs("a").encode()), Content_Encoding=encoding).status == 200
    assert "over 1000 bytes" in reason(call.define("g", compress(b" " * 10**6), Content_Encoding=encoding))
    assert "cut short" in reason(
        call.define("g", compress(srgs("a").encode())[:-20], Content_Encoding=encoding)
    )


def test_the_charset_of_content_type():
    call = Call()
    call.recognize(srgs("café").encode("latin-1"), Content_Type="application/srgs+xml; charset=ISO-8859-1")
    assert instances(result_of(call, "café")) == ["café"]


def test_a_failed_fetch_names_the_uri_and_the_status():
    refused = Call().recognize(abnf("$<http://grammars.test/gone>"))
    assert (refused.status, cause(refused)) == (407, "004 grammar-load-failure")
    assert (refused.headers.get("Failed-URI"), refused.headers.get("Failed-URI-Cause")) == (
        "http://grammars.test/gone",
        "404",
    )


@pytest.mark.parametrize(
    ("body", "headers", "expected", "words"),
    [
        ("", {}, "004", "names no grammar"),
        ("session:nothing", {}, "004", "DEFINE-GRAMMAR"),
        (f"<{YES_NO}>;weight=-1", {}, "004", "weight"),
        (f"<{YES_NO}>;weight=nan", {}, "004", "weight"),
        ("http://[", {"Content_Base": YES_NO}, "004", "not a valid URI"),
        (f"{PIN}\n" * 257, {}, "004", "at most 256"),
        ("x", {"Content_Type": "multipart/mixed"}, "004", "boundary"),
        ("x", {"Content_Type": MULTIPART}, "004", "boundary"),
        ("--break\n" * 600, {"Content_Type": MULTIPART}, "004", "parts"),
        ("x", {"Content_Encoding": "br"}, "004", "Content-Encoding br"),
        ("x", {"Content_Type": "text/uri-list;charset=punycode"}, "004", "charset"),
        (";GSL2.0\nA [yes no", {"Content_Type": "application/x-nuance-gsl"}, "005", "never closed"),
        ("builtin:dtmf/digits?lenght=4", {}, "005", "did you mean length"),
        (YES_NO, {"Speech_Language": "fr-FR"}, "010", "fr-FR"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_body_gets_its_cause_and_the_channel_goes_on(body, headers, expected, words):
    call = Call()
    refused = call.recognize(body, **headers)
    assert (refused.status, refused.state, cause(refused)[:3]) == (407, "COMPLETE", expected)
    assert words in reason(refused)
    assert call.recognize().state == "IN-PROGRESS"


def test_define_grammar_needs_a_name():
    assert cause(Call().send("DEFINE-GRAMMAR", abnf("a"))) == "016 grammar-definition-failure"


@pytest.mark.parametrize(
    "limit", [{"max_defined_grammars": 2}, {"max_defined_bytes": 2 * len(abnf("a")) + 10}]
)
def test_defined_grammars_have_limits_and_freeing_makes_room(limit):
    call = Call(**limit)
    assert [cause(call.define(name, abnf("a")))[:3] for name in "abbc"] == ["000", "000", "000", "016"]
    call.send("DEFINE-GRAMMAR", Content_Id="a")
    assert call.define("c", abnf("a")).status == 200


def test_fetch_timeout_and_cache_control_reach_the_fetch():
    call = Call()
    call.send("SET-PARAMS", Fetch_Timeout=2500, Cache_Control="max-age=60")
    call.define("g", YES_NO, Cache_Control="max-stale, min-fresh=5")
    options = call.fetches[-1][1]
    assert (options.timeout, options.cache_control) == (2.5, "max-stale, min-fresh=5")


def test_cookies_go_both_ways():
    def page(options):
        options.cookies.store(YES_NO, "visit=2; Max-Age=60")
        return Document(abnf("yes").encode(), YES_NO)

    call = Call()
    call.site[YES_NO] = page
    defined = call.define(
        "g", YES_NO, Set_Cookie="id=7; Domain=grammars.test; Path=/, other=1; Domain=else.test"
    )
    assert call.fetches[0][2] == "id=7"
    assert defined.headers.get_all("Set-Cookie") == ["visit=2; Domain=grammars.test; Path=/; Max-Age=60"]
    assert len(call.send("GET-PARAMS", Set_Cookie="").headers.get_all("Set-Cookie")) == 3


@pytest.mark.parametrize("resource", ["speechrecog", "dtmfrecog"])
def test_the_keys_of_a_gsl_grammar_beside_a_parameter_grammar(resource):
    call = Call(resource)
    call.define("menu", ";GSL2.0 [[sales dtmf-1] {return(sales)}]", Content_Type="application/x-nuance-gsl")
    call.define("tuning", "<SWIparameter/>", Content_Type="application/x-swi-parameter")
    assert call.recognize("session:menu\nsession:tuning", DTMF_Term_Timeout=0).status == 200
    call.press("1")
    assert instances(call.completions[-1]) == ["sales"]


def parameter_call(name, value):
    call = Call()
    source = f'<SWIparameter><parameter name="{name}"><value>{value}</value></parameter></SWIparameter>'
    call.define("set", source, Content_Type="application/x-swi-parameter")
    return call


@pytest.mark.parametrize(
    ("asked", "headers", "seconds"), [(9000, {}, 9), (1000, {}, 7), (9000, {"No_Input_Timeout": 2000}, 2)]
)
def test_a_parameter_grammar_lengthens_a_timeout_that_the_client_left_alone(asked, headers, seconds):
    call = parameter_call("timeout", asked)
    call.recognize(f"{YES_NO}\nsession:set", **headers)
    call.wait(seconds - 0.2)
    assert not call.completions
    call.wait(0.4)
    assert len(call.completions) == 1


def test_a_secure_context_lasts_while_its_grammar_is_active():
    call = parameter_call("secure_context", 1)
    for grammars in (f"{YES_NO}\nsession:set", YES_NO):
        call.recognize(grammars)
        call.say("yes")
        call.wait(1)
        call.send("INTERPRET", grammars, Content_Type="text/uri-list", Interpret_Text="yes")
    reports = [each for each in call.actions if isinstance(each, Report)]
    assert [each.result.status for each in reports] == ["match"] * 4
    assert [each.confidential for each in reports] == [True, True, False, False]
