"""Adding records in batches."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from hearline.gateway.records.database import ALL, HAS_AUDIO, IS_LABELLED, key, transaction
from hearline.gateway.records.query import keys_of
from hearline.gateway.records.record import Record
from hearline.gateway.records.sources import GrammarSource
from hearline.recognizer.recording import Recording

_INSERT = "INSERT INTO recognitions (id, outcome, tag, keys, grammars, record) SELECT " + ", ".join(
    f"json_extract(value, '$[{n}]')" for n in range(6)
)


@dataclass(frozen=True, slots=True)
class Entry:
    """A record, and what is kept with it."""

    record: Record
    recording: Recording | None = None
    sources: Mapping[str, GrammarSource] = field(default_factory=dict)
    """By hash. Each is kept for as long as a record has that hash with a `uri`."""


def add(connection: sqlite3.Connection, entries: Sequence[Entry]) -> list[int]:
    """Gives their ids. Of two that ended in the same microsecond, one moves on."""
    audio = [entry.recording and entry.recording.to_bytes() for entry in entries]
    rows = [_row(entry) for entry in entries]
    sources = {name: source for entry in entries for name, source in entry.sources.items()}
    with transaction(connection):
        ids = _free_ids(connection, [entry.record.id for entry in entries])
        batch = ",".join(f"[{number},{row}]" for number, row in zip(ids, rows, strict=True))
        connection.execute(f"{_INSERT} FROM json_each(?)", (f"[{batch}]",))
        connection.executemany(
            "INSERT INTO audio (id, data) VALUES (?, ?)",
            [each for each in zip(ids, audio, strict=True) if each[1]],
        )
        for name, source in sources.items():
            if not connection.execute("SELECT 1 FROM sources WHERE hash = ?", (name,)).fetchone():
                connection.execute(
                    "INSERT INTO sources (hash, data) VALUES (?, ?)", (name, source.to_bytes())
                )
    return ids


def _row(entry: Entry) -> str:
    record, recording = entry.record, entry.recording
    if recording:
        span = {"audio_seconds": round(recording.seconds, 3), "audio_start": round(recording.start, 3)}
        record = record.model_copy(update=span)
    outcome = key("outcome", f"{record.source} {record.status} {record.cause} {record.reason}", 5) << 2
    outcome |= HAS_AUDIO * bool(recording) | IS_LABELLED * bool(record.label)
    text = record.model_dump_json(exclude={"id", "time"}, exclude_defaults=True)
    tag = key("tag", record.tag) if record.tag else "null"
    grammars = [ALL, *{key("grammar", each.name) for each in record.grammars}]
    return f"{outcome},{tag},{keys_of(record)},{grammars},{text}"


def _free_ids(connection: sqlite3.Connection, wanted: list[int]) -> list[int]:
    ids: dict[int, None] = {}
    for each in wanted:
        while each in ids:
            each += 1
        ids[each] = None
    taken = connection.execute(
        "SELECT 1 FROM recognitions WHERE id IN (SELECT value FROM json_each(?))", (json.dumps([*ids]),)
    ).fetchone()
    return _free_ids(connection, [each + 1 for each in ids]) if taken else [*ids]
