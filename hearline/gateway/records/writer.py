"""The thread that writes one process's records, so that no call ever waits for the disk."""

import logging
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from hearline.codecs import SAMPLE_RATE
from hearline.gateway.config.records import Records
from hearline.gateway.records import expiry, writing
from hearline.gateway.records.database import PAGE_BYTES, RecordsError, connect, naming_faults, transaction
from hearline.gateway.records.writing import Entry

log = logging.getLogger(__name__)

_MAX_WAITING, _MAX_WAITING_REFUSALS, _MAX_WAITING_BYTES = 5000, 200, 64 << 20
_BATCH, _BATCH_SECONDS, _RETRY_SECONDS, _EXPIRY_SECONDS = 250, 0.2, 2.0, 10.0
_EXPIRY_TURN_SECONDS = 0.1
_RECORD_BYTES = 1500
_MAX_LOG_BYTES = 2 << 20
_CLOSING_SECONDS = 3.0


class RecordWriter:
    """What cannot be written waits, up to a bound, and is tried again."""

    def __init__(self, settings: Records, erase_waveform: Callable[[str], bool] | None = None) -> None:
        self.dropped = 0
        self.fault = ""
        """Why the last try failed, if it did."""
        self._settings, self._path, self._erase_waveform = settings, settings.path, erase_waveform
        self._lock = threading.Lock()
        self._waiting: list[tuple[Entry, int]] = []
        self._waiting_sources: set[str] = set()
        self._waiting_bytes = self._waiting_refusals = 0
        self._new_refusals: Counter[str] = Counter()
        self._connection: sqlite3.Connection | None = None
        self._inode = 0
        self._expire_at = 0.0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="hearline-records", daemon=True)
        self._thread.start()

    def put(self, entry: Entry) -> None:
        is_refusal = entry.record.status == "refused"
        size = int(entry.recording.seconds * SAMPLE_RATE * 2) if entry.recording else 0
        with self._lock:
            size += sum(
                each.size for name, each in entry.sources.items() if name not in self._waiting_sources
            )
            if (
                len(self._waiting) >= _MAX_WAITING
                or self._waiting_bytes + size > _MAX_WAITING_BYTES
                or self._waiting_refusals + is_refusal > _MAX_WAITING_REFUSALS
            ):
                self.dropped += 1
                return
            self._waiting.append((entry, size))
            self._waiting_sources.update(entry.sources)
            self._waiting_bytes += size
            self._waiting_refusals += is_refusal

    def close(self) -> None:
        """Writes what is waiting, unless the disk hangs."""
        self._closing.set()
        self._thread.join(_CLOSING_SECONDS)

    def _run(self) -> None:
        is_last = False
        while True:
            try:
                with naming_faults(self._path):
                    self._take_turn()
                self.fault = ""
            except RecordsError as error:
                self.fault = str(error)
                self._disconnect()
            if is_last:
                return self._disconnect()
            is_last = self._closing.wait(_RETRY_SECONDS if self.fault else _BATCH_SECONDS)

    def _take_turn(self) -> None:
        connection = self._connect()
        if self._erase_waveform:
            for (name,) in connection.execute("SELECT name FROM erased_waveforms").fetchall():
                if self._erase_waveform(name):
                    connection.execute("DELETE FROM erased_waveforms WHERE name = ?", (name,))
        if time.monotonic() >= self._expire_at:
            self._expire(connection)
        due = len(self._waiting)
        while due > 0:
            due -= self._write_batch(connection)

    def _connect(self) -> sqlite3.Connection:
        """An operator may move the file away while the server runs."""
        if self._connection and not (self._path.exists() and self._path.stat().st_ino == self._inode):
            self._disconnect()
        if self._connection is None:
            self._connection = connect(self._path, create=True)
            self._inode = self._path.stat().st_ino
            log_pages = min(self._settings.max_bytes // 20, _MAX_LOG_BYTES) // PAGE_BYTES
            self._connection.execute(f"PRAGMA wal_autocheckpoint = {log_pages}")
        return self._connection

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with suppress(sqlite3.Error):
                connection.close()

    def _expire(self, connection: sqlite3.Connection) -> None:
        """After a long stop there may be much to erase, and new records must get their turns."""
        settings, started, has_erased = self._settings, time.monotonic(), False
        while expiry.expire_old(connection, settings) or expiry.expire_excess(connection, settings):
            has_erased = True
            if time.monotonic() - started > _EXPIRY_TURN_SECONDS:
                break
        else:
            self._expire_at = started + _EXPIRY_SECONDS
        if has_erased:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def _write_batch(self, connection: sqlite3.Connection) -> int:
        """Gives how many it took."""
        entries, size = [], 0
        for entry, extra in self._waiting[:_BATCH]:
            entries.append(entry)
            if (size := size + _RECORD_BYTES + extra) > self._settings.max_bytes // 20:
                break
        try:
            writing.add(connection, entries)
        except (sqlite3.Error, OSError):
            raise
        except Exception:
            log.exception("%d records could not be written", len(entries))
            self.dropped += len(entries)
        refusals = Counter(each.record.source for each in entries if each.record.status == "refused")
        with self._lock:
            self._waiting_bytes -= sum(extra for _, extra in self._waiting[: len(entries)])
            self._waiting_refusals -= refusals.total()
            del self._waiting[: len(entries)]
            self._waiting_sources.clear()
        for source, count in refusals.items():
            self._new_refusals[source] += count
            if self._new_refusals[source] > expiry.most_refusals(self._settings) // 10:
                with transaction(connection):
                    expiry.expire_refusals(connection, self._settings, source)
                del self._new_refusals[source]
        started = time.monotonic()
        while expiry.expire_excess(connection, self._settings) and time.monotonic() - started < 1:
            pass
        return len(entries)
