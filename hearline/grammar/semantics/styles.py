"""Tells a tag's style from its content, since the declared tag-format is often wrong."""

import json
import re
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from hearline.grammar.tree import Origin, Syntax

_SHORT_TAG = 500


class Style(StrEnum):
    LITERAL = "literal"
    """Text that is the rule's value."""
    CONSTANT = "constant"
    """`out = "text"`: a script, but one that needs no interpreter."""
    SCRIPT = "script"
    """A script that works on `out` or `$`. An unknown name is an error."""
    SLOTS = "slots"
    """Any other script. A bare name is a key of the rule's value, as on Nuance and SREC."""


class Action(NamedTuple):
    style: Style
    content: str

    @property
    def needs_interpreter(self) -> bool:
        return self.style in (Style.SCRIPT, Style.SLOTS)


# Tags are untrusted, so these patterns are possessive or anchored: none backtracks far.
_STRING = r"""(?:"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')"""
_QUOTED = re.compile(rf"({_STRING})[\s;]*+")
_CONSTANT = re.compile(rf"(?:out|\$)\s*+=\s*+({_STRING})[\s;]*+")
_STRING_OR_COMMENT = re.compile(
    r""""(?:[^"\\\n]|\\.)*+"?|'(?:[^'\\\n]|\\.)*+'?|(?<![:\\])//.*+|/\*(?s:.*?)(?:\*/|\Z)"""
)
_RULE_VARIABLE = re.compile(r"(?<![\w$.])(?:out(?![\w$])|\$(?=\s*+[=.\[+]))")
_ASSIGNMENT = re.compile(r"""(?:out|\$)[\w.]*+\s*+\+?=|[\w.]++\s*+=\s*+["']""")
_SCRIPT_SYNTAX = re.compile(
    r"""=|[\w$\]]\(|(?:\+\+|--)\s*+(?:;|\Z)|\A(?:\+\+|--)\w|(?<![\w$])(?:out|rules|meta|\$)(?:\.\w|\[)
    |\b(?:if|for|while|switch|catch)\s*+\(|\b(?:do|try)\s*+\{|\bthrow\s*+(?:["'\d{]|new\b)
    |\Avar\s++[\w$]++\s*+(?:[,;]|\Z)""",
    re.VERBOSE,
)
_PLAIN_WORDS = re.compile(r"[\w\s.,'\u2019&/:#*+@%?|-]++;?")
_RETURN = re.compile(r"""return\s*+(?=[("'$])""")
_GSL_SLOT = r"""<\s*+([A-Za-z_]\w*+)\s++("[^"]*+"|[\w.-]++)\s*+>\s*+"""
_TRUTH = r"""(?:"(?:true|false)"|'(?:true|false)')"""
_TRUTH_TEST = re.compile(
    rf"(?P<before>[=!]==?+\s*+{_TRUTH})|(?P<after>{_TRUTH}\s*+[=!]==?+)|\bcase\s*+(?P<case>{_TRUTH})(?=\s*+:)"
    f"|{_STRING_OR_COMMENT.pattern}"
)
_ESCAPE = re.compile(r"\\(?:x([0-9a-fA-F]{2})|u([0-9a-fA-F]{4})|(.))", re.DOTALL)
_CONTROLS = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v", "0": "\0"}


def _declared(origin: Origin) -> str:
    return (origin.tag_format or "").strip("\"'<> ").lower()


def declares_sisr(origin: Origin) -> bool:
    return _declared(origin).startswith("semantics/")


def is_strict_script(origin: Origin) -> bool:
    """Whether to hold the tags to SISR. Only a document that claims SISR can break it."""
    return origin.strict and _declared(origin) == "semantics/1.0"


def read_tag(text: str, origin: Origin) -> Action | None:
    """What a tag does; None for one that is empty."""
    read = _read_short if len(text) <= _SHORT_TAG else _read
    return read(text, origin.tag_format, origin.syntax, origin.strict)


def _read(text: str, tag_format: str | None, syntax: Syntax, strict: bool) -> Action | None:
    origin = Origin(syntax=syntax, tag_format=tag_format, strict=strict)
    text = text.strip()
    if is_strict_script(origin):
        # The W3C's own test of this format has the tag `content`, and expects a match.
        return _literal(text) if text.isalpha() else Action(Style.SCRIPT, text)
    if _declared(origin).endswith("-literals") and (origin.strict or not _ASSIGNMENT.match(text)):
        return Action(Style.LITERAL, _unescape(text)) if origin.strict else _literal(text)
    if constant := _CONSTANT.fullmatch(text):
        return Action(Style.CONSTANT, _unescape(constant[1][1:-1]))
    if origin.syntax == "jsgf" and not _ASSIGNMENT.match(text):
        return _literal(text) if text else None
    return _by_content(text, origin)


_read_short = lru_cache(4096)(_read)


def _by_content(text: str, origin: Origin) -> Action | None:
    code = _STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "/" else '""', text).strip()
    if not code.strip(";"):
        return None
    if returned := _RETURN.match(text):
        return Action(Style.SCRIPT, "out = " + text[returned.end() :])
    if re.fullmatch(f"(?:{_GSL_SLOT})++", text):
        slots = re.findall(_GSL_SLOT, text)
        return Action(
            Style.SLOTS, "".join(f"{key}={json.dumps(value.strip(chr(34)))};" for key, value in slots)
        )
    if not _SCRIPT_SYNTAX.search(code):
        # Where scripts were promised, odd punctuation is a broken script rather than a literal.
        promised = "semantics" in _declared(origin)
        if not promised or _QUOTED.fullmatch(text) or _PLAIN_WORDS.fullmatch(text):
            return _literal(text)
    return Action(Style.SCRIPT if _RULE_VARIABLE.search(code) else Style.SLOTS, text)


def comparing_as_text(script: str) -> str:
    """Turns `x == "true"` into `x + "" == "true"`, which holds for a boolean too."""

    def rewritten(found: re.Match[str]) -> str:
        if found["before"]:
            return f' + "" {found[0]}'
        if found["case"]:
            return f"case {found['case'][1:-1]}: {found[0]}"
        return f'{found[0]} "" + ' if found["after"] else found[0]

    return _TRUTH_TEST.sub(rewritten, script)


def _literal(text: str) -> Action:
    quoted = _QUOTED.fullmatch(text)
    return Action(Style.LITERAL, _unescape(quoted[1][1:-1] if quoted else text))


def _unescape(text: str) -> str:
    """Reads the escapes of an ECMAScript string, which SISR section 3.2.3 gives to literals too."""

    def character(escape: re.Match[str]) -> str:
        code = escape[1] or escape[2]
        return chr(int(code, 16)) if code else _CONTROLS.get(escape[3], escape[3])

    return _ESCAPE.sub(character, text)
