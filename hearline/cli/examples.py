"""`hearline grammar --from-text`: files of example sentences to an ARPA model."""

import gzip
import html
import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hearline.cli.grammars import read_document
from hearline.errors import HearlineError
from hearline.grammar import Document, limits
from hearline.grammar.encoding import decode
from hearline.grammar.errors import excerpt
from hearline.grammar.formats import ARPA_DATA
from hearline.grammar.ngrams.arpa import Arpa
from hearline.grammar.ngrams.estimation import estimate
from hearline.grammar.ngrams.grammar import LEAST_FOR_TEXT
from hearline.grammar.ngrams.learning import learn
from hearline.grammar.ngrams.meanings import Meanings
from hearline.grammar.ngrams.model import MARKS, UNKNOWN
from hearline.grammar.ngrams.vocabulary import written_words
from hearline.grammar.semantics.evaluation import MAX_DEPTH
from hearline.grammar.words import fold
from hearline.languages import DEFAULT_LANGUAGE, find_language, installed
from hearline.languages.language import Language
from hearline.recognizer.pronunciation.pls import Lexicon
from hearline.tables import Table

MAX_BYTES = 64 * 2**20
MAX_WORDS = 5_000_000
_TEXT_COLUMNS = ("text", "sentence", "utterance")
_MEANING_COLUMNS = ("meaning", "intent", "label", "category")
_LAST_CELL = re.compile(r"[,;|][^\s,;|]+$")
_SPACED_CELL = re.compile(r"\S {2,}+\S+$")
_LIST_MARK = re.compile(r"\A(?:[0-9]{1,6}[.)]|\*) +")
_MARKUP = re.compile(r'\{\\rtf|\[?\s*+\{\s*+"|<(?:lexicon|html|!doctype)\b', re.I)
_FORMATTING = re.compile(
    r"</?(?:[biup]|br|em|strong|span|div)(?: [^<>]{0,200})?/?>|\*{2,}+|\x1b\[[0-9;]*+m", re.I
)
_ENTITY = re.compile(r"&#?[a-z0-9]{1,10};", re.I)
_SOURCE_SUFFIXES = (".txt", ".csv", ".tsv", ".pls", ".xml", ".grxml", ".gram", ".abnf", ".jsgf")
_GRAMMAR_OPENINGS = ("#ABNF", "#JSGF", "<?xml", "<grammar")


class ExamplesError(HearlineError):
    """Example sentences cannot be made into a model."""


def build(
    paths: Sequence[Path], order: int, common_words: bool, lexicons: Sequence[Path], tag: str | None = None
) -> Arpa:
    if (language := find_language(tag) if tag else DEFAULT_LANGUAGE) is None:
        raise ExamplesError(
            f"there is no language {excerpt(tag or '')}; those installed are {', '.join(installed())}"
        )
    sentences: list[list[str]] = []
    by_meaning: dict[str, list[list[str]]] = {}
    spellings: dict[str, str] = {}
    total = 0
    for path in paths:
        before = len(sentences)
        for where, text, meaning in _examples(path):
            words = [sys.intern(word) for word in written_words(_unformatted(text))]
            if not set(words) - {MARKS[UNKNOWN]}:
                continue
            if max(map(len, words)) > limits.TOKEN_CHARACTERS:
                raise ExamplesError(
                    f"{where}: a word is past the limit of {limits.TOKEN_CHARACTERS:,} characters"
                )
            sentences.append(words)
            if meaning:
                value = _value(meaning, where)
                if isinstance(value, str):  # "Billing" and "billing." are one label.
                    value = spellings.setdefault(" ".join(map(fold, value.split())), value)
                by_meaning.setdefault(json.dumps(value, sort_keys=True), []).append(words)
            if (total := total + len(words)) > MAX_WORDS:
                raise ExamplesError(f"{where}: past the limit of {MAX_WORDS:,} words")
            if len(by_meaning) > limits.MEANINGS:
                raise ExamplesError(
                    f"{where}: past the limit of {limits.MEANINGS} meanings; the sentence comes first"
                )
        if len(sentences) == before:
            raise ExamplesError(f"{path}: it holds no sentences")
    model = estimate(sentences, order, language.ngram_words if common_words else ()).pruned(
        limits.SEARCHED_NGRAMS
    )
    meanings = (
        learn(list(by_meaning.values()), list(map(json.loads, by_meaning)), language) if by_meaning else None
    )
    held = tuple(_lexicon(path, model.words, language) for path in lexicons)
    if meanings:
        _warn_of_unlearned(meanings, list(by_meaning.values()))
    sizes = f"{len(model.words) - len(MARKS):,} words, {len(model.keys) - 1:,} n-grams"
    print(
        f"hearline: {len(sentences):,} sentences gave {sizes} and {len(by_meaning)} meanings", file=sys.stderr
    )
    return Arpa(model, meanings, held, tag and language.tag)


