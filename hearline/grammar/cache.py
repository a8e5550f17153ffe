"""Compiled grammars by content, within a bound."""

import threading
from collections.abc import Hashable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from cachetools import LRUCache

from hearline.grammar.grammar import Grammar


@dataclass(frozen=True, slots=True)
class Entry:
    grammar: Grammar
    fetched: dict[str, str | None]
    """What it referred to, which must be unchanged for the entry to be used."""
    size: int
    """An estimate of its memory, in bytes."""


class Usage(NamedTuple):
    hits: int
    misses: int
    entries: int
    size: int


class GrammarCache:
    """Drops the least recently used. Thread-safe."""

    def __init__(self, most_entries: int, most_bytes: int) -> None:
        self._most_entries = most_entries
        # One that is too large by itself takes the place of all the rest.
        self._entries: LRUCache[Hashable, Entry] = LRUCache(
            most_bytes, lambda each: min(each.size, most_bytes)
        )
        self._hits = self._misses = 0
        self._compiling: dict[Hashable, Future[bool]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Entry | None:
        with self._lock:
            return self._entries.get(key)

    def count(self, *, hit: bool) -> None:
        with self._lock:
            self._hits += hit
            self._misses += not hit

    def usage(self) -> Usage:
        return Usage(self._hits, self._misses, len(self._entries), int(self._entries.currsize))

    def put(self, key: Hashable, entry: Entry) -> None:
        with self._lock:
            self._entries[key] = entry
            if len(self._entries) > self._most_entries:
                self._entries.popitem()

    @contextmanager
    def single_flight(self, key: Hashable) -> Iterator[None]:
        """Lets the first of many calls with the same grammar compile it while the others wait.

        They wait once and then all go on, so a slow failure is not suffered by each in turn.
        But if the first is cancelled, because its call has ended, one of them takes its place.
        """
        own, is_settled = Future[bool](), True
        while True:
            with self._lock:
                first = self._compiling.setdefault(key, own)
            if first is own or first.result():
                break
        try:
            yield
        except CancelledError:
            is_settled = False
            raise
        finally:
            if first is own:
                with self._lock:
                    del self._compiling[key]
                own.set_result(is_settled)
