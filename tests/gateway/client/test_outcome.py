import pytest

from hearline.cli.call import describe
from hearline.gateway.client import Outcome, Transcript
from hearline.mrcp.speechrecog.nlsml import Dialect, write_nlsml
from hearline.mrcp.wire.messages import Event, Headers
from hearline.recognizer.results import Candidate, Result
from tests.gateway.client.fake_server import NLSML


def read(cause, body=b"", **headers):
    fields = Headers({"Completion-Cause": cause, **headers})
    return Outcome(Event("RECOGNITION-COMPLETE", 1, "COMPLETE", "c", fields, body)).result


@pytest.mark.parametrize("dialect", [Dialect(), Dialect(namespace=True, confidence_scale=100)])
@pytest.mark.parametrize("mode", ["speech", "dtmf"])
def test_our_nlsml_reads_back(dialect, mode):
    meaning = {"name": "A & <B>", "toppings": ["ham", {"cheese": "é"}], "none": []}
    result = Result(
        "match", (Candidate("a b", meaning, 0.75, "session:x"), Candidate("c", "d", 0.25, "y")), mode
    )
    assert read("000 success", write_nlsml(result, dialect)) == result


def test_another_servers_nlsml():
    assert read("008", b"\r\n" + NLSML + b"\0").candidates == (
        Candidate("one", "1", 0.97, "session:grammar-1"),
    )


@pytest.mark.parametrize(
    ("cause", "body", "status"),
    [
        ("001 no-match", b"", "no-match"),
        ("013 partial-match", b"", "no-match"),
        ("002 no-input-timeout", b"", "no-input"),
        ("000 success", write_nlsml(Result("no-match")), "no-match"),
        ("000 success", b"<result>", "error"),
        ("000 success", NLSML.replace(b"97", b"high"), "error"),
        ("000 success", NLSML.replace(b" 1 ", b"<a>" * 5000 + b"</a>" * 5000), "error"),
        ("", NLSML, "error"),
    ],
    ids=range(8),
)
def test_status(cause, body, status):
    assert read(cause, body).status == status


def test_error_gives_the_servers_reason():
    result = read("006 recognizer-error", **{"Completion-Reason": '"out of \\"memory\\""'})
    assert result.error == '006 recognizer-error: out of "memory"'


def test_a_server_cannot_drive_the_terminal():
    transcript = Transcript()
    transcript.add("SIP", False, b"SIP/2.0 200 \x1b[2JOK\r\nX: \x07\r\n\r\n")
    assert transcript.entries[0].text == "SIP/2.0 200 [2JOK\nX: \n\n"


@pytest.mark.parametrize(("cause", "body"), [("000 success", NLSML), ("001 no-match", b"")])
def test_the_second_pass_is_shown_where_the_server_names_it(cause, body):
    revised = read(cause, body, **{"Vendor-Specific-Parameters": 'a=b; hearline.pass="second"'})
    assert revised.to_json()["pass"] == "second" and "by the second pass" in describe(revised)
    assert read(cause, body).given_by is None and "pass" not in describe(read(cause, body))
