"""The SQLite file: its limits, its faults, and processes that share it or are killed in it."""

import contextlib
import signal
import sqlite3
import subprocess
import sys

import numpy as np
import pytest

from hearline.recognizer.enrollment import store as store_module
from hearline.recognizer.enrollment.frames import WIDTH
from hearline.recognizer.enrollment.phrases import EnrollmentError, Phrase, grammar_name
from hearline.recognizer.enrollment.store import PhraseStore, StoreError
from hearline.recognizer.enrollment.takes import AudioTake

CHILD = """
import os, sys
from pathlib import Path
from hearline.recognizer.enrollment import store
from tests.recognizer.enrollment.test_store import put
stored = store.PhraseStore(Path(sys.argv[1]))
"""


def put(store, name, value=1, samples=4000, grammar="ann", replace=True):
    takes = [(AudioTake(np.full(samples, value, np.int16)), np.zeros((5, WIDTH), np.float32))] * 2
    store.put(grammar, Phrase(name), takes, "model", replace)


def audio(store):
    """The first sample and the length of each take."""
    takes = store.read("ann", "another model").takes
    return {
        phrase.name: [(each.pcm[0], len(each.pcm)) for each in own.values()] for phrase, own in takes.items()
    }


def sql(store, statement):
    with contextlib.closing(sqlite3.connect(store.path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


@pytest.fixture
def store(tmp_path):
    return PhraseStore(tmp_path / "new folder?" / "voices#1.db")


def test_nothing_is_made_until_something_is_stored_and_then_only_its_owner_can_read_it(store):
    assert (store.grammars(), store.phrases("ann"), store.read("ann", "")) == ({}, {}, None)
    assert not (store.delete("ann", "a") or store.delete_grammar("ann") or store.path.parent.exists())
    put(store, "a")
    assert store.path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    "name", ["../../x", "file:///etc/passwd", "x'; DROP TABLE takes; --", "连络人 <&>", "%"]
)
def test_a_name_is_only_a_key(store, tmp_path, name):
    put(store, "a")
    put(store, name, grammar=grammar_name(name))
    assert store.grammars() == {(None, "ann"): 1, (None, name): 1}
    assert store.phrases(name) == {Phrase(name): 2}
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [store.path]


@pytest.mark.parametrize(
    "name", ["", "personal:", "a\r\nb", " a", "é" * 401, "\udcff", "builtin:speech/date"]
)
def test_unusable_names(name):
    with pytest.raises(EnrollmentError, match="name"):
        grammar_name(name)


def test_every_change_has_a_new_revision_and_a_refused_one_changes_nothing(store):
    put(store, "a", 1)
    put(store, "b", 2)
    revisions = [store.revision("ann")]
    for refused in (
        lambda: put(store, "a", 9, replace=False),
        lambda: store.modify("ann", "a", "b"),
        lambda: store.modify("ann", "z", "y"),
        lambda: store.modify("ann", "a", "c", weight=float("nan")),
    ):
        with pytest.raises(EnrollmentError):
            refused()
    assert (store.revision("ann"), audio(store)) == (
        revisions[0],
        {"a": [(1, 4000)] * 2, "b": [(2, 4000)] * 2},
    )
    for change in (
        lambda: store.modify("ann", "a", meaning="home"),
        lambda: store.modify("ann", "a", "c", weight=2),
        lambda: store.delete("ann", "b"),
    ):
        change()
        revisions.append(store.revision("ann"))
    assert (len(set(revisions)), store.phrases("ann")) == (4, {Phrase("c", "home", 2): 2})


@pytest.mark.parametrize(
    "remove", [lambda s: s.delete("ann", "a"), lambda s: s.delete_grammar("ann"), lambda s: put(s, "a")]
)
def test_a_deleted_voice_is_gone_from_the_disk(store, remove):
    put(store, "a", int.from_bytes(b"QZ", "little"))
    assert b"QZQZQZ" in store.path.read_bytes()
    remove(store)
    assert not any(b"QZQZQZ" in path.read_bytes() for path in store.path.parent.iterdir())


@pytest.mark.parametrize(("limit", "value"), [("MAX_PHRASES", 2), ("MAX_GRAMMAR_SECONDS", 2.5)])
def test_a_full_grammar_keeps_its_phrases_and_lets_one_be_replaced(store, monkeypatch, limit, value):
    monkeypatch.setattr(store_module, limit, value)
    put(store, "a")
    put(store, "b")
    with pytest.raises(EnrollmentError, match="delete a phrase first"):
        put(store, "c")
    put(store, "b", 5)
    assert audio(store) == {"a": [(1, 4000)] * 2, "b": [(5, 4000)] * 2}


def test_a_full_store_takes_more_after_a_deletion(tmp_path):
    store = PhraseStore(tmp_path / "a.db", max_bytes=300_000)
    put(store, "a", samples=40_000)
    with pytest.raises(StoreError, match="300000 bytes"):
        put(store, "b", samples=40_000)
    store.delete("ann", "a")
    put(store, "b", samples=40_000)
    assert list(audio(store)) == ["b"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda store: sql(store, "PRAGMA user_version = 2"), "format version 2"),
        (lambda store: sql(store, "PRAGMA application_id = 0"), "another program's"),
        (lambda store: store.path.write_bytes(b"not a database " * 100), "not a database"),
    ],
)
def test_a_file_that_is_not_understood_is_left_alone(store, spoil, cause):
    put(store, "a")
    spoil(store)
    before = store.path.read_bytes()
    for use in (store.grammars, lambda: put(store, "b"), lambda: store.delete("ann", "a")):
        with pytest.raises(StoreError, match=cause):
            use()
    assert store.path.read_bytes() == before


