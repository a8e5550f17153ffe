"""The ARPA text format. Meanings and lexicons stand before `\\data\\`, as comments to other tools."""

import json
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, JsonValue, ValidationError

from hearline.grammar import limits
from hearline.grammar.errors import excerpt
from hearline.grammar.formats import ARPA_DATA
from hearline.grammar.ngrams.meanings import Meaning, Meanings
from hearline.grammar.ngrams.model import END, MARKS, NEVER, UNKNOWN, Indexes, NgramModel, find
from hearline.grammar.ruleset import RuleSet

FORMAT_VERSION = 3
"""Version 2 added the meanings' examples, and 3 the language."""
_VERSION_WITHOUT_LANGUAGE = 2

_NOTE = re.compile(r"^# ?hearline ([0-9]{1,9}) (.*)$", re.M)
_COUNT = re.compile(r"ngram ?([0-9]{1,3}) ?= ?([0-9]{1,15})", re.I)
_SECTION = re.compile(r"\\([0-9]{1,3})-grams:", re.I)
_LINE = re.compile(r"[^\n]*\n?")
_FIELD = re.compile(r"[^ \t\n]+")
_LN_10 = math.log(10)
_UNLISTED_UNKNOWN = math.log(0.005)
"""For a model of a closed vocabulary, to which callers do not keep."""

_Weight = Annotated[float, Field(ge=-1e6, le=1e6)]


class _Note(BaseModel, extra="forbid", allow_inf_nan=False):
    meaning: JsonValue = None
    bias: _Weight = 0
    weights: dict[str, _Weight] | None = None
    examples: tuple[str, ...] = ()
    lexicon: str | None = None
    language: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{2,40}$")] | None = None


@dataclass(frozen=True)
class Arpa:
    model: NgramModel
    meanings: Meanings | None = None
    lexicons: tuple[str, ...] = ()
    language: str | None = None

    def lines(self) -> Iterator[str]:
        notes: list[dict[str, Any]] = [{"lexicon": each} for each in self.lexicons]
        for each in self.meanings.all if self.meanings else ():
            notes.append(
                {"meaning": each.value, "bias": each.bias, "weights": each.weights, "examples": each.examples}
            )
        if self.language:
            yield f"# hearline {FORMAT_VERSION} {json.dumps({'language': self.language})}"
        yield from (f"# hearline {_VERSION_WITHOUT_LANGUAGE} {json.dumps(note)}" for note in notes)
        model = self.model
        yield from ("", "\\data\\")
        yield from (f"ngram {n}={order.stop - order.start}" for n, order in enumerate(model.orders, 1))
        for n, (order, texts) in enumerate(zip(model.orders, model.ngrams(), strict=True), 1):
            yield from ("", f"\\{n}-grams:")
            logs, backoffs = (
                (each[order] / _LN_10).tolist() for each in (model.log_probability, model.log_backoff)
            )
            for log, text, backoff in zip(logs, texts, backoffs, strict=True):
                yield f"{log:.4f}\t{text}" + (f"\t{backoff:.4f}" if backoff else "")
        yield from ("", "\\end\\")


def read_arpa(text: str, report: RuleSet) -> Arpa:
    """`report` takes the warnings, and makes the errors."""
    data = ARPA_DATA.search(text)
    assert data
    preamble = text[: data.start()]
    if dialect := re.match(r"\s*+([iq]ARPA)\b", preamble):
        raise report.error(
            f"this is IRSTLM's {dialect[1]}; convert it to ARPA with `compile-lm --text=yes`", 1
        )
    reader = _Reader(report)
    for line, found in enumerate(_LINE.finditer(text, data.end()), preamble.count("\n") + 1):
        # To the toolkits, a no-break space is part of a word.
        fields = found[0].split() if found[0].isascii() else _FIELD.findall(found[0])
        if fields and fields[0].lower() == "\\end\\":
            return Arpa(reader.finish(line), *_read_notes(preamble, report))
        if fields:
            reader.take(fields, line)
    raise report.error("the ARPA model is cut short: it has no \\end\\")


def _read_notes(preamble: str, report: RuleSet) -> tuple[Meanings | None, tuple[str, ...], str | None]:
    meanings, lexicons, language = [], [], None
    for count, found in enumerate(_NOTE.finditer(preamble)):
        try:
            if not 1 <= int(found[1]) <= FORMAT_VERSION:
                raise ValueError(
                    f"it has format version {found[1]}; this release reads up to {FORMAT_VERSION}"
                )
            note = _Note.model_validate_json(found[2])
            json.dumps(note.meaning, allow_nan=False)
        except ValueError as error:
            cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
            line = preamble.count("\n", 0, found.start()) + 1
            raise report.error(f"the line of meanings cannot be read: {cause}", line) from None
        if count >= limits.MEANINGS + limits.DOCUMENTS:
            raise limits.exceeded("meaning", limits.MEANINGS, "meanings", report.uri)
        language = note.language or language
        if note.lexicon is not None:
            lexicons.append(note.lexicon)
        if note.weights is not None:
            meanings.append(Meaning(note.meaning, note.bias, note.weights, note.examples))
    return Meanings(tuple(meanings)) if meanings else None, tuple(lexicons), language


