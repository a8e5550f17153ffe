"""An index of a folder of recordings: one SQLite file that holds the network's pruned scores.

Scores are stored by the recording's content, so a copied or renamed file does not go through the network.
Each recording is added in one transaction.
"""

import hashlib
import json
import os
import re
import sqlite3
import stat
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hearline.codecs.files.audio import AudioError
from hearline.codecs.files.formats import identify
from hearline.codecs.files.pieces import read_pieces
from hearline.codecs.files.reader import unreadable
from hearline.compiled import Octets
from hearline.errors import HearlineError
from hearline.recognizer.bundle import NETWORK_FILE
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.hybrid.spotter import EDGE_FRAMES, LONGEST_FRAMES
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.spotting.keywords import score_pieces
from hearline.recognizer.spotting.pruned_scores import FRAME_BYTES, prune

FORMAT_VERSION = 1
BLOCK_FRAMES, MARGIN_FRAMES = 1 << 15, 2 * EDGE_FRAMES
"""A block has the hits that start in so many frames, counted from so many after its own start."""
_OVERLAP_FRAMES = LONGEST_FRAMES + 2 * MARGIN_FRAMES
_APPLICATION = int.from_bytes(b"HLsp")
_PRIVATE = 0o600
_CONTAINER_NAME = re.compile(
    r"\.(wav|wav16|wav49|w64|rf64|flac|ogg|oga|opus|mp3|sph|aif[fc]?|au|snd|caf|m4a|mp4|3gp|webm|mka|amr|wma|aac)$",
    re.IGNORECASE,
)
_SCHEMA = f"""
PRAGMA page_size = 16384;
PRAGMA auto_vacuum = FULL;
BEGIN;
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE origin (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE files (name BLOB PRIMARY KEY, stamp TEXT, recording INTEGER);
CREATE TABLE recordings (id INTEGER PRIMARY KEY, content TEXT UNIQUE, seconds REAL, damage TEXT);
CREATE TABLE blocks (recording INTEGER REFERENCES recordings ON DELETE CASCADE, first INTEGER, frames BLOB);
CREATE INDEX blocks_of_recording ON blocks (recording);
COMMIT;
"""


class SpotIndexError(HearlineError):
    """An index cannot be opened, read or written."""


class Entry(NamedTuple):
    """A file of the folder. One that could not be read at all has no recording."""

    path: str
    recording: int | None
    seconds: float
    error: str | None


class Block(NamedTuple):
    recording: int
    first: int
    frames: Octets


@contextmanager
def open_index(
    path: Path, recognizer: HybridRecognizer, options: ListenOptions, channel: int | None = None
) -> Iterator["Index"]:
    """It is made if it is missing. Faults of the file, now or in use, are raised as SpotIndexError."""
    try:
        if not path.exists() or (path.is_file() and not path.stat().st_size):
            path.touch(_PRIVATE)
            path.chmod(_PRIVATE)  # SQLite gives its journal the same mode.
    except OSError as error:
        raise SpotIndexError(f"cannot make the index {path}: {error.strerror}") from error
    if not path.is_file():
        raise SpotIndexError(f"the index must be a file, and {path} is not")
    try:
        with closing(sqlite3.connect(path)) as database:
            yield Index(path, database, recognizer, options, channel)
    except sqlite3.Error as error:
        is_busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
        cause = "another command is using it" if is_busy else error
        raise SpotIndexError(f"cannot use {path} as an index: {cause}") from error


