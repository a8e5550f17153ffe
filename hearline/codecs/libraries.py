"""The optional libraries: the system's, and PyAV, which is not loaded before a codec needs it."""

import contextlib
import ctypes
import functools
import importlib.util
from typing import Any

import numpy as np

from hearline.codecs.codec import CodecError
from hearline.compiled import Pcm


def system_library(name: str) -> ctypes.CDLL | None:
    for file in (f"{name}.so.0", f"{name}.0.dylib"):
        with contextlib.suppress(OSError):
            return ctypes.CDLL(file)
    return None


@functools.cache
def lacks_pyav() -> str:
    return "" if importlib.util.find_spec("av") else "PyAV: pip install 'hearline[codecs]'"


def has_pyav() -> bool:
    return not lacks_pyav()


def _context(name: str, mode: Any, rate: int, options: dict[str, str]) -> Any:
    try:
        import av

        context: Any = av.CodecContext.create(name, mode)
    except (ImportError, ValueError) as error:
        raise CodecError(
            f"this PyAV has no working {name} ({error}): install its wheel, or remove it"
        ) from None
    context.sample_rate, context.layout, context.format = rate, "mono", "s16"
    context.options, context.thread_count = options, 1
    return context


class PyAvDecoder:
    """One stream through one of FFmpeg's decoders, to 16-bit samples at the codec's own rate."""

    def __init__(self, name: str, rate: int) -> None:
        self._context = _context(name, "r", rate, {})
        import av

        self._packet, self._error = av.Packet, av.FFmpegError

    def decode(self, frame: bytes, samples: int) -> Pcm:
        """Exactly `samples`, with silence for whatever the library refuses."""
        pcm = np.zeros(samples, np.int16)
        # An empty packet would end the stream.
        if frame:
            packet = self._packet(len(frame))  # made by size, it has the padding that decoders read into
            packet.update(bytes(frame))
            with contextlib.suppress(self._error):
                for made in self._context.decode(packet):
                    count = min(made.samples, samples)
                    pcm[:count] = np.frombuffer(made.planes[0], np.int16, count)
        return pcm


def pyav_encode(name: str, rate: int, pcm: Pcm, **options: str) -> list[bytes]:
    """The encoder's packets. It may add one at the end, for what it held back."""
    if not len(pcm):
        return []
    context = _context(name, "w", rate, options)
    import av

    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(pcm, np.int16)[None], "s16", "mono")
    frame.sample_rate = rate
    return [bytes(packet) for packet in (*context.encode(frame), *context.encode(None))]
