"""Gathers words into sentences, and cuts each into parts that are ready before they are due."""

import re
from dataclasses import replace
from typing import Literal

from hearline.languages import primary_subtag
from hearline.synthesis.errors import MarkupError
from hearline.synthesis.items import Item, Mark, Pause, Phoneme, SayAs, Sentence, Span
from hearline.synthesis.style import Style

MAX_CHARACTERS = 200_000
MAX_TOKEN = 64
"""A longer run with no space is cut."""
# Lengths are in letters as spoken, of which a second holds about 16. A part is synthesised while those
# before it play, so each may be longer than the last.
FIRST_LENGTH, GROWTH, LONGEST = 40, 5, 180
CONTEXT = 60
"""The characters beside a token that can change how it is read."""
_SHORTEST = 12
_DIGIT_LENGTH = 6
_GAPS = {"paragraph": 0.6, "sentence": 0.3, "comma": 0.12}

_TERMINAL = re.compile("([.?!\u2026\u3002])[\"')\\]\u201d\u2019»]*$")
_CLAUSE_END = re.compile("[,;:\u2013\u2014)][\"'\u201d\u2019»]*$|^--?$")
_PUNCTUATION = re.compile("[.?!\u2026\u3002,;:\"')\\]\u201d\u2019»]+")
_AMOUNT = re.compile(r"([$€£]|USD|EUR|GBP)?([1-9][0-9,]{0,18}?)(?:\.([0-9]{2}))?([.,?!]?)")
_TITLE = re.compile(r"(?i:mrs?|ms|prof|rev|hon|gen|gov|sen|rep|capt|lt|sgt|mt|vs|e\.g|i\.e|sra|srta|mme)\.")
_ABBREVIATION = re.compile(
    r"(?:\w\.)*[^\W\d]\.|(?i:dr|st|ft|jr|sr|inc|corp|co|ltd|ave|blvd|rd|ln|hwy|apt|ste|dept|acct|appt|approx|etc"
    r"|ext|tel|min|hrs?|lbs?|oz|jan|feb|mar|apr|jun|jul|aug|sept?|oct|nov|dec|mon|tues?|wed|thur?s?|fri)\."
)
_STARTS_SENTENCE = re.compile(
    r"(?:A|An|The|This|That|There|It|I|We|You|Your|Our|He|She|They|Is|Are|Do|Does|Did|Would|Will|Can|If|To|For"
    r"|Please|Press|Say|Thanks?|What|When|Where|Which|How|Otherwise|Goodbye)\b(?!\.\w)|[¿¡]"
)
_STARTS_PHRASE = re.compile(
    r"and|or|but|so|if|because|when|while|which|who|that|after|before|until|unless|for|from|with|at|on|in|to|by"
    r"|is|are|was|were|will|has"
)
_LEANS_ON_NEXT = re.compile(r"(?i:an?|the|your|our|my|their|of|to|and|or|in|on|at|for|number)")


class SentenceBuilder:
    def __init__(self, first_length: int = FIRST_LENGTH) -> None:
        self._first_length = first_length
        self._items: list[Item] = []
        self._spans: list[Span] = []
        self._style = Style()
        self._starts: Literal["paragraph", "sentence"] | None = "paragraph"
        self._unfinished: int | None = None
        """The place of the last part of a sentence that has not ended."""
        self._before = ""
        self._gap = 0.0
        self._follows_speech = False
        self._characters = self._length = 0
        self._outer: list[list[Item]] = []

    def add(self, span: Span, style: Style) -> None:
        text = _text(span)
        self._characters += len(text) + 1
        if self._characters > 2 * MAX_CHARACTERS:
            raise MarkupError(f"written out, the text is past the limit of {2 * MAX_CHARACTERS:,} characters")
        if isinstance(span, str) and _PUNCTUATION.fullmatch(span):
            self._punctuate(span)
        elif isinstance(span, str) and len(span) > MAX_TOKEN:
            for start in range(0, len(span), MAX_TOKEN):
                self.add(span[start : start + MAX_TOKEN], style)
        else:
            if self._spans and _ends_sentence(self._spans[-1], text):
                self.end("sentence")
            elif style != self._style:
                self._flush()
            self._style = style
            self._spans.append(span)

    def add_item(self, item: Item) -> None:
        self._flush()
        if not isinstance(item, Mark):  # A break or a recording takes the place of the usual gap.
            self._follows_speech = False
        self._items.append(item)

    def end(self, unit: Literal["paragraph", "sentence"], ending: str = ".") -> None:
        self._flush()
        if self._unfinished is not None and isinstance(last := self._items[self._unfinished], Sentence):
            self._items[self._unfinished] = replace(last, ending=ending)
        self._unfinished = None
        self._starts = "paragraph" if self._starts == "paragraph" else unit
        self._gap = _GAPS[self._starts]

    def open_fallback(self) -> None:
        self._flush()
        self._outer.append(self._items)
        self._items, self._unfinished, self._follows_speech = [], None, False

    def close_fallback(self) -> tuple[Item, ...]:
        self._flush()
        inner, self._items, self._unfinished = self._items, self._outer.pop(), None
        return tuple(inner)

    def finish(self) -> list[Item]:
        self.end("sentence")
        return self._items

    def _punctuate(self, marks: str) -> None:
        """Markup may stand between a word and its punctuation."""
        if self._spans and isinstance(self._spans[-1], str):
            self._spans[-1] = (self._spans[-1] + marks)[: 2 * MAX_TOKEN]
        elif self._spans:
            self._spans.append(marks[:MAX_TOKEN])
        elif ending := _ending(marks):
            self.end("sentence", ending)

    def _flush(self) -> None:
        spans, self._spans = self._spans, []
        if spans and not self._length and primary_subtag(self._style.language) == "en":
            is_scaled = spans[1:] and re.match("thousand|[mb]illion|trillion", _text(spans[1]))
            spans[:1] = spans[:1] if is_scaled else _amount_parts(spans[0])
        lengths, start = [_spoken_length(span) for span in spans], 0
        while start < len(spans):
            end = _cut(spans, lengths, start, min(self._first_length + GROWTH * self._length, LONGEST))
            ending = _ending(spans[-1]) if end == len(spans) else None
            if self._gap and self._follows_speech:
                self._items.append(Pause(self._gap / self._style.rate))
            part, before = tuple(spans[start:end]), "" if self._starts else self._before
            self._items.append(Sentence(part, self._style, ending or ",", self._starts, before))
            self._before = " ".join([before, *map(_text, part)])[-CONTEXT:].lstrip()
            self._unfinished = None if ending else len(self._items) - 1
            self._starts = "sentence" if ending else None
            is_clause = _CLAUSE_END.search(_text(spans[end - 1]))
            self._gap = _GAPS["sentence"] if ending else _GAPS["comma"] if is_clause else 0.0
            self._follows_speech = True
            self._length += sum(lengths[start:end])
            start = end


