"""One SPEAK's items, the place that has been reached in them, and jumps (sections 8.4.1, 8.4.15 and 8.11)."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

from hearline.mrcp.headers import BadValue
from hearline.mrcp.speechsynth.parameters import Length
from hearline.synthesis.items import AudioFile, Item, Mark, Pause, Sentence, Span
from hearline.synthesis.style import Style

_COUNTED = ("word", "sentence", "paragraph")
_WORD_SECONDS = 0.35  # for a sentence that was jumped over, and so has no known length


class Place(NamedTuple):
    item: int
    word: int = 0


@dataclass(eq=False)
class Cue:
    """An item, or some of its words, as it is to be played."""

    place: Place
    item: Item
    seconds: float = 0.0
    """Of its audio, once that has been made."""
    first: float = 0.0
    last: float = 0.0
    """The span of those seconds that is played."""


class Prompt:
    """The player runs ahead of the caller: `cues` and `cut` say what to queue, and `reach` what is heard."""

    def __init__(self, items: list[Item]) -> None:
        """Takes time in proportion to the items, so that no jump does."""
        self._items = items
        self._before = {unit: [0, *accumulate(_count(item, unit) for item in items)] for unit in _COUNTED}
        self._styles = {item.style: item.style for item in items if isinstance(item, Sentence)}
        """What CONTROL has made of each."""
        self._seconds: dict[int, float] = {}
        self._start, self._end = Place(0), Place(len(items))
        self._skip, self._allowed = 0.0, math.inf
        """Seconds from `_start` that are passed over, and that are then played."""
        self._to_skip, self._to_play = self._skip, self._allowed
        """What `cut` has left of those."""
        self._cue: Cue | None = None
        self._played = self._played_of_cue = 0.0

    def cues(self) -> Iterator[Cue]:
        self._to_skip, self._to_play = self._skip, self._allowed
        start, end = self._start, self._end
        for index in range(start.item, end.item + bool(end.word)):
            first, item = start.word if index == start.item else 0, self._items[index]
            if self._to_play <= 0:
                return
            if isinstance(item, Sentence):
                last = end.word if index == end.item else math.inf
                spans = tuple(_words(item, first, last)) if first or index == end.item else item.spans
                item = replace(item, spans=spans, style=self._styles[item.style])
            if not isinstance(item, Sentence) or item.spans:
                yield Cue(Place(index, first), item)

    def cut(self, cue: Cue, seconds: float) -> bool:
        """Sets the span of a cue whose audio is so long. False if it is passed over."""
        is_skipped = self._to_skip > 0 and self._to_skip >= seconds
        cue.seconds, cue.first = seconds, min(self._to_skip, seconds)
        cue.last = min(seconds, cue.first + self._to_play)
        self._to_skip -= cue.first
        self._to_play -= cue.last - cue.first
        if not cue.place.word:
            self._seconds[cue.place.item] = seconds
        return not is_skipped

    def reach(self, cue: Cue) -> None:
        self._played += self._cue.last - self._cue.first if self._cue else 0.0
        self._cue, self._played_of_cue = cue, 0.0

    def advance(self, seconds: float) -> None:
        """So much of the cue that was last reached has been played."""
        if self._cue:
            self._played_of_cue = min(seconds, self._cue.last - self._cue.first)

    def control(self, jump: Length | None, length: Length | None, restyle: Callable[[Style], Style]) -> bool:
        """The next `cues` go on from here, so changed. True if the jump went back to the start.

        Raises BadValue, with nothing changed, for a tag that names no mark.
        """
        cue, start, skip = self._cue, self._start, self._skip
        styles = {first: restyle(style) for first, style in self._styles.items()}
        if cue:
            start, skip = cue.place, cue.first + self._played_of_cue
            if isinstance(cue.item, Mark):  # It has been told.
                start = Place(start.item + 1)
            elif isinstance(cue.item, Sentence) and styles != self._styles and skip < cue.seconds:
                start, skip = self._heard_word(), 0.0
        if jump and jump.unit == "second":
            start, skip = self._seconds_back(start, skip + jump.amount)
        elif jump:
            start, skip = self._moved(self._heard_word(), jump, 0), 0.0
        allowed, end = self._allowed - self._played - self._played_of_cue, self._end
        if length and length.unit == "second":
            allowed, end = length.amount, Place(len(self._items))
        elif length:
            here = start if jump else self._heard_word()
            allowed, end = math.inf, self._moved(here, length, here.item)
            end = Place(end.item + 1) if length.tag else end
        self._styles = styles
        self._start, self._skip, self._end, self._allowed = start, skip, end, allowed
        self._cue, self._played, self._played_of_cue = None, 0.0, 0.0
        return bool(jump and jump.amount < 0) and (start, skip) == (Place(0), 0)

    def _heard_word(self) -> Place:
        """Words are taken to be of one length."""
        if (cue := self._cue) is None:
            return self._start
        if not (isinstance(cue.item, Sentence) and cue.seconds and cue.item.word_count):
            return cue.place
        words = cue.item.word_count
        heard = min(int(words * (cue.first + self._played_of_cue) / cue.seconds), words - 1)
        return Place(cue.place.item, cue.place.word + heard)

    def _seconds_back(self, start: Place, skip: float) -> tuple[Place, float]:
        """The same point, from a place that lies before it."""
        if skip < 0 and start.word:
            start, skip = Place(start.item), skip + start.word * _WORD_SECONDS
        while skip < 0 and start.item:
            start = Place(start.item - 1)
            skip += self._seconds.get(start.item, _usual_seconds(self._items[start.item]))
        return start, max(skip, 0.0)

    def _moved(self, here: Place, length: Length, first: int) -> Place:
        """A tag is looked for from the item `first` on."""
        if length.tag:
            try:
                return Place(self._items.index(Mark(length.tag), first))
            except ValueError:
                raise BadValue("names no mark that can be reached in this SPEAK") from None
        before = self._before[length.unit]
        now = (
            before[here.item] + here.word
            if length.unit == "word"
            else before[min(here.item + 1, len(self._items))] - 1
        )
        if (target := max(now, 0) + length.amount) <= 0:
            return Place(0)
        index = bisect_right(before, target) - 1
        return Place(index, target - before[index] if index < len(self._items) else 0)


def _count(item: Item, unit: str) -> int:
    """How many of a unit begin in an item. An audio file counts as a sentence."""
    if not isinstance(item, Sentence):
        return isinstance(item, AudioFile) and unit == "sentence"
    return item.word_count if unit == "word" else item.starts in (unit, "paragraph")


def _usual_seconds(item: Item) -> float:
    return item.seconds if isinstance(item, Pause) else _count(item, "word") * _WORD_SECONDS


def _words(sentence: Sentence, first: int, end: float) -> Iterator[Span]:
    """A span with markup is kept whole if any of it is wanted."""
    at = 0
    for span in sentence.spans:
        words = (span if isinstance(span, str) else span.text).split()
        if kept := [word for index, word in enumerate(words, at) if first <= index < end]:
            yield f" {' '.join(kept)} " if isinstance(span, str) else span
        at += len(words)
