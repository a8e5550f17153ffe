"""Personal grammars in one SQLite file, which any number of threads and processes may share.

Each change is one transaction, so a process that is killed leaves the phrase whole or absent. The journal is
the rollback one: a write-ahead log would keep deleted voices, and needs memory that machines cannot share.

A SIP user's grammar is stored as the user, a tab and the name. No name holds a tab, so the two never mix.
"""

import contextlib
import copy
import json
import os
import secrets
import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from hearline.compiled import Floats
from hearline.data_folder import data_folder
from hearline.recognizer.enrollment.frames import WIDTH
from hearline.recognizer.enrollment.phrases import (
    MAX_GRAMMAR_SECONDS,
    MAX_PHRASES,
    EnrollmentError,
    Phrase,
    check_user,
)
from hearline.recognizer.enrollment.takes import AudioTake, CepstralTake, Take
from hearline.redaction import redact_uri
from hearline.transcode.mel import FeatureSettings

FORMAT_VERSION = 1
MAX_BYTES = 4 << 30
_APPLICATION_ID = int.from_bytes(b"HRLN")
_BUSY_SECONDS = 10.0
_CACHE_BUSY_SECONDS = 0.2
_NO_ROOM_FOR_JOURNAL = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_CANTOPEN")
"""A full disk, a full quota, and no inode left."""
_SCHEMA = (
    # `revision` is drawn anew at each change, and tells a process that its copy is stale.
    "CREATE TABLE grammars (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, revision TEXT NOT NULL)",
    "CREATE TABLE phrases (id INTEGER PRIMARY KEY,"
    " grammar INTEGER NOT NULL REFERENCES grammars ON DELETE CASCADE,"
    " name TEXT NOT NULL, meaning TEXT NOT NULL, weight REAL NOT NULL, UNIQUE (grammar, name))",
    # Without `features`, `data` is 8 kHz int16; with them, float32 cepstra. Both are little-endian.
    "CREATE TABLE takes (id INTEGER PRIMARY KEY AUTOINCREMENT,"
    " phrase INTEGER NOT NULL REFERENCES phrases ON DELETE CASCADE,"
    " seconds REAL NOT NULL, features TEXT, data BLOB NOT NULL)",
    "CREATE INDEX takes_by_phrase ON takes (phrase)",
    # Only a cache: float16 frames, good for the model that has this fingerprint.
    "CREATE TABLE frames (take INTEGER PRIMARY KEY REFERENCES takes ON DELETE CASCADE,"
    " fingerprint TEXT NOT NULL, data BLOB NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
_TAKES = "phrases JOIN takes ON phrase = phrases.id"
_ERASED = "weight = 0"
"""Marks a phrase that was erased on a full disk. The next change that has room removes its rows."""
_IN_GRAMMAR = f"NOT {_ERASED} AND grammar = (SELECT id FROM grammars WHERE name = ?)"
_ONE_PHRASE = f"{_IN_GRAMMAR} AND name = ?"
# Closing any descriptor of a file drops all of the process's locks on it, so opening waits for making.
_creating = threading.Lock()


class StoreError(EnrollmentError):
    """The file cannot be used. That is for the operator to mend, and no fault of the request."""


class _NoRoom(StoreError):
    pass


@dataclass(frozen=True)
class Contents:
    revision: str
    takes: dict[Phrase, dict[int, Floats | Take]]
    """By its number, each take's frames, or the take itself if this model has not seen it."""


def default_path() -> Path:
    return data_folder() / "enrollments.db"


class PhraseStore:
    """Every method blocks. The file is made by the first write, and is open only while a method runs."""

    def __init__(self, path: Path | None = None, max_bytes: int = MAX_BYTES) -> None:
        self.path = (path or default_path()).absolute()
        self.user: str | None = None
        self._changes_unowned = False
        self._max_bytes = max_bytes
        self._busy_seconds = _BUSY_SECONDS

    def of_user(self, user: str | None, changes_unowned: bool = False) -> "PhraseStore":
        """The store as a user sees it: their own grammars, and those that have no owner.

        The latter may be anyone's from before users were set, so as a rule they can be heard but not changed.
        """
        view = copy.copy(self)
        view.user, view._changes_unowned = user, changes_unowned
        return view

    def waiting(self, seconds: float) -> "PhraseStore":
        """The store with a shorter wait for another process's lock."""
        view = copy.copy(self)
        view._busy_seconds = min(seconds, self._busy_seconds)
        return view

    def revision(self, grammar: str) -> str | None:
        """None if there is no such grammar."""
        with self._transaction() as db:
            return _revision(db, self._key(db, grammar)) if db else None

    def grammars(self) -> dict[tuple[str | None, str], int]:
        """The number of phrases in each, by its user and its name. Those of all users."""
        count = f"SELECT count(*) FROM phrases WHERE grammar = grammars.id AND NOT {_ERASED}"
        with self._transaction() as db:
            rows = db.execute(f"SELECT name, ({count}) FROM grammars ORDER BY name").fetchall() if db else []
        return {(key.rpartition("\t")[0] or None, key.rpartition("\t")[2]): phrases for key, phrases in rows}

    def phrases(self, grammar: str) -> dict[Phrase, int]:
        """The number of takes of each."""
        query = f"SELECT name, meaning, weight, count(*) FROM {_TAKES} WHERE {_IN_GRAMMAR} GROUP BY name"
        with self._transaction() as db:
            rows = sorted(db.execute(query, [self._key(db, grammar)])) if db else []
        return {Phrase(*row[:3]): row[3] for row in rows}

    def read(self, grammar: str, fingerprint: str) -> Contents | None:
        query = (
            f"SELECT name, meaning, weight, takes.id, frames.data FROM {_TAKES}"
            f" LEFT JOIN frames ON take = takes.id AND fingerprint = ? WHERE {_IN_GRAMMAR}"
        )
        with self._transaction() as db:
            if db is None or (revision := _revision(db, key := self._key(db, grammar))) is None:
                return None
            takes: dict[Phrase, dict[int, Floats | Take]] = {}
            for name, meaning, weight, number, data in db.execute(query, [fingerprint, key]):
                frames = _frames(data)
                of_phrase = takes.setdefault(Phrase(name, meaning, weight), {})
                of_phrase[number] = self._take(db, number) if frames is None else frames
            return Contents(revision, takes)

    def create(self, grammar: str) -> None:
        """Leaves a grammar that exists as it is."""
        with self._growing() as db:
            _grammar_id(db, self._key_to_change(db, grammar))

    def put(
        self,
        grammar: str,
        phrase: Phrase,
        takes: Sequence[tuple[Take, Floats]],
        fingerprint: str,
        replace: bool,
    ) -> bool:
        """True if it took the place of a phrase with its id."""
        with self._growing() as db:
            key = self._key_to_change(db, grammar)
            replaced = db.execute(f"DELETE FROM phrases WHERE {_ONE_PHRASE}", [key, phrase.name]).rowcount > 0
            if replaced and not replace:
                raise EnrollmentError(f"{redact_uri(grammar)} already has a phrase {phrase.name}")
            row = [_grammar_id(db, key), phrase.name, phrase.meaning, phrase.weight]
            number = db.execute("INSERT INTO phrases VALUES (NULL, ?, ?, ?, ?)", row).lastrowid
            for take, frames in takes:
                added = db.execute(
                    "INSERT INTO takes VALUES (NULL, ?, ?, ?, ?)", [number, take.seconds, *_packed(take)]
                )
                _cache(db, added.lastrowid, fingerprint, frames)
            totals = f"SELECT count(DISTINCT phrase), sum(seconds) FROM {_TAKES} WHERE {_IN_GRAMMAR}"
            phrases, seconds = db.execute(totals, [key]).fetchone()
            if phrases > MAX_PHRASES or seconds > MAX_GRAMMAR_SECONDS:
                limit = f"{MAX_PHRASES} phrases and {MAX_GRAMMAR_SECONDS} s of recordings"
                raise EnrollmentError(f"a personal grammar may hold {limit}; delete a phrase first")
            _revise(db, key)
            return replaced

    def modify(
        self,
        grammar: str,
        name: str,
        new_name: str | None = None,
        meaning: str | None = None,
        weight: float | None = None,
    ) -> None:
        """None keeps a value."""
        with self._changing() as db:
            query = f"SELECT id, meaning, weight FROM phrases WHERE {_ONE_PHRASE}"
            key = self._key_to_change(db, grammar) if db else grammar
            if db is None or (old := db.execute(query, [key, name]).fetchone()) is None:
                raise EnrollmentError(f"{redact_uri(grammar)} has no phrase {name}")
            new = Phrase(
                name if new_name is None else new_name,
                old[1] if meaning is None else meaning,
                old[2] if weight is None else weight,
            )
            if new.name != name and db.execute(query, [key, new.name]).fetchone():
                raise EnrollmentError(f"{redact_uri(grammar)} already has a phrase {new.name}")
            row = [new.name, new.meaning, new.weight, old[0]]
            db.execute("UPDATE phrases SET name = ?, meaning = ?, weight = ? WHERE id = ?", row)
            _revise(db, key)

    def delete(self, grammar: str, name: str) -> bool:
        """False if there was no such phrase."""
        try:
            with self._changing() as db:
                if db is None:
                    return False
                key = self._key_to_change(db, grammar)
                deleted = db.execute(f"DELETE FROM phrases WHERE {_ONE_PHRASE}", [key, name]).rowcount > 0
                if deleted:
                    _revise(db, key)
                return deleted
        except _NoRoom:
            return self._erase_in_place(grammar, _ONE_PHRASE, name)

    def delete_grammar(self, grammar: str) -> bool:
        """False if there was no such grammar. On a full disk it is left empty."""
        query = "DELETE FROM grammars WHERE name = ?"
        try:
            with self._changing() as db:
                return bool(db and db.execute(query, [self._key_to_change(db, grammar)]).rowcount)
        except _NoRoom:
            return self._erase_in_place(grammar, _IN_GRAMMAR)

    def assign(self, grammars: Sequence[str], user: str | None) -> None:
        """Gives grammars that this view sees to a user, or to none: all of them, or none."""
        with self._changing() as db:
            for grammar in grammars:
                if db is None or _revision(db, key := self._key(db, grammar)) is None:
                    raise EnrollmentError(f"{self.path} has no personal grammar {grammar}")
                if (new := _owned(check_user(user), grammar) if user else grammar) == key:
                    continue
                if _has_phrases(db, new):
                    raise EnrollmentError(
                        f"there is already a personal grammar {grammar} of {user or 'no user'}"
                    )
                db.execute("DELETE FROM grammars WHERE name = ?", [new])
                db.execute("UPDATE grammars SET name = ? WHERE name = ?", [new, key])

    def cache(self, frames: Mapping[int, Floats], fingerprint: str) -> None:
        """A store that is read-only, full or busy still serves: each process then derives the frames."""
        with contextlib.suppress(StoreError), self.waiting(_CACHE_BUSY_SECONDS)._changing() as db:
            if db:
                for number, each in frames.items():
                    _cache(db, number, fingerprint, each)

    def _key(self, db: sqlite3.Connection, grammar: str) -> str:
        if self.user is None:
            return grammar
        own = _owned(self.user, grammar)
        return own if _revision(db, own) or not _revision(db, grammar) else grammar

    def _key_to_change(self, db: sqlite3.Connection, grammar: str) -> str:
        key = self._key(db, grammar)
        if self.user is None or self._changes_unowned or key != grammar:
            return key
        if _has_phrases(db, key):
            raise EnrollmentError(
                f"the personal grammar {redact_uri(grammar)} belongs to no user, so none may change it; "
                "the operator gives it to one with `hearline enroll assign`"
            )
        return _owned(self.user, grammar)

    def _erase_in_place(self, grammar: str, condition: str, *values: str) -> bool:
        """Needs no free space, as it has no journal. So it moves no row and frees no page: each page that it
        writes is valid by itself, and neither a crash nor a failed write can harm another phrase."""
        with self._transaction(write=True, journal=False) as db:
            if db is None:
                return False
            key = self._key_to_change(db, grammar)
            marking = f"UPDATE phrases SET {_ERASED}, meaning = '' WHERE {condition}"
            if erased := db.execute(marking, [key, *values]).rowcount > 0:
                _revise(db, key)
        # Only now, so that no phrase is ever heard with half of its frames.
        with self._transaction(write=True, journal=False) as db:
            assert db
            takes = f"SELECT takes.id FROM {_TAKES} WHERE {_ERASED}"
            for table in ("takes", "frames"):
                for (row,) in db.execute(f"SELECT rowid FROM {table} WHERE rowid IN ({takes})").fetchall():
                    with db.blobopen(table, "data", row) as blob:
                        blob.write(bytes(len(blob)))
        return erased

    def _take(self, db: sqlite3.Connection, number: int) -> Take:
        features, data = db.execute("SELECT features, data FROM takes WHERE id = ?", [number]).fetchone()
        try:
            if features is None:
                return AudioTake(np.frombuffer(data, "<i2").astype(np.int16))
            settings = FeatureSettings(**json.loads(features))
            return CepstralTake(
                np.frombuffer(data, "<f4").astype(np.float32).reshape(-1, settings.bands), settings
            )
        except (TypeError, ValueError) as error:
            raise StoreError(f"{self.path} is damaged: take {number}: {error}") from error

    @contextlib.contextmanager
    def _growing(self) -> Iterator[sqlite3.Connection]:
        with self._changing(create=True) as db:
            assert db
            before = _bytes_used(db)
            yield db
            if _bytes_used(db) > max(before, self._max_bytes):
                raise StoreError(f"{self.path} has reached its limit of {self._max_bytes} bytes")

    @contextlib.contextmanager
    def _changing(self, create: bool = False) -> Iterator[sqlite3.Connection | None]:
        with self._transaction(write=True, create=create) as db:
            if db:
                db.execute(f"DELETE FROM phrases WHERE {_ERASED}")
            yield db

    @contextlib.contextmanager
    def _transaction(
        self, write: bool = False, create: bool = False, journal: bool = True
    ) -> Iterator[sqlite3.Connection | None]:
        """None if there is no store yet. An exception undoes everything."""
        try:
            with _creating:
                if create and not self.path.exists():
                    self.path.parent.mkdir(0o700, parents=True, exist_ok=True)
                    os.close(os.open(self.path, os.O_CREAT | os.O_WRONLY, 0o600))
                exists = self.path.exists()
            if not exists:
                yield None
                return
            uri = f"{self.path.as_uri()}?mode=rw"
            with contextlib.closing(
                sqlite3.connect(uri, self._busy_seconds, isolation_level=None, uri=True)
            ) as db:
                if write:
                    for pragma in ("foreign_keys = ON", "secure_delete = ON", "synchronous = EXTRA"):
                        db.execute(f"PRAGMA {pragma}")
                if not journal:
                    db.execute("PRAGMA journal_mode = OFF")
                db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield db if self._has_tables(db, create) else None
                db.execute("COMMIT")
        except (sqlite3.Error, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            kind = _NoRoom if getattr(error, "sqlite_errorname", "") in _NO_ROOM_FOR_JOURNAL else StoreError
            raise kind(f"cannot use the personal grammars in {self.path}: {cause}") from error

    def _has_tables(self, db: sqlite3.Connection, create: bool) -> bool:
        application, version = (_pragma(db, name) for name in ("application_id", "user_version"))
        if application == 0 and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
            for statement in _SCHEMA if create else ():
                db.execute(statement)
            return create
        if application != _APPLICATION_ID:
            raise StoreError(f"{self.path} is another program's database, not a store of personal grammars")
        if version != FORMAT_VERSION:
            raise StoreError(f"{self.path} has format version {version}; this release reads {FORMAT_VERSION}")
        return True


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])


