"""The records of `hearline serve --workers 2`, as processes."""

import os
import signal
import sqlite3
from contextlib import closing, suppress

import psutil

from hearline.gateway.records.query import Query
from hearline.gateway.records.store import RecordStore
from tests.gateway.rig import eventually
from tests.gateway.served import ServerProcess, descendants, hears_keys


def test_workers_share_the_records_through_a_full_disk_and_a_kill(tmp_path):
    store = RecordStore(tmp_path / "records" / "records.sqlite")

    def count():
        return len(store.find(Query(), 1000))

    with ServerProcess(tmp_path, "--workers", "2", HEARLINE_RECORDS__DIRECTORY=str(store.path.parent)) as rig:
        calls = [rig.call(), rig.call()]
        assert {rig.worker_of(call) for call in calls} == {1, 2}
        assert all(hears_keys(call) for call in calls)
        eventually(lambda: count() == 2)
        assert len(rig.get("/v1/recognitions").json()["recognitions"]) == 2

        workers = [psutil.Process(pid) for pid in rig.workers().values()]
        usual = workers[0].rlimit(psutil.RLIMIT_FSIZE)
        for worker in workers:
            worker.rlimit(psutil.RLIMIT_FSIZE, (0, usual[1]))
        assert all(hears_keys(call) for call in calls * 3)
        eventually(lambda: rig.logged("no records are written"))
        for worker in workers:
            worker.rlimit(psutil.RLIMIT_FSIZE, usual)
        eventually(lambda: count() == 8 and rig.logged("records are written again"))
        assert len(rig.logged("no records are written")) == 1

        assert all(hears_keys(call) for call in calls * 10)
        eventually(lambda: count() > 8)
        written = count()
        for pid in (rig.process.pid, *descendants(rig.process.pid)):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
    assert count() >= written
    with closing(sqlite3.connect(store.path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
