"""Results as NLSML (RFC 6787 section 9.6).

No white space is added: clients hand it on as part of the value, and some cut a result at 1,000 characters.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from hearline.grammar.semantics.instance import instance_attributes, instance_xml
from hearline.recognizer.results import Candidate, Result

if TYPE_CHECKING:
    from hearline.recognizer.enrollment.consistency import Verdict

NAMESPACE = "urn:ietf:params:xml:ns:mrcpv2"
MEDIA_TYPES = ("application/nlsml+xml", "application/x-nlsml")

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
_NON_ASCII_MARKUP = re.compile(r"<[^<>\x80-\U0010ffff]*[^\x00-\x7f]")


@dataclass(frozen=True)
class Dialect:
    """The defaults suit clients that are built on UniMRCP."""

    media_type: Literal["application/nlsml+xml", "application/x-nlsml"] = "application/nlsml+xml"
    """Or `application/x-nlsml`."""
    namespace: bool = False
    """Add the RFC's `xmlns`. UniMRCP would then turn `<city>` into `<ns1:city>`."""
    speech_mode: Literal["speech", "voice"] = "speech"
    """Or `voice`, which Cisco's contact centres are reported to need."""
    confidence_scale: Literal[1, 100] = 1
    """Or 100."""
    swi_keys: bool = False
    """Add Nuance's `SWI_meaning`, `SWI_literal`, `SWI_grammarName` and a builtin's keys."""
    body_without_match: bool = False
    """Send `<nomatch/>` and `<noinput/>`. FreeSWITCH scripts then cannot see the cause."""


def write_nlsml(result: Result, dialect: Dialect = Dialect(), charset: str = "UTF-8") -> bytes:
    """Every interpretation has <instance> and <input>: Asterisk's res_speech loops for ever without them."""
    mode = dialect.speech_mode if result.mode == "speech" else "dtmf"
    if result.candidates:
        # UniMRCP does not pass the result's grammar down to its interpretations, so both name it.
        attributes = f' grammar="{_text(result.candidates[0].grammar)}"'
        content = "".join(_interpretation(candidate, mode, dialect) for candidate in result.candidates)
        return _document(attributes, content, dialect, charset)
    if result.status == "no-input":
        return _document("", _without_meaning("<input><noinput/></input>"), dialect, charset)
    return _document("", _without_meaning(f'<input mode="{mode}"><nomatch/></input>'), dialect, charset)


def write_input_only(text: str, is_dtmf: bool, dialect: Dialect, charset: str = "UTF-8") -> bytes:
    """The result of cause 012: what was heard, with no meaning."""
    mode = "dtmf" if is_dtmf else dialect.speech_mode
    return _document("", _without_meaning(f'<input mode="{mode}">{_text(text)}</input>'), dialect, charset)


def write_enrollment(
    verdict: "Verdict", uri: str, matched: Result | None, dialect: Dialect, charset: str = "UTF-8"
) -> bytes:
    """Section 9.7, after the interpretations if the utterance also matched a grammar."""
    elements = {
        "num-clashes": str(len(verdict.clashes)),
        "num-good-repetitions": str(len(verdict.enrollment.good)),
        "num-repetitions-still-needed": str(verdict.enrollment.still_needed),
        "consistency-status": verdict.consistency,
        "clash-phrase-ids": _items(verdict.clashes),
        "transcriptions": _items([verdict.repetition.speech.phones]),
        # The schema of section 16.2 has text here, though the example in 9.14 has elements.
        "confusable-phrases": _items(verdict.confusable),
    }
    candidates = matched.candidates if matched else ()
    meanings = "".join(_interpretation(each, dialect.speech_mode, dialect) for each in candidates)
    content = "".join(f"<{name}>{value}</{name}>" for name, value in elements.items() if value)
    attributes = f' grammar="{_text(candidates[0].grammar if candidates else uri)}"'
    return _document(
        attributes, f"{meanings}<enrollment-result>{content}</enrollment-result>", dialect, charset
    )


def _items(texts: Sequence[str]) -> str:
    return "".join(f"<item>{_text(text)}</item>" for text in texts if text)


def _without_meaning(input_element: str) -> str:
    return f"<interpretation><instance/>{input_element}</interpretation>"


def _interpretation(candidate: Candidate, mode: str, dialect: Dialect) -> str:
    bounded = min(1.0, max(0.0, candidate.confidence))
    confidence = f"{bounded:.2f}" if dialect.confidence_scale == 1 else f"{bounded * 100:.0f}"
    if confidence == "1":  # UniMRCP would take it for certainty.
        confidence = "0"
    meaning = _with_swi_keys(candidate) if dialect.swi_keys else _without_swi_keys(candidate)
    return (
        f'<interpretation grammar="{_text(candidate.grammar)}" confidence="{confidence}">'
        f"<instance{instance_attributes(meaning)}>{instance_xml(meaning)}</instance>"
        f'<input mode="{mode}" confidence="{confidence}">{_text(candidate.text)}</input>'
        "</interpretation>"
    )


def _with_swi_keys(candidate: Candidate) -> object:
    meaning = candidate.meaning
    slots = meaning if isinstance(meaning, dict) else dict(candidate.slots)
    return {
        "SWI_meaning": meaning,
        "SWI_literal": candidate.text,
        "SWI_grammarName": candidate.grammar,
    } | slots


def _without_swi_keys(candidate: Candidate) -> object:
    """A meaning that is only SWI_meaning becomes its value, which UniMRCP would otherwise delete."""
    meaning = candidate.meaning
    if isinstance(meaning, dict) and "SWI_meaning" in meaning and all(k.startswith("SWI_") for k in meaning):
        return meaning["SWI_meaning"]
    return meaning


def _document(attributes: str, content: str, dialect: Dialect, charset: str) -> bytes:
    namespace = f' xmlns="{NAMESPACE}"' if dialect.namespace else ""
    root = f"<result{namespace}{attributes}>{content}</result>"
    if charset != "UTF-8" and _NON_ASCII_MARKUP.search(root):
        charset = "UTF-8"  # a name cannot be written with character references
    return f'<?xml version="1.0" encoding="{charset}"?>{root}'.encode(charset, "xmlcharrefreplace")


def _text(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text).translate(_ESCAPES)
