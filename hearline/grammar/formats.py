"""Tells the formats apart by content, since clients and file names get the type wrong."""

import re
from typing import NamedTuple

from hearline.grammar import limits
from hearline.grammar.abnf import read_abnf
from hearline.grammar.encoding import grammar_text
from hearline.grammar.errors import GrammarError
from hearline.grammar.gsl import read_gsl
from hearline.grammar.jsgf import read_jsgf
from hearline.grammar.notation import BLANKS
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.srgs_xml import read_xml

_ABNF = re.compile(
    r"#\s*ABNF|(?:language|mode|root|tag-format)\s+\S+\s*;|(?:(?:public|private)\s+)?\$\S+\s*=", re.I
)
_JSGF = re.compile(r"#\s*JSGF|grammar\s+\S+\s*;|(?:public\s*)?<[^<>\s]+>\s*=", re.I)
_GSL_HEADER = re.compile(r";\s*GSL", re.I)
_GSL = re.compile(r"(?:;.*+\s*+)*+(?:\.?(?=[\w-]*[A-Z])[\w-]++(?::\w++)*+\s*+=?\s*+)?[?*+]*+[\[(]")
_OTHER_FORMATS = (
    (re.compile(r"#\s*BNF"), "Vocon BNF"),
    (re.compile(r"mmap lm |Trie Language Model|SRILM_BINARY|Q?blmt"), "a language model in binary form"),
    (re.compile(r"FSG_BEGIN"), "a Sphinx finite-state grammar"),
    (re.compile(r"[^\0]{0,200}\0"), "binary data, such as a precompiled grammar"),
)

_FETCHED = re.compile(r"(?:https?|file):", re.I)
ARPA_DATA = re.compile(r"^[ \t]*+\\data\\[ \t]*+$", re.M)


class ArpaText(NamedTuple):
    text: str
    report: RuleSet
    """It has no rules: it only collects warnings."""


def read(source: bytes | str, uri: str, media_type: str | None, strict: bool) -> RuleSet:
    found = read_rules_or_ngrams(source, uri, media_type, strict)
    if isinstance(found, ArpaText):
        raise GrammarError("a rule cannot refer to an n-gram model; make the two active side by side", uri)
    return found


def read_rules_or_ngrams(
    source: bytes | str, uri: str, media_type: str | None, strict: bool
) -> RuleSet | ArpaText:
    rules = RuleSet(uri, strict)
    text = grammar_text(source, media_type, uri, rules.warn)

    preamble = BLANKS.match(text)
    start = preamble.end() if preamble else 0
    opening = text[start : start + 2000]
    is_rules = any(each.match(opening) for each in (_ABNF, _JSGF, _GSL_HEADER)) or opening.startswith("<")
    if not is_rules and ARPA_DATA.search(text):
        return ArpaText(text, rules)
    if len(text) > limits.DOCUMENT_BYTES:
        raise limits.exceeded("document size", limits.DOCUMENT_BYTES, "bytes", uri)
    # A fetched file that only looks like rules, such as a server's settings, must not be quoted in errors.
    unproven = bool(_FETCHED.match(uri)) and not (opening.startswith("#") or _GSL_HEADER.match(opening))
    if _ABNF.match(opening):
        rules.missing_header = "'#ABNF 1.0;'" if unproven else None
        rules = read_abnf(text, rules)
    elif _JSGF.match(opening):
        rules.missing_header = "'#JSGF V1.0;'" if unproven else None
        read_jsgf(text, rules)
    elif opening.startswith("<"):
        read_xml(text, rules)
    elif _GSL_HEADER.match(opening) or _GSL.match(text, start):
        rules.missing_header = "';GSL2.0'" if unproven else None
        rules = read_gsl("\n" * text.count("\n", 0, start) + text[start:], rules)
    else:
        raise _unknown_format(opening, uri)
    rules.finish()
    return rules


def _unknown_format(opening: str, uri: str) -> GrammarError:
    if not opening:
        return GrammarError("the grammar is empty", uri)
    supported = "use SRGS (XML or ABNF), JSGF, GSL or ARPA text"
    for pattern, name in _OTHER_FORMATS:
        if pattern.match(opening):
            return GrammarError(f"this is {name}, which is not supported; {supported}", uri, 1)
    cause = f"this is not a grammar: it starts with none of <grammar>, #ABNF, #JSGF and ;GSL2.0; {supported}"
    return GrammarError(f"{cause}, which `hearline grammar --from-text` makes from example sentences", uri, 1)
