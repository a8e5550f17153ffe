import pytest

from tests.gateway.http.harness import DIGITS, YES_NO, Server, refusal, result

FIELDS = {"grammar": YES_NO, "text": "yes"}


@pytest.mark.parametrize(
    "arguments",
    [
        {"json": FIELDS},
        {"data": FIELDS},
        {"params": FIELDS},
        {"data": {"text": "yes"}, "files": {"grammar": YES_NO.encode()}},
    ],
)
def test_every_kind_of_body(arguments):
    assert result(Server().post("/v1/parse", **arguments))["meaning"] == "<oui é>"


def test_several_grammars_and_keys():
    body = result(Server().parse(grammar=[DIGITS, "builtin:dtmf/digits"], text="1234", mode="dtmf"))
    assert (body["meaning"], body["mode"], body["grammar"]) == ("1234", "dtmf", "builtin:dtmf/digits")


@pytest.mark.parametrize("text", ["maybe", ""])
def test_a_no_match_is_not_an_error(text):
    assert result(Server().parse(text=text))["status"] == "no-match"


@pytest.mark.parametrize("body", ["json", "data"])
def test_pasted_text_is_utf8_whatever_it_declares(body):
    fields = {"grammar": YES_NO.replace("UTF-8", "ISO-8859-1"), "text": "yes"}
    assert result(Server().post("/v1/parse", **{body: fields}))["meaning"] == "<oui é>"


def test_a_huge_grammar_must_come_as_multipart():
    assert "multipart" in refusal(Server().parse(grammar=YES_NO + " " * (8 << 20)), 413)


def test_lexicons_are_not_fetched():
    server = Server()
    result(server.parse(grammar=YES_NO.replace("root", "lexicon <http://ivr.test/a.pls>;\nroot")))
    assert server.network.lookups == []


@pytest.mark.parametrize("script", ['out="\\ud800"', "out=0/0", "out=[1/0]"])
@pytest.mark.parametrize("kind", ["json", "nlsml"])
def test_odd_meanings_can_be_written(script, kind):
    response = Server().parse(grammar=f"#ABNF 1.0;\nroot $r;\n$r = yes {{{script}}};", format=kind)
    assert response.status_code == 200
    if kind == "json":
        response.json(parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("members", "status", "cause"),
    [
        ({"text": 5}, 400, "'text' is wrong"),
        ({"text": "a" * 10_001}, 400, "10000"),
        ({"strict": "yes"}, 400, "'strict' is wrong"),
        ({"grammar": {"uri": DIGITS}}, 400, "list of strings"),
        ({"grammar": []}, 400, "'grammar' is missing"),
        ({"grammar": "#ABNF 1.0;\nroot $r;\n$r = yes {out=absent.x};"}, 422, "absent"),
    ],
)
def test_bad_fields(members, status, cause):
    assert cause in refusal(Server().parse(**members), status)


@pytest.mark.parametrize(
    ("media_type", "body", "status", "cause"),
    [
        ("application/json", b"{", 400, "not valid JSON"),
        ("application/json", b"[" * 99_999, 400, "not valid JSON"),
        ("application/json", b'{"text": "\\ud800"}', 400, "not valid JSON"),
        ("application/json", b"[]", 400, "must be an object"),
        ("application/json", b'{"grammar": "builtin:dtmf/digits"}', 400, "'text' is missing"),
        ("application/x-www-form-urlencoded", b'{"text": "yes"}', 400, "'text' is missing"),
        ("text/xml", b"<a/>", 415, "application/json"),
    ],
    ids=range(7),
)
def test_bad_bodies(media_type, body, status, cause):
    assert cause in refusal(
        Server().post("/v1/parse", content=body, headers={"Content-Type": media_type}), status
    )


def test_the_keys_of_a_grammar_that_also_has_words_match():
    grammar = ";GSL2.0\nMenu:public [ sales dtmf-1 ]"
    assert [result(Server().parse(grammar=grammar, text=text))["mode"] for text in ("sales", "1")] == [
        "speech",
        "dtmf",
    ]
