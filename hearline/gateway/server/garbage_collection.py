"""Keeps a server's memory flat, while stopping its calls for the garbage collector as seldom as it can."""

import asyncio
import ctypes
import gc
import sys
from collections import Counter
from collections.abc import Callable

# A large compile would set off several full collections, and each stops all threads.
_YOUNG_PER_FULL_COLLECTION = 100
_GROWTH_TO_COLLECT = 1.02
# With many calls, or a long list in the cache, a full collection takes a tenth of a second.
_GROWTH_TO_COLLECT_WHILE_BUSY = 2.0
_MANY_RECOGNITIONS = 32
_CHECK_SECONDS = 20.0
_USUAL_THRESHOLDS = gc.get_threshold()[:2]
_THRESHOLD_WHILE_LOADING = 200_000
_M_ARENA_MAX = -8


def _from_libc(name: str) -> Callable[..., int] | None:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None


def begin_loading() -> None:
    """Imports make many objects and little garbage. Collecting as usual takes a sixth of a start."""
    gc.set_threshold(_THRESHOLD_WHILE_LOADING)
    # Threads take turns at the interpreter, so a heap for each would only hold more that is free.
    if tune := _from_libc("mallopt"):
        tune(_M_ARENA_MAX, 1)


def end_loading() -> None:
    """What exists now is never walked through again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLDS, _YOUNG_PER_FULL_COLLECTION)


async def reclaim_memory(count_objects: Callable[[], Counter[str]]) -> None:
    """Runs for ever."""
    # glibc keeps what has been freed, such as the scratch space of a large compile, until it is asked.
    trim = _from_libc("malloc_trim")
    blocks = sys.getallocatedblocks()
    while True:
        await asyncio.sleep(_CHECK_SECONDS)
        blocks = min(blocks, now := sys.getallocatedblocks())
        held = count_objects()
        is_busy = held["jobs"] > 0 or held["recognitions"] >= _MANY_RECOGNITIONS
        if now > blocks * (_GROWTH_TO_COLLECT_WHILE_BUSY if is_busy else _GROWTH_TO_COLLECT):
            gc.collect()
            blocks = sys.getallocatedblocks()
        if trim:
            await asyncio.to_thread(trim, ctypes.c_size_t(0))
