"""Lets a server have its large compiles done elsewhere than on the interpreter that serves its calls.

How large a grammar is may show only on the way, so one that looks small is begun here and then given up.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, TypeVar

from hearline.grammar.documents import Document, Fetch

LARGE_BYTES = 100_000
"""Of source: about 2,000 names."""
LARGE_STEPS = 30_000

_Value = TypeVar("_Value")


class Elsewhere(Protocol):
    def run(self, work: Callable[[Fetch | None], _Value], fetch: Fetch | None) -> _Value:
        """`work` and its value can be pickled. `fetch` is called on this thread."""


class _TooLarge(Exception):
    pass


class _Trial(threading.local):
    running = False


_elsewhere: Elsewhere | None = None
_trial = _Trial()


def send_large_work(to: Elsewhere | None) -> None:
    global _elsewhere
    _elsewhere = to


def run(work: Callable[[Fetch | None], _Value], size: int, fetch: Fetch | None = None) -> _Value:
    """`size` is in bytes of source. `work` may be begun twice, so `fetch` should remember its answers."""
    elsewhere = _elsewhere
    if elsewhere is None:
        return work(fetch)

    def fetch_little(uri: str) -> Document:
        nonlocal size
        assert fetch
        document = fetch(uri)
        size += len(document.data)
        if size > LARGE_BYTES:
            raise _TooLarge
        return document

    if size <= LARGE_BYTES:
        _trial.running = True
        try:
            with suppress(_TooLarge):
                return work(fetch_little if fetch else None)
        finally:
            _trial.running = False
    return elsewhere.run(work, fetch)


def note_steps(steps: int) -> None:
    """For the loops in which a short source can grow large."""
    if steps > LARGE_STEPS and _trial.running:
        raise _TooLarge
