"""Rules that count the characters of a string that is said in groups: `cinco, veintitrés, ciento dos`.

A group is always the longest that the words allow, so `quatre vingt dix` is 90 and never 4, 20 and 10.
The rules keep to that as the reader does, which makes a length exact and the graph deterministic.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from hearline.languages.phrasing import UNBOUNDED, UNUSUAL, Lengths, any_of, one_of

Groups = Mapping[str, tuple[str, float]]
"""The characters and the weight of each phrase. Words joined by `_` are one token."""
_Rest = frozenset[tuple[str, int, float]]
"""How a group may go on: the words, the characters that they add, and their weight."""


class _Step(NamedTuple):
    characters: int
    weight: float
    rest: _Rest


def read_groups(words: Sequence[str], first: Mapping[str, str], others: Mapping[str, str]) -> str:
    """Words that are in no group are passed over."""
    text, at, longest = "", 0, 8
    while at < len(words):
        table = others if text else first
        end = next((end for end in range(at + longest, at, -1) if " ".join(words[at:end]) in table), None)
        text += table[" ".join(words[at:end])] if end else ""
        at = end or at + 1
    return text


def counted(
    name: str,
    first: Groups,
    others: Groups,
    lengths: Lengths,
    usual: Lengths = (),
    endings: Groups | None = None,
) -> dict[str, str]:
    """The rule `name` and those that it needs. Lengths outside `usual`, if it is given, are less likely."""
    last = min(lengths) if UNBOUNDED in lengths else max(lengths)
    next_group = _steps(_whole(others))
    places = [(0, _whole(first))]
    names = {places[0]: name}
    word_lists: dict[str, str] = {}
    rules = {}
    for said, rest in places:  # Grows as places are found.
        steps = _steps(rest)
        choices = []
        for stop in (weight for words, _, weight in rest if not words):
            steps = {
                word: step._replace(weight=step.weight * stop) for word, step in next_group.items()
            } | steps
            for words, (characters, weight) in {"$NULL": ("", 1.0), **(endings or {})}.items():
                length = min(said + len(characters), UNBOUNDED)
                if length in lengths:
                    choices.append((stop * weight * (1 if not usual or length in usual else UNUSUAL), words))
        alike = defaultdict(list)
        for word, step in steps.items():
            if UNBOUNDED in lengths or said + step.characters <= last:
                token = f'"{word.replace("_", " ")}"' if "_" in word else word
                alike[step.weight, (min(said + step.characters, last), step.rest)].append(token)
        for (weight, place), tokens in alike.items():
            if place not in names:
                names[place] = f"{name}{len(places)}"
                places.append(place)
            word_list = word_lists.setdefault(any_of(tokens), f"{name}_words{len(word_lists)}")
            choices.append((weight, f"${word_list} ${names[place]}"))
        if UNBOUNDED in lengths:
            # The compiler copies a loop for each way into it. With the start in the loop there is one.
            choices.append((max(choices)[0], f"$VOID ${name}"))
        rules[names[said, rest]] = one_of(*choices)
    return rules | {rule: tokens for tokens, rule in word_lists.items()}


def _whole(groups: Groups) -> _Rest:
    return frozenset((words, len(characters), weight) for words, (characters, weight) in groups.items())


@cache
def _steps(rest: _Rest) -> dict[str, _Step]:
    """Each word takes at once the fewest characters and the best weight that it can lead to."""
    after = defaultdict(list)
    for words, characters, weight in sorted(rest):
        if words:
            word, _, more = words.partition(" ")
            after[word].append((more, characters, weight))
    steps = {}
    for word, ends in after.items():
        fewest, best = min(end[1] for end in ends), max(end[2] for end in ends)
        left = frozenset((more, size - fewest, round(weight / best, 9)) for more, size, weight in ends)
        steps[word] = _Step(fewest, best, left)
    return steps
