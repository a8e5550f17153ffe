"""How soon a server is ready, at its first start and later, and what it holds when idle. Needs Linux.

python -m benchmarks.start_up
"""

import os
import tempfile
import time

from benchmarks.served import on_core, serving
from hearline.gateway.loadtest.probe import process_usage

STARTS = 3


def first_start(cache: str) -> None:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores := sorted(allowed)[:2])
    began = time.perf_counter()
    with serving(NUMBA_CACHE_DIR=cache) as server:
        seconds, used = time.perf_counter() - began, process_usage(server.pid)[0]
        print(f"first start: ready in {seconds:.1f} s on {len(cores)} cores (target 15, at most 20)")
        print(f"  it had used {used:.1f} s of processor time", flush=True)
        server._await_line("the remaining kernels are ready", 0)
        seconds, megabytes = time.perf_counter() - began, process_usage(server.pid)[1]
        print(f"  all kernels after {seconds:.1f} s; it then holds {megabytes:.0f} MB (target at most 400)")
    os.sched_setaffinity(0, allowed)


def later_start(cache: str) -> tuple[float, float]:
    """Seconds until it is ready, and the megabytes of all its processes."""
    began = time.perf_counter()
    with on_core(0), serving(NUMBA_CACHE_DIR=cache) as server:
        return time.perf_counter() - began, process_usage(server.pid)[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        first_start(cache)
        seconds, megabytes = map(max, zip(*(later_start(cache) for _ in range(STARTS)), strict=True))
    print(f"later starts: ready in {seconds:.2f} s, at worst of {STARTS} on one core (target at most 3)")
    print(f"an idle worker and its script processes hold {megabytes:.0f} MB (target at most 400)")


if __name__ == "__main__":
    main()
