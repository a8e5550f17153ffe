"""Other people's grammars, unchanged. The expected meanings are worked out from their tags."""

import pytest

from hearline.grammar import load_uri
from hearline.grammar.review import failing_tags, samples
from tests.grammar.support import fetch_file, meaning
from tests.reference import shared

RDC = "tomcat-taglibs-rdc/grammar/"
SREC = "platform_external_srec/grammars/"


def load(path):
    return load_uri(path.as_uri(), fetch=fetch_file)


def test_every_file_loads_and_its_own_sentences_have_meanings():
    paths = [path for path in sorted(shared("grammars/field").rglob("*")) if path.is_file()]
    assert len(paths) >= 35
    for path in paths:
        grammar = load(path)
        assert failing_tags(grammar) == [], path
        assert len(samples(grammar, 10, seed=1)) >= 2, path


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        (RDC + "alphanum.grxml", "a dash oh 7", "A07"),
        (RDC + "cardnumber-dtmf.grxml", "4111111111111111", "4111111111111111"),
        (RDC + "creditcardtype.grxml", "discover card", "discover"),
        (RDC + "date.grxml", "first of september nineteen forty four", "09011944"),
        (RDC + "duration.grxml", "twenty days", "P00Y00M20D"),
        (RDC + "number.grxml", "seventy five point two", "75.2"),
        (RDC + "time.grxml", "eight seventeen p.m.", "0817pm"),
        (RDC + "usstate.grxml", "new mexico", "NM"),
        ("tomcat-taglibs-rdc/musicstore-app/actions.grxml", "add to the cart", "addtocart"),
        (SREC + "boolean.grxml", "yes", {"MEANING": "1"}),
        (SREC + "digits.grxml", "four oh two", {"MEANING": "402"}),
        (SREC + "VoiceDialer.grxml", "dial 9 1 1", {"meaning": "DIAL 911"}),
        (SREC + "lookup.grxml", "lookup wilson at office", {"M_N": "Wilson", "M_P": "office", "M_T": ""}),
        ("pocketsphinx/regression/test.gram", "could you stop stop thanks", "could you stop stop thanks"),
        ("pocketsphinx/regression/test.gram", "stop and start and stop", "stop and start and stop"),
        ("pocketsphinx/regression/right_recursion_53.gram", "what is your name", "WHAT IS YOUR NAME"),
        ("sphinx4/dialog/dialog.gram", "deposit one point five", "deposit one point five"),
        ("unimrcp/data/grammar.srgs", "two", "two"),
    ],
)
def test_meanings(name, text, expected):
    assert meaning(load(shared(f"grammars/field/{name}")), text) == expected


@pytest.mark.parametrize("name", ["commands", "digits", "digit-strings", "orders", "spelling"])
def test_the_xml_and_jsgf_forms_of_a_test_set_take_the_same_sentences(name):
    xml, jsgf = (load(shared(f"speech/{name}/grammar.{form}")) for form in ("grxml", "jsgf"))
    for one, other in ((xml, jsgf), (jsgf, xml)):
        found = samples(one, 10, seed=1)
        assert len(found) == 10
        assert all(other.parse([sample.text]) for sample in found)
