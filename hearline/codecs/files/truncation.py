"""Refuses a file that ends before its headers say it should. Half of a number sounds like a whole one.

Decoders give what there is without a word, so the lengths are read here.
"""

import re
from collections.abc import Callable, Iterator
from typing import Literal

from hearline.codecs.files import mp3
from hearline.codecs.files.audio import AudioError
from hearline.codecs.files.formats import HEAD_BYTES, Container
from hearline.codecs.files.window import Window

_MOST_CHUNKS = 1000
_TOO_MANY_CHUNKS = f"it has more than the limit of {_MOST_CHUNKS:,} chunks before its samples"
_MOST_ELEMENTS = 1_000_000
"""Of WebM or MP4, followed in a row: over five hours of 20 ms blocks."""
_LAST_PART_BYTES = 1 << 24
_TAIL_BYTES = 1 << 18
"""Holds the last few frames or pages of any stream."""
_BLOCK_BYTES = 1 << 20
_AMR_FRAME_BYTES = {
    b"#!AMR\n": (12, 13, 15, 17, 19, 20, 26, 31, 5, 6, 5, 5, 0, 0, 0, 0),
    b"#!AMR-WB\n": (17, 23, 32, 36, 40, 46, 50, 58, 60, 5, 0, 0, 0, 0, 0, 0),
}
"""After the frame's first byte, by its type (RFC 4867 section 5.3)."""
_MATROSKA_PARENTS = (b"\x18\x53\x80\x67", b"\x1f\x43\xb6\x75")  # Segment and Cluster

_Order = Literal["little", "big"]


def check_length(file: Window, kind: Container) -> None:
    """Before decoding, for the formats that count bytes."""
    if (find_end := _ENDS.get(kind.name)) and (end := find_end(file)) > file.size:
        raise AudioError(
            f"it is cut short: it has {file.size:,} bytes, and its {kind.name} headers call for {end:,}"
        )


def check_seconds(file: Window, seconds: float) -> None:
    """After decoding, for FLAC and SPHERE, which count samples."""
    samples, rate = _stated_samples(file.at(0, HEAD_BYTES))
    # A rate that is not a standard one is resampled inexactly.
    if rate and seconds < samples / rate * (0.998 if rate % 25 else 1) - 0.001:
        raise AudioError(
            f"it is cut short: it holds {seconds:.2f} s of audio, and its header says {samples / rate:.2f} s"
        )


def _stated_samples(head: bytes) -> tuple[int, int]:
    if head.startswith(b"fLaC"):
        fields = int.from_bytes(head[18:26])
        return fields & (1 << 36) - 1, fields >> 44
    if head.startswith(b"NIST_1A"):
        count, rate = (re.search(rb"\nsample_%s -\w+ (\d{1,18})" % key, head) for key in (b"count", b"rate"))
        if count and rate and not _is_unset(int(count[1])):
            return int(count[1]), int(rate[1])
    return 0, 0


def _is_unset(length: int) -> bool:
    """A recorder that cannot go back to its header leaves 0, or about the most that the field can hold."""
    return (
        not length
        or 0x7F00_0000 <= length <= 0x8001_0000
        or 0xFF00_0000 <= length < 1 << 32
        or length >> 62 > 0
    )


def _number(file: Window, at: int, size: int, order: _Order = "big") -> int:
    return int.from_bytes(file.at(at, size), order)


def _end(start: int, length: int) -> int:
    return 0 if _is_unset(length) else start + length


def _chunk(file: Window, wanted: bytes, at: int, order: _Order, width: int = 4) -> tuple[int, int]:
    """Where a chunk's body starts, and its stated length. Zeros if it is not found."""
    for _ in range(_MOST_CHUNKS):
        name, length = file.at(at, 4), _number(file, at + 4, width, order)
        if (at := at + 4 + width) > file.size:
            return 0, 0
        if name == wanted:
            return at, length
        at += length
        at += width == 4 and length % 2 and file.at(at, 1) == b"\0"  # Some omit the padding.
    raise AudioError(_TOO_MANY_CHUNKS)


def _wav(file: Window) -> int:
    magic = file.at(0, 4)
    if magic == b"riff":
        return _guid_object(file, b"data", 40, alignment=8)
    order: _Order = "big" if magic == b"RIFX" else "little"
    start, length = _chunk(file, b"data", 12, order)
    if not start:
        return 0
    if magic == b"RF64" and _is_unset(length):
        return _end(start, _number(file, _chunk(file, b"ds64", 12, order)[0] + 8, 8, order))
    if not length and (whole := _number(file, 4, 4, order)) > file.size:
        return _end(8, whole)
    # Some writers count the header into the samples, and some count a byte of padding that they do not write.
    block = _number(file, _chunk(file, b"fmt ", 12, order)[0] + 12, 2, order)
    lacks_padding = start + length == file.size + 1 and block > 1 and length % block == 1
    return 0 if lacks_padding or length in (file.size, file.size - 8) else _end(start, length)


