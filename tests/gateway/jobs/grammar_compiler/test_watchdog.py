"""Compilers that stop working, and work whose caller has left."""

import os
import signal
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial

import pytest

from hearline.gateway.jobs.grammar_compiler.pool import Compilers
from hearline.gateway.jobs.thread_pool import abandoned_when
from hearline.grammar import GrammarError
from tests.gateway.jobs.grammar_compiler import chores
from tests.gateway.rig import PATIENCE, eventually
from tests.gateway.served import is_running


@pytest.fixture
def pool():
    pool = Compilers()
    yield pool
    pool.close()


@pytest.fixture
def begin(pool, tmp_path):
    """Starts work that lasts until the file `released` exists."""

    def run(name, left):
        with abandoned_when(left.is_set):
            return pool.run(partial(chores.work_until, tmp_path / name, tmp_path / "released"), None)

    with ThreadPoolExecutor(8) as threads:
        yield partial(threads.submit, run)
        (tmp_path / "released").touch()


def test_another_process_takes_over_from_one_that_is_stopped_at_work_or_while_idle(pool, tmp_path):
    pid = pool.run(partial(chores.stop_once, tmp_path / "stopped"), None)
    os.kill(pid, signal.SIGSTOP)
    more_than_a_pipe_holds = bytes(1 << 20)
    assert pool.run(partial(chores.carry, more_than_a_pipe_holds), None) != pid
    assert not is_running(pid)


@pytest.mark.parametrize(
    ("chore", "limit", "cause"),
    [
        (chores.stop, {}, "stopped working"),
        (chores.sleep, {"_IDLE_SECONDS": 0.3}, "stopped working"),
        (chores.sleep, {"_MOST_SECONDS": 0.3}, "longer than the limit"),
    ],
)
def test_work_that_never_ends_fails_with_its_cause(pool, monkeypatch, chore, limit, cause):
    for name, value in limit.items():
        monkeypatch.setattr(f"hearline.gateway.jobs.grammar_compiler.watchdog.{name}", value)
    with pytest.raises(GrammarError, match=cause):
        pool.run(chore, None)


def test_the_work_of_callers_who_left_gives_way_and_is_finished_if_nothing_waits(begin, tmp_path):
    left, stays = threading.Event(), threading.Event()
    running = [begin(name, left) for name in "ab"]
    eventually(lambda: (tmp_path / "a").exists() and (tmp_path / "b").exists(), 4 * PATIENCE)
    gone = threading.Event()
    queued = begin("queued", gone)
    gone.set()
    assert isinstance(queued.exception(PATIENCE), CancelledError)
    left.set()
    live = begin("live", stays)
    eventually((tmp_path / "live").exists, 4 * PATIENCE)
    assert any(isinstance(each.exception(), CancelledError) for each in running if each.done())
    stays.set()
    (tmp_path / "released").touch()
    assert live.result(PATIENCE) == "done"
    assert not (tmp_path / "queued").exists()
