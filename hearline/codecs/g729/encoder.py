"""Encoding through the system's libbcg729, where it is installed. Recognising never needs it."""

import ctypes
import functools

import numpy as np

from hearline.codecs.codec import CodecError
from hearline.codecs.g729.decoder import FRAME_BYTES
from hearline.codecs.g729.state import FRAME
from hearline.codecs.libraries import system_library
from hearline.compiled import Pcm


@functools.cache
def _library() -> ctypes.CDLL | None:
    if library := system_library("libbcg729"):
        library.initBcg729EncoderChannel.argtypes = [ctypes.c_uint8]
        library.initBcg729EncoderChannel.restype = ctypes.c_void_p
        library.bcg729Encoder.argtypes = [ctypes.c_void_p] * 4
        library.bcg729Encoder.restype = None
        library.closeBcg729EncoderChannel.argtypes = [ctypes.c_void_p]
        library.closeBcg729EncoderChannel.restype = None
    return library


def can_encode() -> bool:
    return _library() is not None


def encode_frames(pcm: Pcm, dtx: bool = False) -> list[bytes]:
    """A frame for each whole 10 ms. With `dtx`, pauses give SID frames, and b"" where nothing is sent."""
    library = _library()
    if library is None:
        raise CodecError("encoding G.729 needs the bcg729 library (on Debian, the package libbcg729-0)")
    pcm = np.ascontiguousarray(pcm, np.int16)
    address = pcm.ctypes.data
    frame, length = ctypes.create_string_buffer(FRAME_BYTES), ctypes.c_uint8()
    frames = []
    channel = library.initBcg729EncoderChannel(dtx)
    try:
        for index in range(len(pcm) // FRAME):
            library.bcg729Encoder(
                channel, address + index * FRAME * pcm.itemsize, frame, ctypes.byref(length)
            )
            frames.append(frame.raw[: length.value])
    finally:
        library.closeBcg729EncoderChannel(channel)
    return frames
