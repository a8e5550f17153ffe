"""Keeps libsndfile from stopping early in an MP3 file.

It reads no further than the length that it expects. With no Xing tag it expects every frame to be as large
as the first, so a variable-rate file that starts loudly would lose its end, as would joined files.
"""

import re

from hearline.codecs.files.window import Window

LAYER_3_SYNC = rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x00-\xef]"

_RATES = (44100, 48000, 32000)  # of MPEG-1
_RATE_DIVISORS = {3: 1, 2: 2, 0: 4}  # by the header's version: MPEG-1, 2 and 2.5
_KILOBITS = {
    True: (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    False: (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
"""By whether it is MPEG-1, and the header's index."""
_VBRI_TAG = re.compile(rb"VBRI.{6}(.{4})", re.DOTALL)
_XING_TAG = re.compile(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})", re.DOTALL)


def readable_to_the_end(file: Window) -> Window:
    """The file as it is if its tag is true, or else led by a silent frame of the smallest size."""
    start = _after_id3(file)
    head = file.at(start, 64)
    if len(head) < 64 or not re.match(LAYER_3_SYNC, head) or (rate_index := head[2] >> 2 & 3) == 3:
        return file
    tag = _XING_TAG.search(head)
    if tag and int.from_bytes(tag[1], "big") > 0.99 * (file.size - start - 128):  # an ID3v1 tag has 128 bytes
        return file
    header = bytes([0xFF, head[1] | 1, 1 << 4 | rate_index << 2, head[3]])  # no CRC, the lowest bit rate
    return file.part(start, file.size - start, header.ljust(frame_bytes(header), b"\0"))


def frame_bytes(header: bytes) -> int:
    """Of a frame that begins with LAYER_3_SYNC; 0 if its header does not tell."""
    version, index, rate_index = header[1] >> 3 & 3, header[2] >> 4, header[2] >> 2 & 3
    if not index or rate_index == 3:
        return 0
    samples, bit_rate = 1152 if version == 3 else 576, 1000 * _KILOBITS[version == 3][index]
    return samples // 8 * bit_rate * _RATE_DIVISORS[version] // _RATES[rate_index] + (header[2] >> 1 & 1)


def stated_end(file: Window) -> int:
    """By the Xing or VBRI tag; 0 with neither. Some encoders count the file's ID3 tags in."""
    start = _after_id3(file)
    head = file.at(start, 64)
    tag = _XING_TAG.search(head) or _VBRI_TAG.search(head)
    length = int.from_bytes(tag[1], "big") if tag else 0
    return start + length if length not in (0, file.size) else 0


def _after_id3(file: Window) -> int:
    head = file.at(0, 10)
    if not head.startswith(b"ID3"):
        return 0
    return 10 + sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(head[6:])))
