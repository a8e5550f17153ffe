"""Work and compiled grammars as bytes between a server and its compilers."""

import io
import pickle
import struct
import time
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import IO, Any

from hearline.grammar.builtins import builtin
from hearline.grammar.linking import scheme_of
from hearline.grammar.model import Rule

_LENGTH = struct.Struct("!Q")
_SLICE_SECONDS = 0.001


def pack(value: object) -> bytes:
    file = io.BytesIO()
    packer = _Packer(file)
    packer.dump(value)
    for rule in packer.rules:  # It grows as references are met.
        state = {field.name: getattr(rule, field.name) for field in fields(rule)}
        if rule.meaning and scheme_of(rule.origin.uri) == "builtin":
            state["meaning"] = _BuiltinMeaning(rule.origin.uri)
        packer.dump((rule, state))
    packer.dump(None)
    return file.getvalue()


def unpack(data: bytes, *, yielding: bool = False) -> Any:
    """With `yielding`, it leaves the interpreter to other threads for half of the time."""
    unpacker = pickle.Unpickler(_YieldingFile(data) if yielding else io.BytesIO(data))
    value = unpacker.load()
    for rule, state in iter(unpacker.load, None):
        for name, item in state.items():
            setattr(rule, name, item)
    return value


def send(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(_LENGTH.pack(len(data)))
    pipe.write(data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Raises EOFError if the other side has gone."""

    def exactly(size: int) -> bytes:
        if len(data := pipe.read(size)) < size:
            raise EOFError
        return data

    return exactly(_LENGTH.unpack(exactly(_LENGTH.size))[0])


class _Packer(pickle.Pickler):
    def __init__(self, file: IO[bytes]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.rules: list[Rule] = []

    def reducer_override(self, value: Any) -> Any:
        # A rule is filled in afterwards, or a long chain of them would overflow the stack.
        if type(value) is Rule:
            self.rules.append(value)
            return _empty_rule, ()
        return NotImplemented


class _BuiltinMeaning:
    """The function is a closure, so it is made again from its URI."""

    def __init__(self, uri: str) -> None:
        self._uri = uri

    def __reduce__(self) -> tuple[object, ...]:
        return _meaning_of, (self._uri,)


class _YieldingFile:
    """The unpickler holds the interpreter lock throughout, but for reading each frame of 64 KB."""

    def __init__(self, data: bytes) -> None:
        self._file = io.BytesIO(data)
        self.readline = self._file.readline
        self._rested = time.thread_time()

    def read(self, size: int) -> bytes:
        if (worked := time.thread_time() - self._rested) > _SLICE_SECONDS:
            time.sleep(worked)
            self._rested = time.thread_time()
        return self._file.read(size)


def _empty_rule() -> Rule:
    return Rule.__new__(Rule)


def _meaning_of(uri: str) -> Callable[[Sequence[str]], Any]:
    return builtin(uri).meaning
