"""Who is meant by each way of saying a name. Names that sound the same are one entry with several people."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hearline.gateway.dialin.directory_csv import Person
from hearline.grammar import GrammarError
from hearline.recognizer.pronunciation import Pronunciation

ONE, SEVERAL = "one", "several"
MAX_CHOICES = 5

Pronounce = Callable[[Sequence[str]], list[list[Pronunciation]]]
_Words = tuple[str, ...]
_Group = tuple[Person, ...]

_TITLES = ("dr", "mr", "mrs", "ms", "miss", "mx", "prof")
_SUFFIXES = ("jr", "sr", "ii", "iii", "iv", "md", "phd", "esq")
_LINKS = ("in", "from")
_ASIDE = re.compile(r'\(([^()]*)\)|["\u201c]([^"\u201d]*)["\u201d]')
_WORD = re.compile(r"[^\W_]+(?:['\u2019][^\W_]+)*|&")


@dataclass(frozen=True, slots=True, eq=False)
class Directory:
    """All three are by label, which is the meaning that its grammars give."""

    groups: Mapping[str, _Group]
    phrases: Mapping[str, list[_Words]]
    dtmf_digits: Mapping[str, list[str]]

    def look_up(self, label: str) -> tuple[str, dict[str, Any]]:
        """ONE or SEVERAL, and the meaning for the flow."""
        first, *others = self.groups[label]
        if not others:
            own = {"name": first.name, "extension": first.extension, "department": first.department}
            return ONE, {**first.columns, **own}
        people = [first, *others][:MAX_CHOICES]
        choices = [filter(None, [p.name, p.department, f"extension {' '.join(p.extension)}"]) for p in people]
        return SEVERAL, {
            "name": first.name,
            "extensions": ", ".join(person.extension for person in people),
            "choices": ". ".join(map(", ".join, choices)),
        }


def build_directory(people: Sequence[Person], pronounce: Pronounce, warn: Callable[[str], None]) -> Directory:
    named = [(person, words) for person in people for words in _ways_to_name(person)]
    every_word = {word for _, words in named for word in words}
    every_word |= {word for person in people for word in _words(person.department)}
    sounds = _sounds(sorted(every_word.union(_LINKS)), pronounce)

    def grouped(pairs: list[tuple[Person, _Words]]) -> list[tuple[_Group, list[_Words]]]:
        alike: defaultdict[Pronunciation, list[tuple[Person, _Words]]] = defaultdict(list)
        for person, words in pairs:
            if all(word in sounds for word in words):
                alike[tuple(phone for word in words for phone in sounds[word])].append((person, words))
        return [(_distinct([p for p, _ in each]), [words for _, words in each]) for each in alike.values()]

    entries = grouped(named)
    # The department tells namesakes apart.
    shared = {words for group, phrases in entries if len(group) > 1 for words in phrases}
    entries += grouped(
        [
            (person, (*words, *link, *_words(person.department)))
            for person, words in named
            if words in shared and _words(person.department)
            for link in [(), *((word,) for word in _LINKS)]
        ]
    )
    for person in people:
        if not any(all(word in sounds for word in words) for words in _ways_to_name(person)):
            warn(f"{person.where}: the name cannot be pronounced; give it an alias in Latin letters")

    groups: dict[str, _Group] = {}
    phrases: defaultdict[str, list[_Words]] = defaultdict(list)
    dtmf_digits: defaultdict[str, list[str]] = defaultdict(list)
    for group, wordings in entries:
        groups[_label(group)] = group
        phrases[_label(group)] += dict.fromkeys(wordings)
    for person in _distinct(people):
        groups[label := _label((person,))] = (person,)
        dtmf_digits[label].append(person.extension.lstrip("+"))
        if person.extension.isdigit():
            phrases[label].append(("extension", *person.extension))
    return Directory(groups, phrases, dtmf_digits)


def _label(group: _Group) -> str:
    return f"{group[0].name} ({', '.join(person.extension for person in group)})"


def _distinct(people: Sequence[Person]) -> _Group:
    """The first person at each extension."""
    first: dict[str, Person] = {}
    for person in people:
        first.setdefault(person.extension, person)
    return tuple(first.values())


def _words(text: str) -> _Words:
    return tuple(_WORD.findall(text))


def _ways_to_name(person: Person) -> Iterator[_Words]:
    head, _, tail = _ASIDE.sub(" ", person.name).partition(",")
    family, given = (
        tuple(word for word in _words(part) if word.lower() not in _SUFFIXES) for part in (head, tail)
    )
    whole = given + family  # "Example, Alex" is said the other way round
    bare = whole[1:] if len(whole) > 1 and whole[0].lower() in _TITLES else whole
    ways = [whole, bare, family + given, bare[:1] + bare[1:][-1:], *map(_words, person.aliases)]
    if bare != whole:
        ways.append((whole[0], whole[-1]))
    for aside in _ASIDE.finditer(person.name):
        # In "Robert (Bob) Example" it is a first name, and in "Robert Example (Sales)" it is not.
        extra = _words(aside[1] or aside[2] or "")
        is_last = aside.end() == len(person.name)
        ways.append(bare + extra if is_last else extra + bare[-1:])
    return filter(None, dict.fromkeys(ways))


def _sounds(words: Sequence[str], pronounce: Pronounce) -> dict[str, Pronunciation]:
    """The likeliest pronunciation of each word that has one."""
    with suppress(GrammarError):
        return {word: ways[0] for word, ways in zip(words, pronounce(words), strict=True) if ways}
    half = len(words) // 2
    return _sounds(words[:half], pronounce) | _sounds(words[half:], pronounce) if half else {}
