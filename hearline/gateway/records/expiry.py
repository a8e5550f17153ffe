"""Keeps the file within its age and its size. Each step is small, since other processes wait for it."""

import sqlite3
import time

from hearline.gateway.config.records import Records
from hearline.gateway.records.database import IS_LABELLED
from hearline.gateway.records.query import MAX_ID, Query, find_ids
from hearline.gateway.records.record import id_at

_MAX_REFUSALS = 10_000
_STEP = 500
_USABLE = 0.8
"""Of `max_bytes`. The rest is for the write-ahead log, and for a batch that has just been added."""


def most_refusals(settings: Records) -> int:
    """From one source. They take a twentieth of the file at most."""
    return min(_MAX_REFUSALS, settings.max_bytes // 30_000)


def expire_old(connection: sqlite3.Connection, settings: Records) -> bool:
    """True if it erased any. More may be due."""
    oldest = id_at(time.time() - settings.keep_days * 86400)
    if connection.execute("SELECT 1 FROM erased_waveforms WHERE id < ?", (oldest,)).fetchone():
        connection.execute("DELETE FROM erased_waveforms WHERE id < ?", (oldest,))
    return _erase_first(connection, oldest, _STEP)


def expire_refusals(connection: sqlite3.Connection, settings: Records, source: str) -> None:
    """Refusals push out only their own kind, so that a flood of them costs no recognition its record."""
    most = most_refusals(settings)
    for each in find_ids(connection, Query(source=source, status="refused"), 2 * most + _STEP)[most:]:
        connection.execute("DELETE FROM recognitions WHERE id = ?", (each,))


def expire_excess(connection: sqlite3.Connection, settings: Records) -> bool:
    """True if it freed any room. More may be needed."""
    pages, free, page_size, audio = connection.execute(
        "SELECT *, (SELECT bytes FROM audio_size)"
        " FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    ).fetchone()
    room = settings.max_bytes * _USABLE / page_size
    if audio > settings.max_bytes / 2:
        # Audio that someone has labelled goes last.
        unlabelled = (
            f"SELECT id FROM audio CROSS JOIN recognitions USING (id) WHERE NOT outcome & {IS_LABELLED}"
        )
        first = f"ifnull(({unlabelled} ORDER BY audio.id LIMIT 1), (SELECT min(id) FROM audio))"
        return connection.execute(f"DELETE FROM audio WHERE id = {first}").rowcount > 0
    if pages - free > room:
        return _erase_first(connection, MAX_ID, min(_STEP, int(room) // 400 + 5))
    if pages > room * 1.05:
        connection.executescript(f"PRAGMA incremental_vacuum({min(int(pages - room), 10 * _STEP)})")
        return True
    return False


def _erase_first(connection: sqlite3.Connection, before: int, count: int) -> bool:
    first = "SELECT id FROM recognitions WHERE id < ? ORDER BY id LIMIT ?"
    if not connection.execute(first, (before, 1)).fetchone():  # Reading takes no lock.
        return False
    return connection.execute(f"DELETE FROM recognitions WHERE id IN ({first})", (before, count)).rowcount > 0
