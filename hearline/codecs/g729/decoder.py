"""Walks a G.729 payload or gap frame by frame, to PCM or to parameters."""

from hearline.codecs.codec import LPC_ORDER, CodecError
from hearline.codecs.framed import LOST, RECEIVED, State, States, bits
from hearline.codecs.g729.comfort_noise import begin_noise_frame, noise_excitation
from hearline.codecs.g729.excitation import erased_excitation, received_excitation
from hearline.codecs.g729.recovery import recover
from hearline.codecs.g729.spectrum import make_lpc, repeat_spectrum, speech_spectrum
from hearline.codecs.g729.state import FRAME, HISTORY, NOISE_SEED, SUBFRAME
from hearline.codecs.g729.synthesis import synthesise
from hearline.compiled import Floats, Octets, Pcm, flat_kernel, subroutine

FRAME_BYTES = 10
SID_BYTES = 2


def samples(payload: bytes) -> int:
    """RFC 3551, 4.5.6: any number of speech frames, then at most one SID frame."""
    frames, extra = divmod(len(payload), FRAME_BYTES)
    if extra not in (0, SID_BYTES):
        raise CodecError(
            f"a G.729 payload holds frames of {FRAME_BYTES} bytes and at most one of {SID_BYTES}, "
            f"and this has {len(payload)}"
        )
    return FRAME * (frames + bool(extra))


@flat_kernel
def decode(states: States, kind: int, payload: Octets, pcm: Pcm) -> None:
    state = states[0]
    for index in range(len(pcm) // FRAME):
        frame = payload[index * FRAME_BYTES :]
        _begin_frame(state, kind, frame)
        for subframe in range(2):
            _excite(state, frame, subframe)
            make_lpc(state, 2 + 2 * subframe)
            synthesise(state, subframe, pcm[index * FRAME + subframe * SUBFRAME :])


@flat_kernel
def read(states: States, kind: int, payload: Octets, lpc: Floats, excitation: Floats) -> None:
    state = states[0]
    for index in range(len(lpc)):
        frame = payload[index * FRAME_BYTES :]
        recover(state, kind == LOST and state["speaking"], frame if len(frame) >= FRAME_BYTES else frame[:0])
        _begin_frame(state, kind, frame)
        for subframe in range(2):
            _excite(state, frame, subframe)
        make_lpc(state, 3)  # half way between the two subframes' filters
        for i in range(LPC_ORDER + 1):
            lpc[index, i] = state["lpc"][i]
        out = excitation[index * FRAME :]
        for n in range(FRAME):
            out[n] = state["excitation"][HISTORY + n]


@subroutine
def _begin_frame(state: State, kind: int, frame: Octets) -> None:
    excitation = state["excitation"]
    if state["received"]:
        state["speech_energy"] = 0.0
        for n in range(HISTORY, HISTORY + FRAME):
            state["speech_energy"] += excitation[n] * excitation[n]
    for n in range(HISTORY):
        excitation[n] = excitation[n + FRAME]
    for i in range(LPC_ORDER):
        state["last_lsp"][i] = state["lsp"][i]
    state["received"] = kind == RECEIVED and len(frame) >= FRAME_BYTES
    if state["received"]:
        speech_spectrum(state, bits(frame, 0, 1), bits(frame, 1, 17))
        state["speaking"] = True
        state["noise_seed"] = NOISE_SEED
    elif kind == LOST and state["speaking"]:  # in a pause, a lost frame is one that was not sent (B.27)
        repeat_spectrum(state)
    else:
        begin_noise_frame(state, frame)


@subroutine
def _excite(state: State, frame: Octets, subframe: int) -> None:
    if state["received"]:
        received_excitation(state, frame, subframe)
    elif state["speaking"]:
        erased_excitation(state, subframe)
    else:
        noise_excitation(state, subframe)
