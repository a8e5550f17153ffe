"""Work for a compiler process, which imports it by name."""

import os
import signal
import time


def own_pid(_):
    return os.getpid()


def die(_):
    os.kill(os.getpid(), signal.SIGKILL)


def stop_once(mark, _):
    if not mark.exists():
        mark.touch()
        os.kill(os.getpid(), signal.SIGSTOP)
    return os.getpid()


def stop(_):
    os.kill(os.getpid(), signal.SIGSTOP)


def sleep(_):
    signal.pause()


def work_until(begun, released, _):
    begun.touch()
    while not released.exists():
        sum(range(20_000))
        time.sleep(0.005)
    return "done"


def carry(load, _):
    return os.getpid()
