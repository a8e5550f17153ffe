"""Child processes that fill the cache. The parent only loads, and so is spared the compiler's memory."""

import contextlib
import gc
import os
import select
import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from numba.core import event

from hearline import compiled, subprocesses
from hearline.gateway.jobs import process_usage
from hearline.gateway.server.warm_up.groups import Group, run
from hearline.recognizer.bundle import SHIPPED_MODEL
from hearline.recognizer.models import Models

# More would not end before the largest group, and a container may see cores that it has no memory for.
_MOST_PROCESSES = 4
CHECK_SECONDS = 1.0

_Value = TypeVar("_Value")


class NotCompiled(BaseException):
    """No Exception, so that nothing on its way takes it for a fault of the model."""


class _NoCompiling(event.Listener):  # type: ignore[misc]
    def on_start(self, _: event.Event) -> None:
        raise NotCompiled

    def on_end(self, _: event.Event) -> None:
        pass


def from_cache(load: Callable[[], _Value]) -> _Value:
    """Raises NotCompiled at the first kernel that the cache lacks, unless no child could compile it."""
    if not (compiled.IS_CACHED and threading.active_count() == 1):
        return load()
    with event.install_listener("numba:compile", _NoCompiling()):
        return load()


def with_kernels(load: Callable[[], _Value], groups: Sequence[Group], model: Path | None) -> _Value:
    """Calls `load`, and if it lacks a kernel, calls it again once the groups are compiled."""
    try:
        return from_cache(load)
    except NotCompiled:
        compilation = Compilation(groups, model)
    try:
        waiting = select.poll()
        waiting.register(compilation.ended)
        while not waiting.poll(1000 * CHECK_SECONDS):
            compilation.end_stopped()
    finally:
        compilation.close()
    return load()


def load_models(model: Path | None, groups: Sequence[Group]) -> Models:
    """With the kernels of these groups loaded."""

    def load() -> Models:
        models = Models.load(model)
        run(groups, model or SHIPPED_MODEL)
        return models

    return with_kernels(load, groups, model)


class Compilation:
    """It forks, so make it before any thread. What a child fails to compile is compiled where it is used."""

    def __init__(self, groups: Sequence[Group], model: Path | None, niceness: int = 0) -> None:
        self._owner = os.getpid()
        self._children: list[subprocesses.Fork] = []
        queue, filling = os.pipe()
        os.write(filling, bytes(range(len(groups))))
        os.close(filling)
        self.ended, alive = os.pipe()
        """A descriptor that is at its end once every child is, also for the processes forked from this."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        work = partial(self._work, groups, model or SHIPPED_MODEL, queue, niceness)
        for _ in range(min(cores, len(groups), _MOST_PROCESSES)):
            try:
                self._children.append(subprocesses.Fork(work))
            except OSError:
                break
        os.close(queue)
        os.close(alive)

    def end_stopped(self) -> None:
        """Or whoever waits for their kernels would wait for ever."""
        if os.getpid() == self._owner:
            for child in self._children:
                if process_usage.is_stopped(child.pid):
                    child.kill()

    def close(self) -> None:
        """Ends the children. numba renames each file into place whole, so what they finished is kept."""
        if os.getpid() == self._owner:
            for child in self._children:
                child.kill()
            while self._children:
                self._children.pop().wait()
        if self.ended >= 0:
            os.close(self.ended)
            self.ended = -1

    def _work(self, groups: Sequence[Group], model: Path, queue: int, niceness: int) -> None:
        with contextlib.suppress(Exception):  # The parent meets it again when it loads, and explains it.
            os.nice(niceness)
            gc.disable()
            while os.getppid() == self._owner and (index := os.read(queue, 1)):
                groups[index[0]](model)
                gc.collect(0)
