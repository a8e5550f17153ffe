"""How a process of the server keeps other work from delaying the calls on its event loop."""

import asyncio
import contextlib
import sys
from collections import Counter
from collections.abc import Callable, Iterator

from hearline.gateway.jobs.grammar_compiler.pool import Compilers
from hearline.gateway.server.garbage_collection import end_loading, reclaim_memory
from hearline.grammar import offload

# A tick gives up the interpreter lock at every socket read. Beside a thread that is computing, it would
# wait for the default 5 ms each time.
_SWITCH_SECONDS = 0.0001


@contextlib.contextmanager
def serving_calls(count_objects: Callable[[], Counter[str]]) -> Iterator[None]:
    """Enter it once all is loaded. What it sets holds for the whole process."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    end_loading()
    reclaiming = asyncio.create_task(reclaim_memory(count_objects))
    compilers = Compilers()
    offload.send_large_work(compilers)
    try:
        yield
    finally:
        offload.send_large_work(None)
        compilers.close()
        reclaiming.cancel()
