"""A target gives bytes to a parser and to what uses its output. None of them opens a socket.

A finding is any exception but the parser's own error for bad input, a broken promise, or a hang.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module

NAMES = (
    "sip",
    "sdp",
    "mrcp",
    "rtsp",
    "channel",
    "rtp",
    "fec",
    "codecs",
    "audio",
    "grammar",
    "gsl",
    "arpa",
    "ssml",
)


@dataclass(frozen=True)
class Target:
    run: Callable[[bytes], None]
    seeds: Sequence[bytes]
    words: Sequence[bytes] = ()
    """Pieces of the format, for the mutator to splice in."""
    max_bytes: int = 4096
    hang_seconds: int = 10


def load(name: str) -> Target:
    target: Target = import_module(f"fuzz.targets.{name}").TARGET
    return target


def in_pieces(data: bytes) -> list[bytes]:
    """The data as a network might split it, at points that the data itself decides."""
    size = 1 + sum(data[:8]) % 61
    return [data[at : at + size] for at in range(0, len(data), size)]
