"""A part of a file, seen as a file."""

import io
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class Window(io.RawIOBase):
    """`header`, then `length` bytes of `file` from `start`. It has no name for a library to guess from."""

    def __init__(self, file: BinaryIO, start: int, length: int, header: bytes = b"") -> None:
        self._file, self._start, self._header = file, start, header
        self.size = len(header) + length
        self._position = 0

    def at(self, position: int, count: int) -> bytes:
        """Up to `count` bytes. Unlike `read`, it neither uses nor moves the position."""
        count = max(min(count, self.size - position), 0)
        head = self._header[position : position + count]
        if len(head) == count:
            return head
        self._file.seek(self._start + max(position - len(self._header), 0))
        return head + self._file.read(count - len(head))

    def part(self, start: int, length: int, header: bytes = b"") -> "Window":
        """A range of a window that has no header of its own."""
        return Window(self._file, self._start + start, length, header)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        data = self.at(self._position, len(view))
        view[: len(data)] = data
        self._position += len(data)
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = min(max((0, self._position, self.size)[whence] + offset, 0), self.size)
        return self._position

    def tell(self) -> int:
        return self._position
