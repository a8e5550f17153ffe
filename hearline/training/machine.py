"""Settings that make training quick on a processor."""

import ctypes
import platform
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import torch

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def reduced_precision() -> torch.autocast:
    """bfloat16 where the processor has it. Elsewhere it is emulated, and slower than float32."""
    capabilities = torch.cpu.get_capabilities()
    native = any(capabilities.get(name) for name in ("avx512_bf16", "amx_bf16", "bf16"))
    return torch.autocast("cpu", torch.bfloat16, enabled=native)


def keep_freed_memory() -> None:
    """Otherwise glibc hands each step's tensors back to the kernel, and faults them in again at the next."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)
        libc.mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        # A thread's own arena gives its memory back whatever the thresholds say.
        libc.mallopt(_M_ARENA_MAX, 1)


@contextmanager
def side_by_side(jobs: int) -> Iterator[ThreadPoolExecutor]:
    """Shares torch's threads among `jobs` jobs. Within one, they would wait for each other at every layer."""
    threads = torch.get_num_threads()
    torch.set_num_threads(max(threads // jobs, 1))
    try:
        with ThreadPoolExecutor(min(threads, jobs)) as pool:
            yield pool
    finally:
        torch.set_num_threads(threads)
