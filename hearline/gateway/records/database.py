"""The file of records: its schema, its format version, and opening it.

`listing` is the one index. It has a row for each key under which a record is found (its channel, its Call-ID,
its tag, and "all"), ordered by grammar, by the record's outcome and then by time. So any mix of filters
reads only rows that it returns. Triggers keep it and the totals up, so that a whole batch is one statement,
which runs without Python's lock.

SQLite's secure_delete zeroes what is deleted, but not the copies that rows leave behind when they move
between pages. Only the first 477 bytes of a row ever move: the rest lies in overflow pages of its own. So
every row that may tell of a caller begins with that many zeros, and pages are small, to make that cheap.
"""

import fcntl
import hashlib
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hearline.errors import HearlineError

FORMAT = 1
ALL = 0
"""The key, and the grammar, under which every record is listed."""
HOUR = 3_600_000_000
"""In ids."""
HAS_AUDIO, IS_LABELLED = 1, 2
"""The low bits of `outcome`. The rest is a key of the table `outcomes`."""
_APPLICATION = int.from_bytes(b"HLrc")
PAGE_BYTES = 512
_PADDING = f"padding DEFAULT (zeroblob({PAGE_BYTES - 35}))"
_BUSY_SECONDS = 10.0


def _add(row: str, sign: str) -> str:
    """Adds a record to its grammars' totals, or takes it off."""
    is_best = f"name IS json_extract({row}.record, '$.grammar')"
    confidence, status = (f"json_extract({row}.record, '$.{name}')" for name in ("confidence", "status"))
    return f"""
    INSERT INTO totals SELECT {row}.id / {HOUR}, name, {sign}1, {sign}({status} = 'match'),
        {sign}({status} = 'no-match'), {sign}({status} = 'no-input'),
        {sign}({status} IN ('error', 'refused')),
        {sign}({is_best} AND {confidence} NOTNULL), {sign}({is_best}) * ifnull({confidence}, 0),
        {sign}({row}.outcome & {HAS_AUDIO} > 0), {sign}({row}.outcome & {IS_LABELLED} > 0)
    FROM (SELECT DISTINCT json_extract(value, '$.name') AS name FROM json_each({row}.record, '$.grammars'))
    WHERE true ON CONFLICT (hour, grammar) DO UPDATE SET
        count = count + excluded.count, matches = matches + excluded.matches,
        no_matches = no_matches + excluded.no_matches, no_inputs = no_inputs + excluded.no_inputs,
        errors = errors + excluded.errors, rated = rated + excluded.rated,
        confidence_sum = confidence_sum + excluded.confidence_sum,
        with_audio = with_audio + excluded.with_audio, labelled = labelled + excluded.labelled;"""


# A channel or a Call-ID has so few records that they need not be listed by grammar too.
_LIST = f"""INSERT INTO listing SELECT one.value, other.value, new.outcome, new.id
    FROM json_each(new.keys) AS one, json_each(new.grammars) AS other
    WHERE other.value = {ALL} OR one.value IN ({ALL}, new.tag);"""
