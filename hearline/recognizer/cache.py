"""What is dear to build, shared between calls."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from cachetools import LRUCache, cached

_ENTRY_BYTES = 4096
_Value = TypeVar("_Value")


class BuildCache(Generic[_Value]):
    """Thread-safe. Calls that ask for one key at once wait for a single build. The newest always stays."""

    def __init__(self, most_bytes: int, nbytes: Callable[[_Value], int]) -> None:
        self._lock = threading.Condition()
        self._values: LRUCache[Hashable, _Value] = LRUCache(
            most_bytes, lambda value: min(nbytes(value) + _ENTRY_BYTES, most_bytes)
        )
        once = cached(self._values, key=lambda key, _: key, condition=self._lock)
        self.get: Callable[[Hashable, Callable[[], _Value]], _Value] = once(lambda _, build: build())

    def forget(self, key: Hashable) -> None:
        with self._lock:
            self._values.pop(key, None)
