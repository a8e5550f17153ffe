"""A compiler process: work comes on standard input, and each reply is a kind and its content."""

import contextlib
import gc
import os
import sys
import traceback
from itertools import pairwise
from typing import IO

from hearline import subprocesses
from hearline.errors import HearlineError
from hearline.gateway.jobs.grammar_compiler import serialization
from hearline.grammar import Document

DONE, FAILED, FETCH, UNSENDABLE = range(4)

_PRIORITY_BELOW_AUDIO = 5
_MOST_FRAMES = 5000  # pickling takes several for each level of a grammar's nesting


def compile_for(parent: int) -> None:
    os.nice(_PRIORITY_BELOW_AUDIO)
    gc.disable()  # A compile makes a million objects and hardly any garbage.
    subprocesses.exit_with_parent(parent)
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing that a library prints is taken for a reply
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            serialization.send(replies, _do(serialization.receive(requests), requests, replies))
            gc.collect()
    os._exit(0)


def causes(error: BaseException) -> list[BaseException]:
    """Pickling drops `__cause__`, which names the document at fault."""
    return [error, *(causes(error.__cause__) if isinstance(error.__cause__, HearlineError) else ())]


def chained(errors: list[BaseException]) -> BaseException:
    for error, cause in pairwise(errors):
        error.__cause__ = cause
    return errors[0]


def _do(job: bytes, requests: IO[bytes], replies: IO[bytes]) -> bytes:
    def fetch(uri: str) -> Document:
        serialization.send(replies, serialization.pack((FETCH, uri)))
        answer = serialization.unpack(serialization.receive(requests))
        if isinstance(answer, Document):
            return answer
        raise chained(answer)

    try:
        work, may_fetch = serialization.unpack(job)
        reply = DONE, work(fetch if may_fetch else None)
    except HearlineError as error:
        reply = FAILED, causes(error)
    except Exception:
        reply = FAILED, [RuntimeError(f"a compiler failed:\n{traceback.format_exc()}")]
    usual = sys.getrecursionlimit()
    try:
        sys.setrecursionlimit(_MOST_FRAMES)
        return serialization.pack(reply)
    except RecursionError:
        return serialization.pack((UNSENDABLE, None))
    finally:
        sys.setrecursionlimit(usual)