_UNLIST = """DELETE FROM listing WHERE key IN (SELECT value FROM json_each(old.keys))
    AND grammar IN (SELECT value FROM json_each(old.grammars)) AND outcome = old.outcome AND id = old.id;"""
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
CREATE TABLE IF NOT EXISTS recognitions (
    id INTEGER PRIMARY KEY, outcome INTEGER NOT NULL, tag INTEGER, {_PADDING},
    keys TEXT NOT NULL, grammars TEXT NOT NULL, record TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS outcomes (key INTEGER PRIMARY KEY, source, status, cause, reason);
CREATE TABLE IF NOT EXISTS listing (
    key INTEGER, grammar INTEGER, outcome INTEGER, id INTEGER,
    PRIMARY KEY (key, grammar, outcome, id)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS totals (
    hour INTEGER, grammar TEXT, count, matches, no_matches, no_inputs, errors, rated, confidence_sum,
    with_audio, labelled, PRIMARY KEY (hour, grammar)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS audio (id INTEGER PRIMARY KEY, {_PADDING}, data BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS audio_size (one INTEGER PRIMARY KEY, bytes INTEGER);
INSERT OR IGNORE INTO audio_size VALUES (1, 0);
CREATE TABLE IF NOT EXISTS sources (hash TEXT PRIMARY KEY, {_PADDING}, data BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS source_uses (hash TEXT, id INTEGER, PRIMARY KEY (hash, id)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS erased_waveforms (name TEXT PRIMARY KEY, id INTEGER);

CREATE TRIGGER IF NOT EXISTS added AFTER INSERT ON recognitions BEGIN
    INSERT OR IGNORE INTO outcomes SELECT new.outcome >> 2, json_extract(new.record, '$.source'),
        json_extract(new.record, '$.status'), json_extract(new.record, '$.cause'),
        json_extract(new.record, '$.reason') WHERE new.outcome >> 2 NOT IN (SELECT key FROM outcomes);
    INSERT OR IGNORE INTO source_uses SELECT json_extract(value, '$.hash'), new.id
        FROM json_each(new.record, '$.grammars') WHERE json_extract(value, '$.uri') NOTNULL;
    {_LIST} {_add("new", "+")}
END;
CREATE TRIGGER IF NOT EXISTS changed AFTER UPDATE OF outcome ON recognitions BEGIN
    {_UNLIST} {_LIST} {_add("old", "-")} {_add("new", "+")}
END;
CREATE TRIGGER IF NOT EXISTS erased AFTER DELETE ON recognitions BEGIN
    {_UNLIST} {_add("old", "-")}
    DELETE FROM totals WHERE hour = old.id / {HOUR} AND count = 0
        AND grammar IN (SELECT json_extract(value, '$.name') FROM json_each(old.record, '$.grammars'));
    DELETE FROM audio WHERE id = old.id;
    DELETE FROM source_uses WHERE id = old.id
        AND hash IN (SELECT json_extract(value, '$.hash') FROM json_each(old.record, '$.grammars'));
END;
CREATE TRIGGER IF NOT EXISTS source_unused AFTER DELETE ON source_uses
WHEN NOT EXISTS (SELECT 1 FROM source_uses WHERE hash = old.hash) BEGIN
    DELETE FROM sources WHERE hash = old.hash;
END;
CREATE TRIGGER IF NOT EXISTS audio_added AFTER INSERT ON audio BEGIN
    UPDATE audio_size SET bytes = bytes + length(new.data);
END;
CREATE TRIGGER IF NOT EXISTS audio_erased AFTER DELETE ON audio BEGIN
    UPDATE audio_size SET bytes = bytes - length(old.data);
    UPDATE recognitions SET outcome = outcome & ~{HAS_AUDIO},
        record = json_remove(record, '$.audio_seconds', '$.audio_start') WHERE id = old.id;
END;
"""


class RecordsError(HearlineError):
    """The file of records cannot be used."""


def key(kind: str, value: str, size: int = 8) -> int:
    digest = hashlib.blake2b(f"{kind} {value}".encode(errors="replace"), digest_size=size).digest()
    return int.from_bytes(digest, signed=True)


@contextmanager
def naming_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RecordsError(f"the records in {path} cannot be used: {error.strerror}") from error
    except sqlite3.DatabaseError as error:
        if type(error) is sqlite3.DatabaseError:
            advice = "It is left as it is. Move it away, with its -wal and -shm files, to start a new one"
            raise RecordsError(f"{path} is damaged ({error}). {advice}") from error
        raise RecordsError(f"the records in {path} cannot be used: {error}") from error


def connect(path: Path, *, create: bool = False) -> sqlite3.Connection:
    """Without `create`, a missing file reads as one with no records."""
    if not create:
        return _open(path, create) if path.exists() else _empty()
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        # Of two that set up a new file together, SQLite fails one and does not let it wait.
        fcntl.flock(folder, fcntl.LOCK_EX)
        # Closing a descriptor of a file that SQLite has open would drop this process's locks on it.
        if not path.exists():
            path.touch(0o600)
        return _open(path, create)
    finally:
        fcntl.flock(folder, fcntl.LOCK_UN)  # A child that was forked meanwhile has the descriptor too.
        os.close(folder)


def _open(path: Path, create: bool) -> sqlite3.Connection:
    # Readers of a write-ahead log need to make a file beside it. With no log there is no need.
    is_frozen = not (create or os.access(path.parent, os.W_OK) or Path(f"{path}-wal").exists())
    uri = f"{path.as_uri()}?{'immutable=1' if is_frozen else 'mode=rw'}"
    connection = sqlite3.connect(uri, _BUSY_SECONDS, isolation_level=None, uri=True)
    try:
        is_new = _check_format(connection, path)
        if is_new and not create:
            connection.close()
            return _empty()
        connection.executescript(
            "PRAGMA secure_delete = ON; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;"
            "PRAGMA journal_size_limit = 0"
        )
        if is_new:
            connection.executescript(
                f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL;"
                f"PRAGMA journal_mode = WAL; BEGIN IMMEDIATE; {_SCHEMA} COMMIT"
            )
    except BaseException:
        connection.close()
        raise
    return connection


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


def _empty() -> sqlite3.Connection:
    connection = sqlite3.connect(":memory:", isolation_level=None)
    connection.executescript(_SCHEMA)
    return connection


def _check_format(connection: sqlite3.Connection, path: Path) -> bool:
    """True if the file is yet to be set up."""
    application, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if tables and application != _APPLICATION:
        raise RecordsError(f"{path} is another program's database. It is left as it is")
    if version > FORMAT:
        raise RecordsError(
            f"{path} has format {version}, and this release reads up to {FORMAT}. It is left as it is. "
            "Upgrade Hearline, or set records.directory"
        )
    return not tables