def test_each_user_has_grammars_of_their_own(store):
    east, west = store.of_user("east"), store.of_user("west")
    put(east, "a", 1)
    assert (west.revision("ann"), store.revision("ann"), west.read("ann", "")) == (None, None, None)
    assert not (west.delete("ann", "a") or west.delete_grammar("ann"))
    with pytest.raises(EnrollmentError, match="has no phrase"):
        west.modify("ann", "a", meaning="+1900")
    put(west, "a", 2)
    assert (audio(east), audio(west)) == ({"a": [(1, 4000)] * 2}, {"a": [(2, 4000)] * 2})
    with pytest.raises(EnrollmentError, match="already a personal grammar ann of west"):
        east.assign(["ann"], "west")
    east.assign(["ann"], None)
    assert store.grammars() == {(None, "ann"): 1, ("west", "ann"): 1}
    with pytest.raises(EnrollmentError, match="name"):
        grammar_name("west\tann")


def test_a_grammar_of_no_user_is_changed_by_none_but_a_servers_only_user(store):
    put(store, "a")
    east = store.of_user("east")
    for change in (
        lambda: east.create("ann"),
        lambda: put(east, "a", 2),
        lambda: east.modify("ann", "a", "b"),
        lambda: east.delete("ann", "a"),
        lambda: east.delete_grammar("ann"),
    ):
        with pytest.raises(EnrollmentError, match="enroll assign"):
            change()
    assert audio(east) == {"a": [(1, 4000)] * 2}
    assert store.of_user("east", changes_unowned=True).delete("ann", "a")
    put(east, "b")
    assert store.grammars() == {(None, "ann"): 0, ("east", "ann"): 1}


@pytest.mark.parametrize("remove", [lambda s: s.delete("ann", "a"), lambda s: s.delete_grammar("ann")])
def test_a_voice_is_erased_with_no_room_for_a_journal(store, remove):
    marked = np.frombuffer(b"FR" * 5 * WIDTH, "<f2").reshape(5, WIDTH)
    take = AudioTake(np.frombuffer(b"QZ" * 9000, np.int16))
    store.put("ann", Phrase("a", "+15550100", 2.5), [(take, marked)] * 2, "model", False)
    put(store, "b", 7, grammar="bob")
    traces = (b"QZQZQZ", b"FRFRFR", b"+15550100")
    before, revision = store.path.read_bytes(), store.revision("ann")
    assert all(trace in before for trace in traces)
    journal = store.path.with_name(store.path.name + "-journal")
    journal.symlink_to("no/such/folder")  # SQLite then cannot make it, as on a disk with no inode left
    with pytest.raises(StoreError):
        put(store, "c")
    assert remove(store)
    after = store.path.read_bytes()
    assert (len(after), any(trace in after for trace in traces)) == (len(before), False)
    assert (audio(store), store.phrases("ann"), store.delete("ann", "a")) == ({}, {}, False)
    assert store.revision("ann") != revision
    assert store.grammars() == {(None, "ann"): 0, (None, "bob"): 1}
    assert sql(store, "PRAGMA integrity_check") == [("ok",)]
    journal.unlink()
    put(store, "a", 3, replace=False)
    assert (audio(store), sql(store, "SELECT count(*) FROM takes")) == ({"a": [(3, 4000)] * 2}, [(4,)])


def test_damaged_frames_give_way_to_their_take(store):
    put(store, "a")
    sql(store, "UPDATE frames SET data = x'0102' WHERE take = 1")
    (takes,) = store.read("ann", "model").takes.values()
    assert [type(each) for each in takes.values()] == [AudioTake, np.ndarray]


def test_kill_9_in_the_middle_of_a_write_leaves_the_old_phrase(store):
    put(store, "a", 1)
    size = store.path.stat().st_size
    # The takes outgrow SQLite's cache, so the file itself is half written when the last statement is reached.
    script = f"{CHILD}store._revise = lambda *_: os.kill(os.getpid(), 9)\nput(stored, 'a', 2, 2_000_000)"
    assert (
        subprocess.run([sys.executable, "-c", script, store.path], check=False).returncode == -signal.SIGKILL
    )
    assert store.path.stat().st_size > size
    assert audio(store) == {"a": [(1, 4000)] * 2}
    assert sql(store, "PRAGMA integrity_check") == [("ok",)]
    put(store, "b")
    assert list(audio(store)) == ["a", "b"]


def test_processes_that_make_and_write_one_store_at_once_lose_nothing(store):
    script = f"""{CHILD}
children = []
for worker in range(3):
    if not (child := os.fork()):
        for index in range(8):
            put(stored, f"{{worker}}-{{index}}", worker)
            assert all(len(own) == 2 for own in stored.read("ann", "model").takes.values())
        os._exit(0)
    children.append(child)
sys.exit(any([os.waitpid(child, 0)[1] for child in children]))
"""
    subprocess.run([sys.executable, "-c", script, store.path], check=True)
    assert audio(store) == {
        f"{worker}-{index}": [(worker, 4000)] * 2 for worker in range(3) for index in range(8)
    }
