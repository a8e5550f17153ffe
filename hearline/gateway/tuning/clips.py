"""Records as a test set: each one's label as a manifest's row, and the grammars that it was heard with."""

import re
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path

from hearline.errors import HearlineError
from hearline.evaluation.labels import Labels
from hearline.gateway.jobs.thread_pool import abandonment
from hearline.gateway.records.query import Query
from hearline.gateway.records.record import Record, UsedGrammar
from hearline.gateway.records.sources import GrammarSource
from hearline.gateway.records.store import RecordStore
from hearline.grammar import in_language
from hearline.grammar.encoding import decode
from hearline.manifest import OUT_OF_GRAMMAR, ManifestRow

_PAGE = 100
_BATCH_SECONDS = 2.0
_DECLARED_ENCODING = re.compile(
    r"""\A(\s*(?:<\?xml[^>]*?encoding\s*=\s*["']|#(?:ABNF|JSGF)[ \t]+[\w.]+[ \t]+))[\w.:-]+""", re.I
)


class NothingKept(HearlineError):
    """The records lack what was asked for."""


def row_of(record: Record) -> ManifestRow:
    """Without a label its text is empty."""
    label = record.label
    text = "" if label is None else label.text if label.kind == "said" else OUT_OF_GRAMMAR
    return ManifestRow(Path("audio", f"{record.id}.wav"), text)


def voice_grammars(record: Record) -> tuple[UsedGrammar, ...]:
    """Those that can be loaded again. A grammar that `records.grammars` leaves out cannot."""
    return tuple(each for each in record.grammars if each.mode == "voice" and each.uri is not None)


def voice_grammar(record: Record, name: str) -> UsedGrammar | None:
    return next((each for each in voice_grammars(record) if each.name == name), None)


def labels_of(store: RecordStore, record: Record) -> Labels:
    """For the grammars of its call, in its language."""
    active = map(store.load, voice_grammars(record))
    return Labels([replace(each, grammar=in_language(each.grammar, record.language)) for each in active])


def language_of(record: Record, name: str) -> str | None:
    used = voice_grammar(record, name)
    return (used and used.language) or record.language


def is_speech(record: Record) -> bool:
    """Whether a voice grammar had its chance, which it has not if the caller keyed or hung up."""
    return record.mode != "dtmf" and record.status not in ("stopped", "refused")


def newest_clip(store: RecordStore, name: str) -> Record:
    """Its grammars are the ones in use, as far as the records can tell."""
    for record in store.find(Query(grammar=name, audio=True), 1):
        if voice_grammar(record, name):
            return record
        if all(each.mode == "dtmf" for each in record.grammars if each.name == name):
            raise NothingKept(f"{name} is a DTMF grammar, so there is no speech to tune it on")
        raise NothingKept(f"the text of {name} was not kept")
    raise NothingKept(f"no audio is kept for {name}")


def text_of(source: GrammarSource) -> str:
    """It will be saved as UTF-8, so it must not declare anything else."""
    text = source.data
    if isinstance(text, bytes):
        text = decode(text, source.media_type, "", lambda _: None)
    return _DECLARED_ENCODING.sub(r"\1UTF-8", text)


def newest_records(store: RecordStore, query: Query, most: int) -> Iterator[Record]:
    """A page at a time, since reading a page holds the interpreter that serves calls."""
    while most > 0 and (page := store.find(query, min(most, _PAGE))):
        yield from page
        most, query = most - len(page), replace(query, before=page[-1].id)


def paced(records: Iterable[Record]) -> Iterator[Record]:
    """Rests for as long as each one's work took, so that at least half of the core is left to calls."""
    has_left, resumed = abandonment(), time.thread_time()
    for record in records:
        if has_left():
            raise CancelledError
        yield record
        time.sleep(time.thread_time() - resumed)
        resumed = time.thread_time()


def one_batch(records: Iterable[Record]) -> Iterator[Record]:
    """As many as a short request can hear, and at least one. So any worker can take the next batch."""
    until = time.monotonic() + _BATCH_SECONDS
    for number, record in enumerate(paced(records)):
        if number and time.monotonic() > until:
            return
        yield record
