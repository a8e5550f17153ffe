"""Finds the format and the samples of a WAV file, however its recorder left the header."""

import struct
from dataclasses import dataclass

from hearline.codecs.codec import SAMPLE_RATE
from hearline.codecs.files.audio import AudioError
from hearline.codecs.files.window import Window
from hearline.codecs.gsm.frames import WAV49_BLOCK_BYTES

_MOST_CHUNKS = 1000
_LONGEST_FORMAT = 1024
_GSM_TAG = 0x31


@dataclass(frozen=True)
class Wav:
    file: Window
    format: bytes  # the fmt chunk
    start: int
    length: int

    @property
    def is_telephone_gsm(self) -> bool:
        return struct.unpack_from("<HHI4xH", self.format) == (_GSM_TAG, 1, SAMPLE_RATE, WAV49_BLOCK_BYTES)

    def repaired(self) -> Window:
        """The file with only the two chunks that matter, and true lengths."""
        chunks = struct.pack("<4sI", b"fmt ", len(self.format)) + self.format + bytes(len(self.format) % 2)
        chunks += struct.pack("<4sI", b"data", self.length)
        header = struct.pack("<4sI4s", b"RIFF", 4 + len(chunks) + self.length, b"WAVE") + chunks
        return self.file.part(self.start, self.length, header)


def parse_wav(file: Window) -> Wav:
    description, data, at = b"", None, 12
    for _ in range(_MOST_CHUNKS):
        chunk = _chunk(file, at)
        if chunk is None:
            break
        name, length = chunk
        at += 8
        if name == b"fmt ":
            description = file.at(at, min(length, _LONGEST_FORMAT))
        elif name == b"data":
            # A recorder that never finished leaves 0 or a huge number; the samples then run to the end.
            if length > file.size - at or (length == 0 and not _whole_chunk(file, at)):
                length = file.size - at
            data = (at, length)
        if data and description:
            break
        at += length
        if length % 2 and (file.at(at, 1) == b"\0" or not _whole_chunk(file, at)):  # some omit the padding
            at += 1
    if len(description) < 16 or data is None:
        missing = "format" if len(description) < 16 else "data"
        raise AudioError(f"its WAV header is damaged or cut short: it has no {missing} chunk")
    return Wav(file, description, *data)


def _chunk(file: Window, at: int) -> tuple[bytes, int] | None:
    head = file.at(at, 8)
    return (head[:4], int.from_bytes(head[4:], "little")) if len(head) == 8 else None


def _whole_chunk(file: Window, at: int) -> bool:
    chunk = _chunk(file, at)
    return (
        chunk is not None
        and chunk[0].strip().isalnum()
        and (chunk[0] == b"data" or at + 8 + chunk[1] <= file.size)
    )