class Index:
    def __init__(
        self,
        path: Path,
        database: sqlite3.Connection,
        recognizer: HybridRecognizer,
        options: ListenOptions,
        channel: int | None,
    ) -> None:
        self._path, self._database = path, database
        self._recognizer, self._options, self._channel = recognizer, options, channel
        if not database.execute("SELECT 1 FROM sqlite_master").fetchall():
            database.executescript(_SCHEMA)
        if database.execute("PRAGMA application_id").fetchone() != (_APPLICATION,):
            raise SpotIndexError(f"{path} is not an index of recordings")
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) != FORMAT_VERSION:
            raise SpotIndexError(f"{path} has format version {version}; this release reads {FORMAT_VERSION}")
        database.executescript("PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON")

    def update(self, folder: Path, on_new: Callable[[str], None] = lambda _: None) -> list[Entry]:
        """Brings it up to date. `on_new` is told of each file before the network hears it."""
        names, unlisted = _recordings_in(folder)
        if not names and not unlisted:
            # It may be a volume that is not mounted, so nothing is dropped.
            raise SpotIndexError(f"{folder} has no recordings; a recording needs an extension such as .wav")
        self._check_origin(folder)
        known = {
            os.fsdecode(name): rest
            for name, *rest in self._database.execute(
                "SELECT name, stamp, id, seconds, damage FROM files JOIN recordings ON recording = id"
            )
        }
        entries = [Entry(path, None, 0.0, cause) for path, cause in unlisted.items()]
        for name in names:
            path = os.path.join(folder, name)
            try:
                stamp = stamp_of(path)
                old_stamp, *stored = known.get(name, [None])
                recording, seconds, damage = (
                    stored if stamp == old_stamp else self._add(path, name, stamp, on_new)
                )
                known.pop(name, None)
            except (OSError, AudioError) as error:
                recording, seconds, damage = None, 0.0, _cause(error, path)
            entries.append(
                Entry(path, recording, seconds, damage and str(unreadable(path, AudioError(damage))))
            )
        hidden = tuple(os.path.join(each, "") for each in unlisted)
        if gone := [name for name in known if not os.path.join(folder, name).startswith(hidden)]:
            self._database.executemany("DELETE FROM files WHERE name = ?", [(os.fsencode(n),) for n in gone])
        unused = "FROM recordings WHERE id NOT IN (SELECT recording FROM files)"
        if self._database.execute(f"SELECT 1 {unused}").fetchall():
            self._database.execute(f"DELETE {unused}")
        self._database.commit()
        return entries

    def blocks(self) -> Iterator[Block]:
        for recording, first, data in self._database.execute("SELECT recording, first, frames FROM blocks"):
            count, extra = divmod(len(data), FRAME_BYTES) if isinstance(data, bytes) else (0, 1)
            if extra or not 0 < count <= BLOCK_FRAMES + _OVERLAP_FRAMES:
                raise SpotIndexError(f"{self._path} is damaged; delete it, and it will be made again")
            yield Block(recording, first, np.frombuffer(data, np.uint8).reshape(count, FRAME_BYTES))

    def _check_origin(self, folder: Path) -> None:
        """A mistyped option must not cost hours of indexing, so nothing is made again unasked."""
        settings, options = self._recognizer.settings, self._options
        model = hashlib.sha256((self._recognizer.pronouncer.bundle_dir / NETWORK_FILE).read_bytes())
        scoring = [asdict(settings)[name] for name in ("timing", "features", "scoring", "log_priors")]
        model.update(json.dumps(scoring).encode())
        now = {
            "model": model.hexdigest(),
            "--channel": str(self._channel),
            "--features": options.features,
            "--suppression": options.methods.suppression.value,
            "--route": options.methods.route.value,
            "folder": json.dumps(str(folder.resolve())),
        }
        then = dict(self._database.execute("SELECT name, value FROM origin"))
        for name, value in now.items():
            has_moved = name == "folder" and not os.path.isdir(json.loads(then.get(name, value)))
            if then.get(name, value) != value and not has_moved:
                raise SpotIndexError(
                    f"{self._path} was made with another {name}. Give the same, or make a new index"
                )
        if then != now:
            with self._database:
                self._database.executemany("REPLACE INTO origin VALUES (?, ?)", now.items())

    def _add(
        self, path: str, name: str, stamp: str, on_new: Callable[[str], None]
    ) -> tuple[int, float, str | None]:
        with open(path, "rb") as file:
            # The extension says what a file with no header holds.
            content = hashlib.file_digest(file, "sha256").hexdigest() + Path(name).suffix.lower()
        query = "SELECT id, seconds, damage FROM recordings WHERE content = ?"
        with self._database:
            if not self._database.execute(query, [content]).fetchall():
                on_new(path)
                self._store(path, content)
            recording, seconds, damage = self._database.execute(query, [content]).fetchone()
            self._database.execute(
                "REPLACE INTO files VALUES (?, ?, ?)", [os.fsencode(name), stamp, recording]
            )
        return recording, seconds, damage

    def _store(self, path: str, content: str) -> None:
        """A damaged recording is kept as far as it goes. One that gives nothing is tried again next time."""
        execute, insert = self._database.execute, "INSERT INTO blocks VALUES (?, ?, ?)"
        recording = execute("INSERT INTO recordings (content) VALUES (?)", [content]).lastrowid
        held, first, seconds, damage = bytearray(), 0, 0.0, None
        whole = (BLOCK_FRAMES + _OVERLAP_FRAMES) * FRAME_BYTES
        try:
            with closing(read_pieces(Path(path), channel=self._channel)) as pieces:
                for rows, heard in score_pieces(self._recognizer, pieces, self._options):
                    held += prune(rows).tobytes()
                    seconds = heard
                    while len(held) > whole:
                        execute(insert, [recording, first, held[:whole]])
                        del held[: BLOCK_FRAMES * FRAME_BYTES]
                        first += BLOCK_FRAMES
        except AudioError as error:
            if not held:
                raise
            damage = _cause(error, path)
        while held:
            execute(insert, [recording, first, held[:whole]])
            del held[: BLOCK_FRAMES * FRAME_BYTES]
            first += BLOCK_FRAMES
        execute("UPDATE recordings SET seconds = ?, damage = ? WHERE id = ?", [seconds, damage, recording])


def _recordings_in(folder: Path) -> tuple[list[str], dict[str, str]]:
    """Their names within it, less hidden ones; and the error of each folder that cannot be listed."""
    if not folder.is_dir():
        raise SpotIndexError(f"an index is of a folder, and {folder} is not one")
    names, errors = [], list[OSError]()
    for place, folders, files in os.walk(folder, onerror=errors.append):
        folders[:] = [each for each in folders if not each.startswith(".")]
        within = os.path.join(os.path.relpath(place, folder), "").removeprefix("./")
        names += [
            within + each
            for each in files
            if not each.startswith(".") and (_CONTAINER_NAME.search(each) or identify(b"", each))
        ]
    return sorted(names), {each.filename: str(unreadable(each.filename, each)) for each in errors}


def stamp_of(path: str) -> str:
    """With the time of the last change of any kind, since tools restore the time of modification."""
    found = os.stat(path)
    if not stat.S_ISREG(found.st_mode):
        raise AudioError("it is not a regular file")
    return f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"


def _cause(error: Exception, path: str) -> str:
    """Without the file's name, which may change."""
    named = error if isinstance(error, AudioError) else unreadable(str(Path(path)), error)
    return str(named).removeprefix(str(unreadable(str(Path(path)), AudioError(""))))
