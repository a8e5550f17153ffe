"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

import rich.progress
from rich.console import Console

_LOG_SECONDS = 60
_console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
_Item = TypeVar("_Item")


def note(message: str) -> None:
    _console.print(message)


def track(items: Iterable[_Item], description: str, total: int) -> Iterator[_Item]:
    if _console.is_terminal:
        yield from rich.progress.track(items, description, total, console=_console)
        return
    note(description)
    started = logged = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        now = time.monotonic()
        if now - logged > _LOG_SECONDS:
            logged = now
            note(
                f"{description}: {done} of {total}, {(now - started) * (total / done - 1) / 60:.0f} min left"
            )
