"""Letter-to-sound rules, for languages whose spelling says how a word sounds.

A rule is `before<letters>after = phones / other phones`, and rules are parted by `;` or a new line. `before`
and `after` are regular expressions, in which `#` is the edge of the word. A word is read from the left, and
at each place the first rule that fits takes its letters.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from hearline.languages.language import Pronunciation

MAX_LETTERS = 64
MAX_VARIANTS = 8
_RULE = re.compile(r"(.*)<([^<>]+)>(.*?) =(.*)")


class _Rule(NamedTuple):
    before: re.Pattern[str] | None
    letters: str
    after: re.Pattern[str]
    sounds: list[Pronunciation]


def table(rows: str) -> dict[str, str]:
    """From `key value`, parted by commas."""
    return dict(row.strip().split(maxsplit=1) for row in rows.split(","))


def variants(text: str) -> list[Pronunciation]:
    """From `phones / other phones`."""
    return [tuple(each.split()) for each in text.split("/")]


class LetterRules:
    def __init__(self, rules: str, classes: Mapping[str, str]) -> None:
        """`classes` gives the letters that a capital stands for in `before` and `after`."""
        expand = str.maketrans({name: f"[{letters}]" for name, letters in classes.items()})
        self._rules: dict[str, list[_Rule]] = {}
        for text in filter(None, map(str.strip, re.split("[;\n]", rules))):
            if not (parts := _RULE.fullmatch(text)):
                raise ValueError(f"{text!r} is not a letter-to-sound rule")
            before = re.compile(f"(?:{parts[1].translate(expand)})$") if parts[1] else None
            rule = _Rule(before, parts[2], re.compile(parts[3].translate(expand)), variants(parts[4]))
            self._rules.setdefault(rule.letters[0], []).append(rule)

    def read(self, word: str) -> list[Pronunciation]:
        """The usual way first. None if the word is too long, or has a letter that no rule takes."""
        if len(word) > MAX_LETTERS:
            return []
        text, at = f"#{''.join(map(self._known_letter, word))}#", 1
        best: list[tuple[int, Pronunciation]] = [(0, ())]
        while at < len(text) - 1:
            if (rule := self._rule_at(text, at)) is None:
                return []
            longer = [(cost + n, said + more) for cost, said in best for n, more in enumerate(rule.sounds)]
            best, at = sorted(longer, key=lambda each: each[0])[:MAX_VARIANTS], at + len(rule.letters)
        return distinct(said for _, said in best)

    def _known_letter(self, letter: str) -> str:
        """Another language's accent is left off."""
        return letter if letter in self._rules else unicodedata.normalize("NFD", letter)[0]

    def _rule_at(self, text: str, at: int) -> _Rule | None:
        for rule in self._rules.get(text[at], ()):
            if (
                text.startswith(rule.letters, at)
                and rule.after.match(text, at + len(rule.letters))
                and (rule.before is None or rule.before.search(text, 0, at))
            ):
                return rule
        return None


def distinct(ways: Iterable[Pronunciation]) -> list[Pronunciation]:
    """The first MAX_VARIANTS that differ, with a doubled phone said once."""
    single = (tuple(phone for at, phone in enumerate(way) if way[at - 1 : at] != (phone,)) for way in ways)
    return list(dict.fromkeys(filter(None, single)))[:MAX_VARIANTS]