def _bytes_used(db: sqlite3.Connection) -> int:
    return (_pragma(db, "page_count") - _pragma(db, "freelist_count")) * _pragma(db, "page_size")


def _owned(user: str, grammar: str) -> str:
    return f"{user}\t{grammar}"


def _has_phrases(db: sqlite3.Connection, grammar: str) -> bool:
    return bool(db.execute(f"SELECT 1 FROM phrases WHERE {_IN_GRAMMAR}", [grammar]).fetchone())


def _revision(db: sqlite3.Connection, grammar: str) -> str | None:
    row = db.execute("SELECT revision FROM grammars WHERE name = ?", [grammar]).fetchone()
    return row[0] if row else None


def _revise(db: sqlite3.Connection, grammar: str) -> None:
    db.execute("UPDATE grammars SET revision = ? WHERE name = ?", [secrets.token_hex(8), grammar])


def _grammar_id(db: sqlite3.Connection, grammar: str) -> int:
    db.execute("INSERT OR IGNORE INTO grammars VALUES (NULL, ?, ?)", [grammar, secrets.token_hex(8)])
    return int(db.execute("SELECT id FROM grammars WHERE name = ?", [grammar]).fetchone()[0])


def _cache(db: sqlite3.Connection, take: int | None, fingerprint: str, frames: Floats) -> None:
    """The take may have been deleted since it was read. Its number is never used again."""
    row = [fingerprint, frames.astype("<f2").tobytes(), take]
    db.execute("INSERT OR REPLACE INTO frames SELECT id, ?, ? FROM takes WHERE id = ?", row)


def _frames(data: object) -> Floats | None:
    if not (isinstance(data, bytes) and data and len(data) % (2 * WIDTH) == 0):
        return None
    frames = np.frombuffer(data, "<f2").astype(np.float32).reshape(-1, WIDTH)
    return frames if np.isfinite(frames).all() else None


def _packed(take: Take) -> tuple[str | None, bytes]:
    if isinstance(take, AudioTake):
        return None, take.pcm.astype("<i2").tobytes()
    return json.dumps(asdict(take.settings)), take.rows.astype("<f4").tobytes()
