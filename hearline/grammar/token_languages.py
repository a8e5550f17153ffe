"""Tokens in another language than their grammar's (SRGS 2.7).

Until the word graph is packed, such a token ends in Unicode's language tag, which folding leaves out.
"""

from collections.abc import Callable

from hearline.grammar.model import Choice, Expansion, Repeat, Series, descendants
from hearline.grammar.words import HESITATIONS, LANGUAGE_MARK, TAG_CHARACTERS, split_language
from hearline.languages import names_language, primary_subtag

_LONGEST_SUBTAG = 8


def attach(node: Expansion, tag: str | None) -> Expansion:
    """Gives the language to those of its tokens that have none."""
    if not names_language(tag):
        return node
    subtag = primary_subtag(tag)[:_LONGEST_SUBTAG].encode("ascii", "replace")
    mark = LANGUAGE_MARK + "".join(chr(TAG_CHARACTERS + letter) for letter in subtag)
    return _rewritten(node, lambda token: token if LANGUAGE_MARK in token else token + mark)


def detach(node: Expansion, tag: str) -> Expansion:
    """Takes the mark off the tokens that are in this language."""
    subtag = primary_subtag(tag)

    def plain(token: str) -> str:
        text, own = split_language(token)
        return text if own == subtag else token

    return _rewritten(node, plain)


def _rewritten(node: Expansion, change: Callable[[str], str]) -> Expansion:
    def changed(each: Expansion) -> Expansion:
        return change(each) if type(each) is str and each not in HESITATIONS else each

    for each in descendants(node):
        if type(each) is Series:
            each.items = tuple(map(changed, each.items))
        elif type(each) is Choice:
            each.options = tuple(map(changed, each.options))
        elif type(each) is Repeat:
            each.body = changed(each.body)
    return changed(node)
