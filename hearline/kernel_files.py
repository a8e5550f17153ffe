"""numba's cache, made so that a stale, damaged or unwritable file costs a compile and nothing else."""

import hashlib
import inspect
import logging
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache, IndexDataCacheFile

from hearline.kernel_sources import source_digest

log = logging.getLogger(__name__)

save_failures: list[str] = []
"""Why kernels of this process could not be kept."""


def keep_compiled(dispatcher: Any) -> None:
    try:
        dispatcher._cache = _KernelCache(dispatcher.py_func)
    except RuntimeError as error:  # numba finds no folder, as when the disk has filled
        _note_failure(str(error))


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = source_digest(Path(inspect.getfile(function)))
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, sources)

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _note_failure(f"{self.cache_path}: {error.strerror}")


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """numba writes the index first and reuses file names, so a fresh index can point to old machine code.

    Each data file therefore has its own key, and a checksum that covers the sources too.
    """

    def save(self, key: object, data: object) -> None:
        content = serialize.dumps((key, data))
        super().save(key, (self._checksum(content), content))

    def load(self, key: object) -> object:
        try:
            checksum, content = super().load(key)
            if checksum != self._checksum(content):
                return None
            saved_key, data = pickle.loads(content)
        except Exception:  # It is absent, or damaged, and a damaged pickle may raise anything.
            return None
        return data if saved_key == key else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:
            return {}

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + numba.__version__.encode() + content).digest()


def _note_failure(cause: str) -> None:
    if not save_failures:
        log.warning("compiled kernels cannot be kept, so the next start is slow too: %s", cause)
    save_failures.append(cause)
