"""`hearline grammar --from-text`: files of example sentences to an ARPA model."""

import gzip
import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hearline.cli.grammars import read_document
from hearline.errors import HearlineError
from hearline.grammar import limits
from hearline.grammar.encoding import decode
from hearline.grammar.errors import excerpt
from hearline.grammar.formats import ARPA_DATA
from hearline.grammar.ngrams.arpa import Arpa
from hearline.grammar.ngrams.estimation import estimate
from hearline.grammar.ngrams.learning import learn
from hearline.grammar.ngrams.model import MARKS, UNKNOWN
from hearline.grammar.ngrams.vocabulary import COMMON_WORDS, written_words
from hearline.grammar.words import fold
from hearline.tables import Table

MAX_BYTES = 64 * 2**20
MAX_WORDS = 5_000_000
_TEXT_COLUMNS = ("text", "sentence", "utterance")
_MEANING_COLUMNS = ("meaning", "intent", "label", "category")
_LAST_CELL = re.compile(r"[,;|][^\s,;|]+$")
_SOURCE_SUFFIXES = (".txt", ".csv", ".tsv", ".pls")
_GRAMMAR_OPENINGS = ("#ABNF", "#JSGF", "<?xml", "<grammar")


class ExamplesError(HearlineError):
    """Example sentences cannot be made into a model."""


def build(paths: Sequence[Path], order: int, common_words: bool, lexicons: Sequence[Path]) -> Arpa:
    sentences: list[list[str]] = []
    by_meaning: dict[str, list[list[str]]] = {}
    spellings: dict[str, str] = {}
    total = 0
    for path in paths:
        before = len(sentences)
        for where, text, meaning in _examples(path):
            words = [sys.intern(word) for word in written_words(text)]
            if not set(words) - {MARKS[UNKNOWN]}:
                continue
            sentences.append(words)
            if meaning:
                value = _value(meaning, where)
                if isinstance(value, str):  # "Billing" and "billing." are one label.
                    value = spellings.setdefault(fold(value), value)
                by_meaning.setdefault(json.dumps(value, sort_keys=True), []).append(words)
            if (total := total + len(words)) > MAX_WORDS:
                raise ExamplesError(f"{where}: past the limit of {MAX_WORDS:,} words")
            if len(by_meaning) > limits.MEANINGS:
                raise ExamplesError(
                    f"{where}: past the limit of {limits.MEANINGS} meanings; the sentence comes first"
                )
        if len(sentences) == before:
            raise ExamplesError(f"{path}: it holds no sentences")
    model = estimate(sentences, order, COMMON_WORDS if common_words else ()).pruned(limits.SEARCHED_NGRAMS)
    meanings = learn(list(by_meaning.values()), list(map(json.loads, by_meaning))) if by_meaning else None
    sizes = f"{len(model.words) - len(MARKS):,} words, {len(model.keys) - 1:,} n-grams"
    print(
        f"hearline: {len(sentences):,} sentences gave {sizes} and {len(by_meaning)} meanings", file=sys.stderr
    )
    return Arpa(model, meanings, tuple(map(_lexicon, lexicons)))


def is_source(path: Path) -> bool:
    """Whether it looks like someone's own writing: `--output *.txt` must not cost a file of examples."""
    if path.suffix.lower() not in _SOURCE_SUFFIXES or not os.path.isfile(path):
        return False
    text = "".join(Table(path, MAX_BYTES).lines)
    return bool(text.strip()) and not ARPA_DATA.search(text)


def write(arpa: Arpa, output: Path | None) -> None:
    """A server may be reading the file, so it is replaced whole."""
    data = "".join(line + "\n" for line in arpa.lines()).encode()
    if output and output.suffix.lower() == ".gz":
        data = gzip.compress(data, 6, mtime=0)
    if len(data) > limits.DOCUMENT_BYTES:
        raise ExamplesError(
            f"the model is past the limit of {limits.DOCUMENT_BYTES:,} bytes; write it to a .gz file"
        )
    if output is None:
        sys.stdout.buffer.write(data)
        return
    target = output.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        if output.exists() and not output.is_file():
            output.write_bytes(data)
            return
        try:
            partial.write_bytes(data)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise ExamplesError(f"cannot write {output}: {error.strerror}") from error


def _examples(path: Path) -> Iterator[tuple[str, str, str]]:
    """The place, the text and the meaning of each."""
    table = Table(path, MAX_BYTES)
    opening = "".join(table.lines[:1000]).lstrip()
    if "\0" in opening:
        raise ExamplesError(f"{path}: this is not text")
    if opening.startswith(_GRAMMAR_OPENINGS) or ARPA_DATA.search(opening):
        raise ExamplesError(f"{path}: this is already a grammar, and can be used as it is")
    is_csv = path.suffix.lower() == ".csv"
    header = table.find(lambda names: _is_header(names, 2)) or table.find(
        lambda names: is_csv and _is_header(names, 1)
    )
    if header:
        index, delimiter, names = header
        text, meaning = (
            next((n for n in names if n in own), None) for own in (_TEXT_COLUMNS, _MEANING_COLUMNS)
        )
        for where, row in table.rows(index + 1, delimiter, names):
            yield where, row.get(text or "", ""), row.get(meaning, "") if meaning else ""
        return
    if is_csv:
        raise ExamplesError(f"{path}: a table needs a header row, with the columns text and meaning")
    yield from _listed(path, table.lines)


def _listed(path: Path, lines: Sequence[str]) -> list[tuple[str, str, str]]:
    found = []
    for number, line in enumerate(lines, 1):
        if line.strip() and not line.lstrip().startswith("#"):
            where, (text, *rest) = f"{path}, line {number}", filter(None, map(str.strip, line.split("\t")))
            if len(rest) > 1:
                raise ExamplesError(f"{where}: expected a sentence, and perhaps a tab and its meaning")
            found.append((where, text, "".join(rest)))
    texts, meanings = ({row[at] for row in found if row[2]} for at in (1, 2))
    if len(meanings) > len(texts) and sum(" " in each for each in meanings) > len(meanings) / 2:
        raise ExamplesError(
            f"{path}: the meanings seem to come first; add a header row that names the columns"
        )
    if len(found) > 2 and all(_LAST_CELL.search(text) for _, text, _ in found):
        raise ExamplesError(f"{path}: this seems to be a table; add a header row that names the columns")
    return found


def _is_header(names: Sequence[str], least: int) -> bool:
    """In a plain list, "text" or "text, please" is a sentence."""
    known = [name for name in names if name in (*_TEXT_COLUMNS, *_MEANING_COLUMNS, "id", "audio")]
    return len(known) >= least and any(name in _TEXT_COLUMNS for name in known)


def _value(meaning: str, where: str) -> Any:
    if meaning[0] not in '{["':
        return meaning
    try:
        value = json.loads(meaning)
        json.dumps(value, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        raise ExamplesError(
            f"{where}: the meaning {excerpt(meaning)} begins as JSON, but is not valid"
        ) from error
    return value


def _lexicon(path: Path) -> str:
    """Without its XML declaration, since the model holds it in another encoding."""
    text = decode(read_document(str(path), "lexicon").data, None, str(path), lambda _: None).lstrip("\ufeff")
    return text.partition("?>")[2] if text.lstrip().startswith("<?xml") else text
