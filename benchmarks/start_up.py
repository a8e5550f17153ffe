"""How soon a server is ready once its kernels are compiled, and what it holds when idle. Needs Linux.

python -m benchmarks.start_up
"""

import time

from benchmarks.served import on_core, serving
from hearline.gateway.loadtest.probe import process_usage

STARTS = 3


def start() -> tuple[float, float]:
    """Seconds until it is ready, and the megabytes of all its processes."""
    began = time.perf_counter()
    with on_core(0), serving() as server:
        return time.perf_counter() - began, process_usage(server.pid)[1]


def main() -> None:
    start()  # This one may compile.
    seconds, megabytes = map(max, zip(*(start() for _ in range(STARTS)), strict=True))
    print(f"ready in {seconds:.2f} s, at worst of {STARTS} starts on one core (target at most 3)")
    print(f"an idle worker and its script processes hold {megabytes:.0f} MB (target at most 400)")


if __name__ == "__main__":
    main()