def _text(span: Span) -> str:
    return span if isinstance(span, str) else span.text


def _amount_parts(span: Span) -> list[Span]:
    """$7,362.77 takes too long to be a first part, and sounds the same as 7,000, $362 and $0.77."""
    if isinstance(span, Phoneme) or not (found := _AMOUNT.fullmatch(_text(span))):
        return [span]
    unit, whole, cents = found[1] or "", int(re.sub("[^0-9]", "", found[2])), found[3]
    is_cardinal = isinstance(span, SayAs) and "," in found[2] and not (unit or cents)
    if not (is_cardinal or (unit and cents and whole >= 100)):
        return [span]
    thousands = whole // 1000 * 1000 if whole % 1000 > 1 else 0
    parts = [f"{thousands:,}"] * bool(thousands) + [f"{unit}{whole - thousands:,}"]
    return [*map(SayAs, parts + [f"and {unit}0.{cents}"] * bool(int(cents or 0))), *found[4].split()]


def _ending(span: Span) -> str | None:
    found = _TERMINAL.search(span) if isinstance(span, str) else None
    if not found or _TITLE.fullmatch(_text(span)):
        return None
    return found[1] if found[1] in "?!" else "."


def _ends_sentence(last: Span, following: str) -> bool:
    if not _ending(last):
        return False
    word = _text(last).lstrip("(\"'")
    if _ABBREVIATION.fullmatch(word):
        return bool(_STARTS_SENTENCE.match(following))
    return not (word == "No." and following[:1].isdigit())


def _spoken_length(span: Span) -> int:
    text = _text(span)
    if isinstance(span, str) and text.isalpha():
        return len(text) * (3 if text.isupper() and len(text) < 5 else 1) + 1
    digits, signs, commas = sum(map(str.isdigit, text)), len(re.findall("[$€£%@]|USD", text)), text.count(",")
    return len(text) + 1 + (_DIGIT_LENGTH - 1) * digits + 10 * signs + 3 * commas


def _cut(spans: list[Span], lengths: list[int], start: int, limit: int) -> int:
    """Where the part that begins at `start` ends: at the best place within `limit`, or the first after it."""
    best, best_score, length = None, 0, 0
    for end in range(start + 1, len(spans) + 1):
        length += lengths[end - 1]
        if length > limit and best is not None:
            return best
        if end == len(spans):
            break
        score = _break_score(spans[end - 1], spans[end]) or length > LONGEST
        if length < _SHORTEST or sum(lengths[end : end + _SHORTEST]) < _SHORTEST // 2:
            score = min(score, 1)
        if score and score >= best_score:
            best, best_score = end, score
    return len(spans)


def _break_score(before: Span, after: Span) -> int:
    """0 where the two may be read as one, as "$5 million" and "Main St." are."""
    left, right = _text(before), _text(after)
    if _PUNCTUATION.fullmatch(right):
        return 0
    if _CLAUSE_END.search(left) and not (
        isinstance(before, str) and re.search(r"\d[,)]$", left) and right[:1].isdigit()
    ):
        return 6
    is_value = isinstance(after, SayAs) or re.match(r"[$€£]|\(?[0-9]{3}", right)
    if is_value and left.isalpha() and left.islower():  # The words before it are then found in the cache.
        return 5
    if _STARTS_PHRASE.fullmatch(right) and not _LEANS_ON_NEXT.fullmatch(left):
        return 4
    if isinstance(before, SayAs) or isinstance(after, SayAs):
        return 3
    if not (left.isalpha() and right.rstrip(",.?!").replace("'", "").isalpha()) or right[0].isupper():
        return 0
    return 1 if _LEANS_ON_NEXT.fullmatch(left) or right.startswith(("number", "key")) else 2