def _warn_of_unlearned(meanings: Meanings, examples: Sequence[Sequence[Sequence[str]]]) -> None:
    """Everyday words count for little, so a meaning that has no others, such as "yes", may never win."""
    for at, (meaning, own) in enumerate(zip(meanings.all, examples, strict=True)):
        if all(meanings.probabilities(words, [1] * len(words))[at] < LEAST_FOR_TEXT for words in own):
            _warn(
                f"the meaning {excerpt(str(meaning.value))} matches none of its own examples;"
                " give it more telling ones, or a grammar of rules beside the model"
            )


def _warn(message: str) -> None:
    print(f"hearline: warning: {message}", file=sys.stderr)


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
    if _MARKUP.match(opening):
        raise ExamplesError(f"{path}: this is JSON, RTF or markup; save the examples as plain text or CSV")
    is_csv = path.suffix.lower() == ".csv"
    header = table.find(lambda names: _is_header(names, 2)) or table.find(
        lambda names: is_csv and _is_header(names, 1)
    )
    if header:
        index, delimiter, names = header
        text, meaning = (
            next((n for n in names if n in own), None) for own in (_TEXT_COLUMNS, _MEANING_COLUMNS)
        )
        if not meaning and (unused := [name for name in names if name not in (text, "", "id", "audio")]):
            _warn(f"{path}: the column {excerpt(unused[0])} is not used; name it meaning if it holds those")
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
            found.append((where, _LIST_MARK.sub("", text), "".join(rest)))
    for where, text, meaning in found[:1]:
        is_named = text.lower() in _TEXT_COLUMNS or meaning.lower() in _MEANING_COLUMNS
        if is_named and meaning and all(row[2] != meaning for row in found[1:]):
            raise ExamplesError(f"{where}: this seems to be a header; name the columns text and meaning")
    texts, meanings = ({row[at] for row in found if row[2]} for at in (1, 2))
    if len(meanings) > len(texts) and sum(" " in each for each in meanings) > len(meanings) / 2:
        raise ExamplesError(
            f"{path}: the meanings seem to come first; add a header row that names the columns"
        )
    if len(found) > 2 and all(_LAST_CELL.search(text) for _, text, _ in found):
        raise ExamplesError(f"{path}: this seems to be a table; add a header row that names the columns")
    if not meanings and 2 * sum(bool(_SPACED_CELL.search(text)) for _, text, _ in found) > max(len(found), 2):
        raise ExamplesError(f"{path}: spaces seem to set the meanings off; put a tab before each")
    return found


def _unformatted(text: str) -> str:
    """Exports of chats and logs keep their HTML, Markdown and colours, which would be said as words."""
    return _ENTITY.sub(lambda found: html.unescape(found[0]), _FORMATTING.sub(" ", text))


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
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        nests = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        level = [inner for each in nests for inner in each]
    if level:
        raise ExamplesError(f"{where}: the meaning is nested deeper than the limit of {MAX_DEPTH} levels")
    return value


def _lexicon(path: Path, words: Sequence[str], language: Language) -> str:
    """Without its XML declaration, since the model holds it in another encoding."""
    data = read_document(str(path), "lexicon").data
    # A fault that is found only at the first call would already have replaced a good model.
    lexicon = Lexicon([Document(data, str(path))])
    for reading in (each for word in words for each in lexicon.find(word)[0] if each.alphabet):
        reading.phones(language)
    text = decode(data, None, str(path), lambda _: None).lstrip("\ufeff")
    return text.partition("?>")[2] if text.lstrip().startswith("<?xml") else text
