"""A pool of processes that run untrusted scripts, and can be lost without harm."""

import atexit
import importlib.util
import json
import os
import selectors
import signal
import subprocess
import threading
import time
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hearline import subprocesses
from hearline.grammar.errors import SemanticError

MAX_SANDBOXES = 32
MAX_SANDBOXES_PER_SCRIPT = 8
"""However many calls run the same runaway tags, other tags find a sandbox."""
_MAX_IDLE_SANDBOXES = 8
_STALL_SECONDS = 60.0
"""Only a stopped or starved sandbox gets this far: CPU time is what limits a script."""


@dataclass(frozen=True, slots=True)
class ScriptLimits:
    """What the tags of one sentence may use, all together."""

    seconds: float = 0.5
    """CPU time, for all the tags of one sentence."""
    memory_bytes: int = 64 << 20
    """For those tags."""
    result_bytes: int = 256 << 10
    """Of the meaning, as JSON."""

    def __post_init__(self) -> None:
        # Zero would switch the timer and the memory cap off.
        if not (0.001 <= self.seconds <= 3600 and self.memory_bytes > 0 and self.result_bytes > 0):
            raise ValueError("script limits must be positive, and the time from 0.001 to 3600 seconds")


class _SandboxLostError(Exception):
    """The sandbox ended for a reason other than the script's time."""


class _Sandbox:
    def __init__(self) -> None:
        quickjs = importlib.util.find_spec("_quickjs")
        if quickjs is None or quickjs.origin is None:
            raise SemanticError("script tags need the quickjs-ng package, which is not installed")
        script = Path(__file__).with_name("sandbox_child.py")
        try:
            self.process = subprocesses.spawn(script, Path(quickjs.origin).parent, stderr=subprocess.DEVNULL)
        except OSError as error:
            raise SemanticError(f"no process could be started for the tags: {error}") from error
        assert self.process.stdin and self.process.stdout
        self.requests, self.replies = self.process.stdin, self.process.stdout
        os.set_blocking(self.requests.fileno(), False)

    def exchange(self, request: bytes, limits: ScriptLimits) -> bytes:
        line = memoryview(
            b"%f %d %d %s\n" % (limits.seconds, limits.memory_bytes, limits.result_bytes, request)
        )
        deadline = time.monotonic() + _STALL_SECONDS + limits.seconds
        while line:
            try:
                line = line[os.write(self.requests.fileno(), line) :]
            except BlockingIOError:
                self._wait(self.requests.fileno(), selectors.EVENT_WRITE, deadline)
            except BrokenPipeError:
                raise _SandboxLostError from None
        reply = b""
        while not reply.endswith(b"\n"):
            self._wait(self.replies.fileno(), selectors.EVENT_READ, deadline)
            if piece := os.read(self.replies.fileno(), 1 << 16):
                reply += piece
            elif self.process.wait() == -signal.SIGPROF:
                raise SemanticError(f"the tags ran past the time limit of {limits.seconds:g} s")
            else:
                raise _SandboxLostError
        return reply

    @staticmethod
    def _wait(descriptor: int, event: int, deadline: float) -> None:
        with selectors.PollSelector() as selector:
            selector.register(descriptor, event)
            if not selector.select(deadline - time.monotonic()):
                raise SemanticError(f"the process that runs the tags gave no answer in {_STALL_SECONDS:g} s")

    def close_pipes(self) -> None:
        self.requests.close()
        self.replies.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self.close_pipes()


class _Pool:
    """Grows rather than queues, so that an honest script does not wait behind a runaway."""

    def __init__(self) -> None:
        self.limits = ScriptLimits()
        self._idle: list[_Sandbox] = []
        self.start_afresh()

    def start_afresh(self) -> None:
        """Also run in a forked child, which must not talk on its parent's pipes."""
        for child in self._idle:
            child.close_pipes()
        self._idle = []
        self._busy: Counter[Hashable] = Counter()
        self._changed = threading.Condition()

    @contextmanager
    def borrow(self, scripts: Hashable, *, fresh: bool = False) -> Iterator[_Sandbox]:
        with self._changed:
            self._changed.wait_for(
                lambda: self._busy[scripts] < MAX_SANDBOXES_PER_SCRIPT and self._busy.total() < MAX_SANDBOXES
            )
            self._busy[scripts] += 1
            child = self._idle.pop(0) if self._idle and not fresh else None
        healthy = False
        try:
            child = child or _Sandbox()
            yield child
            healthy = True
        finally:
            with self._changed:
                self._busy -= Counter([scripts])
                if child and healthy and len(self._idle) < _MAX_IDLE_SANDBOXES:
                    self._idle.append(child)
                    child = None
                self._changed.notify_all()
            if child:
                child.stop()

    def stop_idle(self) -> None:
        with self._changed:
            idle, self._idle = self._idle, []
        for child in idle:
            child.stop()


_pool = _Pool()
atexit.register(_pool.stop_idle)
os.register_at_fork(after_in_child=_pool.start_afresh)


def configure(limits: ScriptLimits) -> None:
    """Sets the limits for every script that this process runs from now on."""
    _pool.limits = limits


def limits_in_force() -> ScriptLimits:
    return _pool.limits


def warm_up() -> None:
    """Starts two sandboxes and waits for them, so that a first call does not, even beside a runaway."""
    try:
        with _pool.borrow(None) as first, _pool.borrow(None) as second:
            for child in (first, second):
                child.exchange(b'{"check":[]}', ScriptLimits())
    except _SandboxLostError:
        raise SemanticError("the process that runs script tags could not start") from None


def run(request: dict[str, Any], scripts: Hashable) -> dict[str, Any]:
    """interpreter.js's reply; SemanticError past a limit. Requests with equal `scripts` share a quota."""
    limits = _pool.limits
    encoded = json.dumps(request, separators=(",", ":")).encode()
    # An idle sandbox may have been killed from outside, which is not this script's fault.
    for fresh in (False, True):
        try:
            with _pool.borrow(scripts, fresh=fresh) as child:
                line = child.exchange(encoded, limits)
        except _SandboxLostError:
            continue
        return _read_reply(line, limits)
    raise SemanticError("the process that runs the tags ended unexpectedly")


def _read_reply(line: bytes, limits: ScriptLimits) -> dict[str, Any]:
    try:
        reply = json.loads(line)
    except RecursionError:
        raise SemanticError("the semantic result is nested too deeply") from None
    except ValueError:
        reply = None
    if not isinstance(reply, dict):  # A script can bring this about through Object.prototype.toJSON.
        raise SemanticError("the semantic result cannot be written as JSON")
    if reply.get("limit") == "memory":
        raise SemanticError(f"the tags ran past the memory limit of {limits.memory_bytes / (1 << 20):g} MB")
    if reply.get("limit") == "result":
        raise SemanticError(f"the semantic result is larger than the limit of {limits.result_bytes} bytes")
    return reply
