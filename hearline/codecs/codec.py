"""What every codec offers. All audio is 16-bit PCM at 8 kHz."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hearline.compiled import Doubles, Floats, Pcm
from hearline.errors import HearlineError

SAMPLE_RATE = 8000
STEP = 80  # samples in 10 ms, the grid of the parameters
LPC_ORDER = 10
_USUAL_PACKET = 160


class CodecError(HearlineError):
    """A payload is malformed, or a codec cannot do what was asked."""


class Parameters(NamedTuple):
    """`excitation` through 1/A(z), then through the reader's `output_filter`, is the speech."""

    lpc: Floats  # [n, 11]: one A(z) = 1 + a1 z^-1 + ... for each 10 ms
    excitation: Floats  # [n * 80]


class Spectra(NamedTuple):
    """One row for each 10 ms, from a client that has analysed the speech itself."""

    power: Floats  # [n, 129], on the scale of the PCM path's spectra
    lost: NDArray[np.bool_]  # [n]; such a row repeats the last good one


class Decoder(Protocol):
    """Turns one stream's payloads into PCM. A malformed payload leaves its state untouched."""

    def decode(self, payload: bytes) -> Pcm: ...

    def conceal(self, samples: int) -> Pcm:
        """Exactly `samples` samples in place of audio that was lost."""

    def idle(self, samples: int) -> Pcm:
        """Exactly `samples` samples for a time when nothing was sent."""


class ParameterReader(Protocol):
    """Turns one stream's payloads into parameters, with no speech synthesised.

    `conceal` and `idle` return whole 10 ms steps, and carry the remainder into the next gap.
    """

    @property
    def output_filter(self) -> tuple[Doubles, Doubles]:
        """Numerator and denominator of the fixed filter that ends the decoder, with its scaling."""

    def read(self, payload: bytes) -> Parameters: ...

    def conceal(self, samples: int) -> Parameters: ...

    def idle(self, samples: int) -> Parameters: ...


class SpectrumReader(Protocol):
    """Turns one stream's payloads into spectra. With interleaving, rows come out later than they went in."""

    def read(self, payload: bytes) -> Spectra: ...

    def conceal(self, samples: int) -> Spectra: ...

    def idle(self, samples: int) -> Spectra: ...

    def flush(self) -> Spectra:
        """The rows that are still held back."""


@dataclass(frozen=True, eq=False, repr=False)
class Codec:
    name: str
    rtp_name: str
    payload_type: int | None  # None where SDP assigns it
    samples: Callable[[bytes], int]  # how many a payload holds; raises CodecError if it is malformed
    decoder: Callable[[], Decoder]
    encode: Callable[[Pcm], list[bytes]]  # whole frames of PCM to one payload for each frame
    frame_samples: int = STEP
    clock_rate: int = SAMPLE_RATE
    parameter_reader: Callable[[], ParameterReader] | None = None
    wideband_decoder: Callable[[], Decoder] | None = None
    """One whose audio is at 16 kHz, where the codec carries that."""
    encode_wideband: Callable[[Pcm, int], list[bytes]] | None = None
    """From 16 kHz, to payloads of so many frames."""
    can_encode: Callable[[], bool] = lambda: True
    encoder_library: str = ""  # what to install where it cannot
    spectrum_reader: Callable[[], SpectrumReader] | None = None
    """Where there is one, the decoder's audio is only for listening to."""
    encode_packets: Callable[[Pcm, int], list[bytes]] | None = None
    """To payloads of so many frames, where those are not just the frames end to end."""
    starts_pause: Callable[[bytes], bool] = lambda payload: False
    """Whether a well-formed payload says that the sender may now stop."""
    channels: int = 1  # as SDP states them
    fmtp: str = ""
    agree: "Callable[[Mapping[str, str]], Codec | None] | None" = None
    """The codec as it must send and answer under a peer's fmtp parameters; None if it cannot meet them."""
    lacks: Callable[[], str] = lambda: ""
    """What must be installed or set before the codec can be received."""
    same_as: str | None = None
    """A codec whose audio is the same, in another packing."""
    without_first: Callable[[bytes, int], bytes] | None = None
    """A payload less so many frames, where a sender may begin it with frames that it has sent before."""
    copy_of_previous: Callable[[bytes], bytes | None] = lambda payload: None
    """In-band FEC: from a well-formed payload, one that decodes to the frame before it, if it holds that."""
    with_fec: "Codec | None" = None
    """The same, sent with in-band FEC."""

    @property
    def packet_milliseconds(self) -> int:
        """20, or the end of the frame in which that falls."""
        return (_USUAL_PACKET + -_USUAL_PACKET % self.frame_samples) * 1000 // SAMPLE_RATE

    def packets(self, pcm: Pcm, milliseconds: int | None = None, wideband: bool = False) -> list[bytes]:
        """Encode to RTP payloads of equal duration. The last is filled up with silence.

        `wideband` says that the PCM is at 16 kHz, which only a codec with `encode_wideband` takes.
        """
        milliseconds = self.packet_milliseconds if milliseconds is None else milliseconds
        packet_samples = milliseconds * SAMPLE_RATE // 1000
        if packet_samples <= 0 or packet_samples % self.frame_samples:
            frame = self.frame_samples * 1000 // SAMPLE_RATE
            raise CodecError(f"a {self.rtp_name} packet lasts a multiple of {frame} ms, not {milliseconds}")
        padded = np.zeros(len(pcm) + -len(pcm) % (packet_samples * (1 + wideband)), np.int16)
        padded[: len(pcm)] = pcm
        count = packet_samples // self.frame_samples
        if wideband:
            assert self.encode_wideband
            return self.encode_wideband(padded, count)
        if self.encode_packets:
            return self.encode_packets(padded, count)
        return joined(self.encode(padded), count)

    def __repr__(self) -> str:
        return f"<Codec {self.name}>"


def split(data: bytes, size: int) -> list[bytes]:
    """Pieces of `size` bytes; the last may be shorter."""
    return [data[at : at + size] for at in range(0, len(data), size)]


def joined(frames: list[bytes], count: int) -> list[bytes]:
    return [b"".join(frames[at : at + count]) for at in range(0, len(frames), count)]