def _guid_object(file: Window, wanted: bytes, at: int, alignment: int = 1) -> int:
    """In W64 and ASF, a length counts its own 24 bytes of header."""
    for _ in range(_MOST_CHUNKS):
        length = _number(file, at + 16, 8, "little")
        if file.at(at, 4) == wanted:
            return _end(at, length)
        if length < 24:
            return 0
        at += length + -length % alignment
    raise AudioError(_TOO_MANY_CHUNKS)


def _followed(file: Window, follow: Callable[[Window, int], int | None], part: bytes, offset: int = 0) -> int:
    """`follow` gives None past its limit. It then starts again at the last cluster or fragment."""
    if (end := follow(file, 0)) is None:
        start = max(file.size - _LAST_PART_BYTES, 0)
        found = file.at(start, _LAST_PART_BYTES).rfind(part, offset)
        if found < 0 or (end := follow(file, start + found - offset)) is None:
            raise AudioError(
                f"it has more than the limit of {_MOST_ELEMENTS:,} elements, and no cluster or fragment "
                "near its end that shows it to be whole"
            )
    return end


def _mp4(file: Window, at: int) -> int | None:
    for _ in range(_MOST_ELEMENTS):
        length, name = _number(file, at, 4), file.at(at + 4, 4)
        length = _number(file, at + 8, 8) if length == 1 else length
        if length < 8 or not name.isalnum():
            return 0
        if at + length > file.size:
            return _end(at, length) if name in (b"moov", b"moof", b"mdat") else 0
        at += length
    return None


def _matroska(file: Window, at: int) -> int | None:
    """A live recording leaves the lengths of its Segment and Clusters unknown, but never a block's."""
    for _ in range(_MOST_ELEMENTS):
        head = file.at(at, 12)
        if not head or (name_width := 9 - head[0].bit_length()) > 4:
            return at
        if len(head) <= name_width:
            return at + name_width + 1
        if (width := 9 - head[name_width].bit_length()) > 8:
            return at
        name, unknown = head[:name_width], (1 << 7 * width) - 1
        length = int.from_bytes(head[name_width : name_width + width]) & unknown
        at += name_width + width
        if name in _MATROSKA_PARENTS and length in (0, unknown):
            continue
        at += length
        if at > file.size or name == _MATROSKA_PARENTS[0]:
            return at
    return None


def _amr(file: Window) -> int:
    magic = file.at(0, 9).partition(b"\n")[0] + b"\n"
    if (sizes := _AMR_FRAME_BYTES.get(magic)) is None:
        return 0
    kinds = (b"[\\x%02x\\x%02x].{%d}" % (kind << 3, kind << 3 | 4, size) for kind, size in enumerate(sizes))
    frames, at = re.compile(b"(?:%s)*+" % b"|".join(kinds), re.S), len(magic)
    while (found := frames.match(file.at(at, _BLOCK_BYTES))) and found.end():
        at += found.end()
    return at + 1 + sizes[_number(file, at, 1) >> 3 & 15] if at < file.size else 0


def _last_frame_end(file: Window, sync: bytes, size_of: Callable[[bytes], int]) -> int:
    """Follows the frames near the end. Audio can hold a sync word by chance, but not three that chain."""

    def ends(at: int) -> Iterator[int]:
        while opening.match(tail, at) and (size := size_of(tail[at : at + 300])):
            yield (at := at + size)

    start, opening = max(file.size - _TAIL_BYTES, 0), re.compile(sync)
    tail, at = file.at(start, _TAIL_BYTES), 0
    while found := opening.search(tail, at):
        chain = list(ends(found.start()))
        if len(chain) < 3:
            at = found.end()
        elif (at := chain[-1]) >= len(tail):
            return start + at
        elif len(tail) - at < 4 and tail[at] == found[0][0]:  # The cut is inside a sync word.
            return start + at + 4
    return 0


def _ogg_page_bytes(page: bytes) -> int:
    return 27 + sum(page[26:27]) + sum(page[27 : 27 + sum(page[26:27])])


def _adts_frame_bytes(frame: bytes) -> int:
    return 7 if len(frame) < 7 else int.from_bytes(frame[3:6]) >> 5 & 0x1FFF


_ENDS: dict[str, Callable[[Window], int]] = {
    "WAV": _wav,
    "AIFF": lambda file: _end(*_chunk(file, b"SSND", 12, "big")),
    "CAF": lambda file: _end(*_chunk(file, b"data", 8, "big", width=8)),
    "AU": lambda file: _end(_number(file, 4, 4), _number(file, 8, 4)),
    "WMA": lambda file: _guid_object(file, b"\x36\x26\xb2\x75", 0),
    "M4A": lambda file: _followed(file, _mp4, b"moof", offset=4),
    "WebM": lambda file: _followed(file, _matroska, _MATROSKA_PARENTS[1]),
    "AMR": _amr,
    "Ogg": lambda file: _last_frame_end(file, b"OggS", _ogg_page_bytes),
    "AAC": lambda file: _last_frame_end(file, rb"\xff[\xf0\xf1\xf8\xf9]", _adts_frame_bytes),
    "MP3": lambda file: max(mp3.stated_end(file), _last_frame_end(file, mp3.LAYER_3_SYNC, mp3.frame_bytes)),
}
"""Where each says that its audio ends; 0 if it does not say."""
