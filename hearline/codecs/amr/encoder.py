"""Encoding through the system's libopencore-amrnb, where it is installed. Recognising never needs it."""

import ctypes
import functools

import numpy as np

from hearline.codecs.amr.packing import BITS_OF_TYPE, UNPACKED_BYTES, Frame
from hearline.codecs.amr.state import FRAME
from hearline.codecs.codec import CodecError
from hearline.codecs.libraries import system_library
from hearline.compiled import Pcm

LIBRARY = "libopencore-amrnb"


@functools.cache
def _library() -> ctypes.CDLL | None:
    if library := system_library(LIBRARY):
        pointer, number = ctypes.c_void_p, ctypes.c_int
        library.Encoder_Interface_init.restype = pointer
        library.Encoder_Interface_Encode.argtypes = [pointer, number, pointer, pointer, number]
        library.Encoder_Interface_exit.argtypes = [pointer]
    return library


def can_encode() -> bool:
    return _library() is not None


def encode_frames(pcm: Pcm, mode: int, dtx: bool = False) -> list[Frame]:
    """A frame for each whole 20 ms. With `dtx`, pauses give SID and NO_DATA frames."""
    library = _library()
    if library is None:
        raise CodecError(
            "encoding AMR or GSM EFR needs opencore-amr (on Debian, the package libopencore-amrnb0)"
        )
    pcm = np.array(pcm, np.int16)  # the library writes to its input
    out, frames = ctypes.create_string_buffer(UNPACKED_BYTES), []
    encoder = library.Encoder_Interface_init(int(dtx))
    try:
        for at in range(0, len(pcm) - FRAME + 1, FRAME):
            size = library.Encoder_Interface_Encode(encoder, mode, pcm[at:].ctypes.data, out, 0)
            frame_type = out.raw[0] >> 3 & 15
            frames.append(Frame(frame_type, int.from_bytes(out.raw[1:size]) >> -BITS_OF_TYPE[frame_type] % 8))
    finally:
        library.Encoder_Interface_exit(encoder)
    return frames
