import os
import random
import resource
import sqlite3
import threading
import time
from contextlib import closing, contextmanager

import pytest

from hearline.codecs import CODECS
from hearline.gateway.config.records import Records
from hearline.gateway.records import writer as writer_module
from hearline.gateway.records import writing
from hearline.gateway.records.query import Query
from hearline.gateway.records.record import Label, Record, id_at
from hearline.gateway.records.store import RecordStore
from hearline.gateway.records.writer import RecordWriter
from hearline.gateway.records.writing import Entry
from hearline.recognizer.recording import Recording
from tests.gateway.rig import eventually

MEGABYTE = 1 << 20


@pytest.fixture
def store(tmp_path):
    return RecordStore(Records(directory=tmp_path).path)


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "_BATCH_SECONDS", 0.01)
    monkeypatch.setattr(writer_module, "_RETRY_SECONDS", 0.01)
    writers = []

    def start(**settings):
        writers.append(RecordWriter(Records(directory=tmp_path, **settings)))
        return writers[-1]

    yield start
    for each in writers:
        each.close()


def entry(age=0.0, audio=b"", **fields):
    recording = Recording() if audio else None
    if audio:
        recording.feed_payload(CODECS["pcmu"], audio)
    fields = {"id": id_at(time.time() - age), "source": "mrcp", "status": "match", **fields}
    return Entry(Record(**fields), recording)


def on_disk(store):
    return b"".join(path.read_bytes() for path in store.path.parent.iterdir())


def everything(store, **filters):
    return store.find(Query(**filters), 100_000)


@contextmanager
def no_room():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_old_records_leave_the_disk_with_their_audio_and_label(store, start):
    old, _ = store.add(
        [entry(3 * 86400, b"old audio" * 50, text="old words"), entry(86400, text="new words")]
    )
    store.set_label(old, Label(kind="said", text="old label"))
    start(keep_days=2).close()
    assert [each.text for each in everything(store)] == ["new words"]
    assert b"old " not in on_disk(store).replace(b"old.", b"")


def test_the_oldest_make_room_and_the_files_stay_within_the_size(store, start):
    writer = start(max_bytes=MEGABYTE)
    for number in range(4000):
        writer.put(entry(call_id=str(number), detail="x" * 500))
    eventually(lambda: everything(store, call_id="3999"))
    writer.close()
    kept = [int(each.call_id) for each in everything(store)]
    assert kept == list(range(3999, 3999 - len(kept), -1))
    assert len(kept) > 400
    assert len(on_disk(store)) <= MEGABYTE


def test_audio_takes_half_at_most_and_labelled_audio_goes_last(store, start):
    (first,) = store.add([entry(audio=bytes(50_000))])
    store.set_label(first, Label(kind="noise"))
    writer = start(max_bytes=MEGABYTE)
    for _ in range(40):
        writer.put(entry(audio=bytes(50_000)))
    writer.close()
    records = everything(store)
    assert [bool(each.audio_seconds) for each in records] == [True] * 9 + [False] * 31 + [True]
    assert everything(store, audio=True) == [each for each in records if store.recording(each.id)]


def test_a_lower_limit_shrinks_the_file(store, start):
    store.add([entry(detail="x" * 1000) for _ in range(3000)])
    start(max_bytes=MEGABYTE)
    eventually(lambda: store.path.stat().st_size < MEGABYTE)
    assert len(everything(store)) > 300


def test_a_flood_of_refusals_pushes_out_only_its_own_kind(store, start):
    store.add([entry(call_id="real"), entry(status="refused", call_id="bad grammar")])
    writer = start(max_bytes=MEGABYTE)
    for burst in range(30):
        for number in range(150):
            writer.put(entry(source="sip", status="refused", call_id=f"{burst} {number}", detail="x" * 250))
        eventually(lambda: everything(store, call_id=f"{burst} 149"))  # noqa: B023
    writer.close()
    assert [each.call_id for each in everything(store, source="mrcp")] == ["bad grammar", "real"]
    assert 30 <= len(everything(store, source="sip")) <= 40


def test_while_the_disk_hangs_records_wait_up_to_a_bound_and_the_rest_are_counted(store, start, monkeypatch):
    released, add = threading.Event(), writing.add
    monkeypatch.setattr(writing, "add", lambda *given: released.wait() and add(*given))
    monkeypatch.setattr(writer_module, "_MAX_WAITING", 300)
    writer = start()
    for status in ["refused"] * 1000 + ["match"] * 150:
        writer.put(entry(status=status))
    assert writer.dropped == 850
    released.set()
    writer.close()
    assert [len(everything(store, status=each)) for each in ("refused", "match")] == [200, 100]


def test_a_full_disk_loses_nothing_once_there_is_room_again(store, start):
    writer = start()
    writer.put(entry(call_id="before"))
    eventually(lambda: everything(store))
    with no_room():
        writer.put(entry(call_id="during"))
        fault = eventually(lambda: writer.fault)
    assert str(store.path) in fault
    eventually(lambda: not writer.fault)
    assert [each.call_id for each in everything(store)] == ["during", "before"]


def test_a_damaged_file_is_left_until_the_operator_moves_it(store, start):
    store.path.write_bytes(b"not a database" * 100)
    writer = start()
    writer.put(entry())
    assert "is damaged" in eventually(lambda: writer.fault)
    moved = store.path.rename(store.path.with_name("moved"))
    eventually(lambda: everything(store))
    assert moved.read_bytes() == b"not a database" * 100


def test_files_that_are_deleted_under_the_server_are_made_again(store, start):
    writer = start()
    writer.put(entry(call_id="first"))
    eventually(lambda: everything(store))
    for path in sorted(store.path.parent.iterdir(), reverse=True):
        path.unlink()
    eventually(store.path.exists)
    writer.put(entry(call_id="second"))
    assert [each.call_id for each in eventually(lambda: everything(store))] == ["second"]


def test_writers_that_start_together_share_one_file(store, start):
    writers = [start() for _ in range(6)]
    for number in range(600):
        writers[number % 6].put(entry(call_id=str(number)))
    eventually(lambda: len(everything(store)) == 600)
    assert all(os.stat(path).st_mode & 0o077 == 0 for path in store.path.parent.iterdir())


@pytest.mark.parametrize("seed", range(2))
def test_no_byte_of_an_erased_call_stays_in_the_files(store, seed):
    """Rows move between pages as others come out of order, grow by a label, and go."""
    chance = random.Random(seed)
    store.add([entry()])
    calls = [f"<{number:04}>" for number in range(600)]
    with closing(sqlite3.connect(store.path)) as server:
        server.execute("SELECT * FROM outcomes").fetchall()
        ids = store.add(
            [
                entry(
                    chance.random(),
                    call.encode() * chance.choice([0, 9, 900]),
                    call_id=call,
                    text=call * chance.randint(1, 60),
                )
                for call in calls
            ]
        )
        for number, call in chance.sample(list(zip(ids, calls, strict=True)), 100):
            store.set_label(number, Label(kind="said", text=call * 20))
        erased = chance.sample(calls, 200)
        for call in erased:
            assert len(store.erase(Query(call_id=call))) == 1
        left = on_disk(store)
    assert [call for call in calls if call.encode() not in left] == sorted(erased)