class _Reader:
    def __init__(self, report: RuleSet) -> None:
        self._report = report
        self._declared: dict[int, int] = {}
        self._order = self._total = 0
        self._index = {mark: at for at, mark in enumerate(MARKS)}
        self._words = list(MARKS)
        self._ids, self._numbers = array("i"), array("d")
        self._keys, self._values = np.array([-1]), np.zeros((1, 2))

    def take(self, fields: list[str], line: int) -> None:
        order = self._order
        if fields[0][0] == "\\" or not order:
            self._take_heading(" ".join(fields), line)
            return
        try:
            if not order < len(fields) <= order + 2:
                raise ValueError
            log, backoff = float(fields[0]), float(fields[-1]) if len(fields) > order + 1 else 0.0
            # IRSTLM's rounding can leave a probability just above 1.
            if not (log < 0.01 and backoff < 100):
                raise ValueError
        except ValueError:
            shape = f"a log probability (0 or less), {order} word{'s' * (order > 1)} and perhaps a back-off"
            raise self._report.error(f"{excerpt(' '.join(fields))} should be {shape}", line) from None
        if order == 1 and fields[1] not in self._index:
            self._add_word(fields[1], line)
        try:
            self._ids.extend([self._index[word] for word in fields[1 : order + 1]])
        except KeyError as error:
            raise self._report.error(
                f"the word {excerpt(error.args[0])} is not among the 1-grams", line
            ) from None
        self._numbers.extend((log, backoff))
        self._total += 1
        if self._total > limits.NGRAMS:
            raise limits.exceeded("n-gram", limits.NGRAMS, "n-grams", self._report.uri, line)

    def _take_heading(self, text: str, line: int) -> None:
        if not self._order and (count := _COUNT.fullmatch(text)):
            self._declared[int(count[1])] = int(count[2])
            return
        section = _SECTION.fullmatch(text)
        if not section or int(section[1]) != self._order + 1:
            raise self._report.error(f"expected \\{self._order + 1}-grams:, not {excerpt(text)}", line)
        if self._order == limits.NGRAM_ORDER:
            raise limits.exceeded("n-gram order", limits.NGRAM_ORDER, "words", self._report.uri, line)
        self._close_section(line)
        self._order += 1

    def _add_word(self, word: str, line: int) -> None:
        if word.lower() in MARKS:
            self._index[word] = MARKS.index(word.lower())
            return
        if len(self._words) >= limits.NGRAM_WORDS:
            raise limits.exceeded("vocabulary", limits.NGRAM_WORDS, "words", self._report.uri, line)
        self._index[word] = len(self._words)
        self._words += self._report.checked([word], line)

    def _close_section(self, line: int) -> None:
        if not self._order:
            return
        order, size = self._order, len(self._words)
        ids = np.array(self._ids, np.int64).reshape(-1, order)
        values = np.maximum(np.array(self._numbers).reshape(-1, 2) * _LN_10, NEVER)
        values[:, 0] = np.minimum(values[:, 0], 0)
        self._ids, self._numbers = array("i"), array("d")
        if self._declared.get(order) != len(ids):
            stated = self._declared.get(order, "no")
            self._report.tolerate(f"the header counts {stated} {order}-grams, but there are {len(ids)}", line)
        if order == 1:
            ids, values = self._with_marks(ids, values)
        contexts = self._entries(ids[:, :-1])
        if orphans := int((contexts < 0).sum()):
            self._report.tolerate(
                f"{orphans:,} {order}-grams are left out, as their first words are no {order - 1}-gram"
            )
        keys, first = np.unique((contexts * size + ids[:, -1])[contexts >= 0], return_index=True)
        if len(keys) + orphans < len(ids) and order > 1:
            self._report.tolerate(f"some {order}-grams are listed twice; the first counts")
        self._keys = np.concatenate([self._keys, keys])
        self._values = np.concatenate([self._values, values[contexts >= 0][first]])

    @staticmethod
    def _with_marks(ids: Indexes, values: Any) -> tuple[Indexes, Any]:
        """They come last, so that those of the file count if it has them."""
        logs = {END: 0.0, UNKNOWN: _UNLISTED_UNKNOWN}
        marks = range(len(MARKS))
        added = [(logs.get(at, NEVER), 0) for at in marks]
        return np.array([*chain(ids[:, 0], marks)])[:, None], np.r_[values, added]

    def _entries(self, ids: Indexes) -> Indexes:
        entries = np.zeros(len(ids), np.int64)
        for column in ids.T:
            entries = np.where(entries < 0, -1, find(self._keys, entries * len(self._words) + column))
        return entries

    def finish(self, line: int) -> NgramModel:
        self._close_section(line)
        if len(self._words) == len(MARKS):
            raise self._report.error("the ARPA model has no words", line)
        if missing := [order for order, count in self._declared.items() if count and order > self._order]:
            self._report.tolerate(f"the header counts {missing[0]}-grams, but there are none", line)
        # Older toolkits write every word in capitals, which would have short ones spelled out.
        is_shouted = "".join(self._words[len(MARKS) :]).isupper()
        words = tuple(word.lower() if is_shouted else word for word in self._words)
        return NgramModel(words, self._keys, self._values[:, 0].copy(), self._values[:, 1].copy())
