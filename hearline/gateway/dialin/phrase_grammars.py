"""Grammars made from tables of meanings and their phrases."""

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape

Phrase = Sequence[str]

_GARBAGE = '<ruleref special="GARBAGE"/>'


def keyword_grammar(table: Mapping[str, Iterable[Phrase]]) -> bytes:
    """Any speech that holds one of the phrases, which gives it its meaning."""
    # As one token, "iced coffee" pays no more of the search's word penalty than "coffee" does.
    whole = {meaning: [[" ".join(phrase)] for phrase in phrases] for meaning, phrases in table.items()}
    return _grammar("voice", f"{_GARBAGE}{_choice(whole)}{_GARBAGE}")


def dtmf_grammar(table: Mapping[str, Iterable[Phrase]]) -> bytes:
    return _grammar("dtmf", _choice(table))


def _choice(table: Mapping[str, Iterable[Phrase]]) -> str:
    items = []
    for meaning, phrases in table.items():
        tag = f"<tag>out={escape(json.dumps(meaning, ensure_ascii=False))}</tag>"
        for phrase in phrases:
            tokens = "".join(f"<token>{escape(word)}</token>" for word in phrase)
            items.append(f"<item>{tokens}{tag}</item>")
    return f"<one-of>{''.join(items)}</one-of>"


def _grammar(mode: str, body: str) -> bytes:
    return (
        f'<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="und" mode="{mode}" '
        f'tag-format="semantics/1.0" root="table"><rule id="table">{body}</rule></grammar>'
    ).encode()
