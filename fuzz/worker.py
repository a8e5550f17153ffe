"""Runs one target under libFuzzer: `python -m fuzz.worker TARGET SECONDS CORPUS_OR_INPUT [FLAG...]`."""

import gc
import logging
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from types import FunctionType

import atheris
from numba.core.dispatcher import Dispatcher

from fuzz.targets import load

MEMORY_MEGABYTES = 2048


def instrument() -> None:
    """Trace our functions, but not the kernels and what they call: numba cannot compile the traces."""
    objects = gc.get_objects()
    plain = {f for f in objects if type(f) is FunctionType and (f.__module__ or "").startswith("hearline.")}
    compiled = {each.py_func for each in objects if issubclass(type(each), Dispatcher)}
    while compiled:
        plain -= compiled
        called = {name for function in compiled for name in function.__code__.co_names}
        compiled = {function for function in plain if function.__qualname__ in called}
    for function in plain:
        atheris.instrument_func(function)


def for_cpu_seconds(run: Callable[[bytes], None], seconds: int) -> Callable[[bytes], None]:
    """libFuzzer's own limit is wall time, which buys little on a busy machine."""
    end, runs = time.process_time() + seconds, 0

    def timed(data: bytes) -> None:
        nonlocal runs
        run(data)
        runs += 1
        if time.process_time() >= end:
            print(f"Done {runs} runs in {seconds} s of CPU", flush=True)
            os._exit(0)  # libFuzzer takes an ordinary exit for a crash

    return timed


def main() -> None:
    name, seconds, path, *flags = sys.argv[1:]
    logging.disable(logging.CRITICAL)
    os.environ["PATH"] = ""  # keeps the inputs from ffmpeg, which is not ours to fuzz
    target, corpus = load(name), Path(path)
    if corpus.is_dir():
        for number, seed in enumerate(target.seeds):
            (corpus / f"seed-{number}").write_bytes(seed)
        dictionary = corpus.parent / "dictionary.txt"
        escaped = ("".join(f"\\x{byte:02x}" for byte in word) for word in target.words)
        dictionary.write_text("".join(f'"{word}"\n' for word in escaped))
        flags += [f"-dict={dictionary}"] if target.words else []
    # Kernels compile on their first call, which must not count as a hang.
    for seed in target.seeds:
        target.run(seed)
    instrument()
    limits = [
        f"-max_len={target.max_bytes}",
        f"-timeout={target.hang_seconds}",
        f"-rss_limit_mb={MEMORY_MEGABYTES}",
    ]
    atheris.Setup([sys.argv[0], path, *limits, *flags], for_cpu_seconds(target.run, int(seconds)))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
