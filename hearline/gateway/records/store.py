"""Reading, labelling and erasing records, from any thread or process. All of it blocks."""

import json
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, fields
from pathlib import Path

from hearline.codecs.files import Audio
from hearline.gateway.records import writing
from hearline.gateway.records.database import (
    HOUR,
    IS_LABELLED,
    RecordsError,
    connect,
    naming_faults,
    transaction,
)
from hearline.gateway.records.query import MAX_ID, Query, find_ids
from hearline.gateway.records.record import Label, Record, UsedGrammar, id_at
from hearline.gateway.records.sources import GrammarSource
from hearline.grammar import ActiveGrammar, load_uri
from hearline.recognizer.recording import Recording

_SERVER_SECONDS = 2.0
"""To wait for a server that may be running."""


@dataclass(frozen=True, slots=True)
class Totals:
    """Of the recognitions in which a grammar was active, in one period."""

    grammar: str
    start: float
    count: int
    matches: int
    no_matches: int
    no_inputs: int
    errors: int
    rated: int
    """Those whose best guess, rejected or not, was in this grammar."""
    confidence_sum: float
    """Of the rated."""
    with_audio: int
    labelled: int


class RecordStore:
    def __init__(self, path: Path) -> None:
        self.path = path

    def add(self, entries: Sequence[writing.Entry]) -> list[int]:
        """A server adds through its RecordWriter."""
        with self._connection(create=True) as connection:
            return writing.add(connection, entries)

    def find(self, query: Query, limit: int = 50) -> list[Record]:
        """Newest first."""
        with self._connection() as connection:
            return _records(connection, find_ids(connection, query, limit))

    def get(self, record_id: int) -> Record | None:
        with self._connection() as connection:
            return next(iter(_records(connection, [record_id])), None)

    def recording(self, record_id: int) -> Recording | None:
        """The payloads and gaps as the recognizer was fed them."""
        with self._connection() as connection:
            found = connection.execute("SELECT data FROM audio WHERE id = ?", (min(record_id, MAX_ID),))
            return Recording.from_bytes(row[0]) if (row := found.fetchone()) else None

    def audio(self, record_id: int) -> Audio | None:
        return recording.audio() if (recording := self.recording(record_id)) else None

    def source(self, grammar: UsedGrammar) -> GrammarSource | None:
        """None for a builtin, and for a grammar whose text was not kept."""
        with self._connection() as connection:
            row = connection.execute("SELECT data FROM sources WHERE hash = ?", (grammar.hash,)).fetchone()
            return GrammarSource.from_bytes(row[0]) if row else None

    def load(self, grammar: UsedGrammar) -> ActiveGrammar:
        """As it was used, under its stable name."""
        if grammar.uri is not None and (source := self.source(grammar)):
            loaded = source.load(grammar.uri)
        elif grammar.uri and grammar.uri.lower().startswith("builtin:"):
            loaded = load_uri(grammar.uri)
        else:
            raise RecordsError(f"the text of the grammar {grammar.name} was not kept")
        part = loaded.dtmf if grammar.mode == "dtmf" and loaded.dtmf else loaded
        return ActiveGrammar(grammar.name, part, grammar.weight)

    def totals(self, since: float = 0.0, hours: int = 24) -> list[Totals]:
        """By grammar, and by periods of so many hours from the hour of `since`."""
        sums = ", ".join(f"sum({each.name})" for each in fields(Totals)[2:])
        with self._connection() as connection:
            rows = connection.execute(
                f"SELECT grammar, (hour - (hour - ?1) % ?2) * 3600.0, {sums} FROM totals"
                " WHERE hour >= ?1 GROUP BY 1, 2 ORDER BY 1, 2",
                (id_at(since) // HOUR, hours),
            )
            return [Totals(*row) for row in rows]

    def reasons(self) -> list[str]:
        """Those that have occurred."""
        with self._connection() as connection:
            rows = connection.execute("SELECT DISTINCT reason FROM outcomes WHERE reason <> '' ORDER BY 1")
            return [reason for (reason,) in rows]

    def set_label(self, record_id: int, label: Label | None) -> bool:
        """False if there is no such record, or it is confidential."""
        outcome = f"outcome | {IS_LABELLED}" if label else f"outcome & ~{IS_LABELLED}"
        return self._set(record_id, "label", label.model_dump_json() if label else "null", outcome)

    def set_transcript(self, record_id: int, transcript: str) -> bool:
        return self._set(record_id, "transcript", json.dumps(transcript), "outcome")

    def erase(self, query: Query) -> list[Record]:
        """Overwrites them in the file, empties its log, and has their saved waveforms deleted."""
        with self._connection() as connection:
            with transaction(connection):
                erased = _records(connection, find_ids(connection, query, MAX_ID))
                for record in erased:
                    _erase_waveform(connection, record)
                    connection.execute("DELETE FROM recognitions WHERE id = ?", (record.id,))
            if not _empty_log(connection):
                raise RecordsError(f"another program is reading {self.path}; close it, and erase again")
            deadline = time.monotonic() + _SERVER_SECONDS * any(record.waveform for record in erased)
            pending = "SELECT 1 FROM erased_waveforms WHERE id IN (SELECT value FROM json_each(?))"
            ids = json.dumps([record.id for record in erased])
            while time.monotonic() < deadline and connection.execute(pending, (ids,)).fetchall():
                time.sleep(0.05)
        return erased

    def _set(self, record_id: int, name: str, value: str, outcome: str) -> bool:
        with self._connection() as connection:
            changed = connection.execute(
                f"UPDATE recognitions SET outcome = {outcome}, record = json_set(record, '$.{name}', json(?))"
                " WHERE id = ? AND json_extract(record, '$.confidential') ISNULL",
                (value, min(record_id, MAX_ID)),
            )
            return changed.rowcount > 0

    @contextmanager
    def _connection(self, create: bool = False) -> Iterator[sqlite3.Connection]:
        with naming_faults(self.path), closing(connect(self.path, create=create)) as connection:
            yield connection


def _records(connection: sqlite3.Connection, ids: list[int]) -> list[Record]:
    rows = connection.execute(
        "SELECT json_set(record, '$.id', id) FROM recognitions"
        " WHERE id IN (SELECT value FROM json_each(?)) ORDER BY id DESC",
        (json.dumps(ids),),
    )
    return [Record.model_validate_json(text) for (text,) in rows.fetchall()]


def _erase_waveform(connection: sqlite3.Connection, record: Record) -> None:
    """One that is in a server's memory is left for that server to find."""
    if record.waveform_file:
        try:
            Path(record.waveform_file).unlink(missing_ok=True)
        except OSError as error:
            raise RecordsError(f"{record.waveform_file} cannot be deleted: {error.strerror}") from error
    elif record.waveform:
        name = record.waveform.rpartition("/")[2]
        connection.execute("INSERT OR IGNORE INTO erased_waveforms VALUES (?, ?)", (name, record.id))


def _empty_log(connection: sqlite3.Connection) -> bool:
    """A checkpoint waits for readers and writers, but not for another checkpoint."""
    deadline = time.monotonic() + _SERVER_SECONDS
    while connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True
