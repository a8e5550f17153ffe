"""Decompresses gzip and zlib data within a limit, whoever sent it."""

import zlib
from collections.abc import Callable

from hearline.errors import HearlineError

ENCODINGS = ("gzip", "x-gzip", "deflate")
"""As a Content-Encoding header names them."""
GZIP_MAGIC = b"\x1f\x8b"
MAX_MEMBERS = 10_000
_STEP_BYTES = 4096  # They inflate to 4 MB at most.


class InflateError(HearlineError):
    """The data is damaged or cut short."""


class InflatedTooLarge(InflateError):
    pass


def inflate(data: bytes, limit: int, progress: Callable[[int], None] = lambda size: None) -> bytes:
    """Whatever follows the last gzip member is ignored. `progress` is told the size so far."""
    whole, at = bytearray(), 0
    for _ in range(MAX_MEMBERS):
        inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)  # either header
        while not inflater.eof:
            if not (step := data[at : at + _STEP_BYTES]):
                raise InflateError("the compressed data is cut short")
            try:
                whole += inflater.decompress(step, limit + 1 - len(whole))
            except zlib.error as error:
                raise InflateError("the compressed data is damaged") from error
            if len(whole) > limit:
                raise InflatedTooLarge(f"the data is over {limit:,} bytes when decompressed")
            progress(len(whole))
            at += len(step) - len(inflater.unused_data)
        if not data.startswith(GZIP_MAGIC, at):
            return bytes(whole)
    raise InflateError(f"the gzip data has more than the limit of {MAX_MEMBERS:,} members")
