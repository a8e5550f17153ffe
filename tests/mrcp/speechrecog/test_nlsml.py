from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.grammar import activate, load_uri
from hearline.mrcp.speechrecog.nlsml import Dialect, write_nlsml
from hearline.recognizer.interpretation_text import interpret_text
from hearline.recognizer.results import Candidate, Result


def written(meaning, text="to Boston", confidence=0.874, **dialect):
    return write_nlsml(
        Result("match", (Candidate(text, meaning, confidence, "session:g"),)), Dialect(**dialect)
    )


def test_the_default_dialect():
    assert written({"city": "BOS"}) == (
        b'<?xml version="1.0" encoding="UTF-8"?><result grammar="session:g">'
        b'<interpretation grammar="session:g" confidence="0.87"><instance><city>BOS</city></instance>'
        b'<input mode="speech" confidence="0.87">to Boston</input></interpretation></result>'
    )


def test_confidence_on_the_old_scale():
    assert b'confidence="87"' in written("x", confidence_scale=100)
    assert b'confidence="0"' in written("x", confidence=0.01, confidence_scale=100)


def test_a_grammars_own_swi_meaning_wins():
    instance = ElementTree.fromstring(written({"SWI_meaning": "BOS", "n": 1}, swi_keys=True)).find(
        "*/instance"
    )
    assert {child.tag: child.text for child in instance} == {
        "SWI_meaning": "BOS",
        "SWI_literal": "to Boston",
        "SWI_grammarName": "session:g",
        "n": "1",
    }


@pytest.mark.parametrize("charset", ["UTF-8", "ISO-8859-1", "US-ASCII"])
@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    text=st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn"])),
    odd=st.text(st.characters(max_codepoint=0x500)),
)
def test_any_text_stays_text(charset, text, odd):
    result = Result("match", (Candidate(text, text, 1, text), Candidate(odd, {odd: [odd]}, 1, odd)))
    first, _ = ElementTree.fromstring(write_nlsml(result, charset=charset))
    assert [first.get("grammar"), first.findtext("input"), first.findtext("instance")] == [text] * 3


def test_a_builtins_keys_come_with_the_swi_keys():
    result = interpret_text(activate("date", load_uri("builtin:dtmf/date")), "19760704")
    assert b"<instance>19760704</instance>" in write_nlsml(result)
    instance = ElementTree.fromstring(write_nlsml(result, Dialect(swi_keys=True))).find("*/instance")
    assert [instance.findtext(key) for key in ("SWI_meaning", "MEANING", "MONTH")] == ["19760704"] * 2 + [
        "07"
    ]
