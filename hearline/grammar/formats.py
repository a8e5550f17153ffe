"""Tells the formats apart by content, since clients and file names get the type wrong."""

import re

from hearline.grammar import limits
from hearline.grammar.abnf import read_abnf
from hearline.grammar.encoding import decode
from hearline.grammar.errors import GrammarError
from hearline.grammar.jsgf import read_jsgf
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.srgs_xml import read_xml

_PREAMBLE = re.compile(r"(?:\s++|//[^\n]*+|/\*.*?\*/)*+", re.S)
_ABNF = re.compile(
    r"#\s*ABNF|(?:language|mode|root|tag-format)\s+\S+\s*;|(?:(?:public|private)\s+)?\$\S+\s*=", re.I
)
_JSGF = re.compile(r"#\s*JSGF|grammar\s+\S+\s*;|(?:public\s*)?<[^<>\s]+>\s*=", re.I)
_OTHER_FORMATS = (
    (re.compile(r";\s*GSL|(?:;.*\n\s*)*+\.?[A-Z]\w*(?::public)?\s*[\[(]"), "Nuance GSL"),
    (re.compile(r"#\s*BNF"), "Vocon BNF"),
    (re.compile(r"\\data\\"), "an ARPA language model"),
    (re.compile(r"FSG_BEGIN"), "a Sphinx finite-state grammar"),
    (re.compile(r"[^\0]{0,200}\0"), "binary data, such as a precompiled grammar"),
)


def read(source: bytes | str, uri: str, media_type: str | None, strict: bool) -> RuleSet:
    if len(source) > limits.DOCUMENT_BYTES:
        raise limits.exceeded("document size", limits.DOCUMENT_BYTES, "bytes", uri)
    rules = RuleSet(uri, strict)
    text = source if isinstance(source, str) else decode(source, media_type, uri, rules.warn)
    # C clients send their string's closing zero, and DOS editors a Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")

    preamble = _PREAMBLE.match(text)
    start = preamble.end() if preamble else 0
    opening = text[start : start + 2000]
    if _ABNF.match(opening):
        rules = read_abnf(text, rules)
    elif _JSGF.match(opening):
        read_jsgf(text, rules)
    elif opening.startswith("<"):
        read_xml(text, rules)
    else:
        raise _unknown_format(opening, uri)
    rules.finish()
    return rules


def _unknown_format(opening: str, uri: str) -> GrammarError:
    if not opening:
        return GrammarError("the grammar is empty", uri)
    supported = "use SRGS (XML or ABNF) or JSGF"
    for pattern, name in _OTHER_FORMATS:
        if pattern.match(opening):
            return GrammarError(f"this is {name}, which is not supported; {supported}", uri, 1)
    return GrammarError(
        f"this is not a grammar: it starts with none of <grammar>, #ABNF and #JSGF; {supported}", uri, 1
    )
