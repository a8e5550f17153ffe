"""Walks AMR frames, or a gap, to PCM or to parameters. The frames are as `packing` unpacks them."""

from hearline.codecs.amr.comfort_noise import follows_hangover, noise_frame, note_level
from hearline.codecs.amr.excitation import excite, read_gains
from hearline.codecs.amr.packing import DAMAGED, SID_UPDATE_BIT, UNPACKED_BYTES
from hearline.codecs.amr.spectrum import advance_lsp, read_lsf, set_predictor
from hearline.codecs.amr.state import FRAME, SUBFRAME
from hearline.codecs.amr.synthesis import synthesise
from hearline.codecs.amr.tables import DESTINATIONS, EFR_SID, FRAME_BITS, MR122, SID
from hearline.codecs.celp import HISTORY, next_frame, repeat_and_fade
from hearline.codecs.codec import LPC_ORDER
from hearline.codecs.framed import State, States
from hearline.compiled import Floats, Octets, Pcm, flat_kernel, subroutine


@flat_kernel
def decode(states: States, kind: int, frames: Octets, pcm: Pcm) -> None:
    state = states[0]
    for index in range(len(pcm) // FRAME):
        _begin_frame(state, frames[index * UNPACKED_BYTES :])
        for subframe in range(4):
            if state["received"]:
                excite(state, subframe)
            set_predictor(state, 2 + 2 * subframe)
            synthesise(state, subframe, pcm[index * FRAME + subframe * SUBFRAME :])


@flat_kernel
def read(states: States, kind: int, frames: Octets, lpc: Floats, excitation: Floats) -> None:
    state = states[0]
    for index in range(len(lpc) // 2):
        _begin_frame(state, frames[index * UNPACKED_BYTES :])
        for subframe in range(4 if state["received"] else 0):
            excite(state, subframe)
        for step in range(2):
            set_predictor(state, 3 + 4 * step)  # half way between two subframes' filters
            for i in range(LPC_ORDER + 1):
                lpc[2 * index + step, i] = state["lpc"][i]
        for n in range(FRAME):
            excitation[index * FRAME + n] = state["excitation"][HISTORY + n]


@subroutine
def _begin_frame(state: State, frame: Octets) -> None:
    """Leaves the excitation to be made if the frame is speech, and otherwise makes it."""
    frame_type = int(frame[0]) if len(frame) else DAMAGED
    if state["received"]:
        note_level(state)
    next_frame(state["excitation"])
    state["received"] = frame_type < SID
    in_pause = not state["received"] and (frame_type <= EFR_SID or not state["speaking"])
    after_hangover = follows_hangover(state, in_pause)
    if frame_type <= SID:
        fields = state["fields"]
        for slot in range(len(fields)):
            fields[slot] = 0
        for bit in range(FRAME_BITS[frame_type]):
            fields[DESTINATIONS[frame_type, bit, 0]] += _bit(frame, bit) * DESTINATIONS[frame_type, bit, 1]
    if state["received"]:
        if not state["speaking"]:  # the encoder forgets its excitation in a pause
            for n in range(HISTORY):
                state["excitation"][n] = 0.0
        state["mode"] = frame_type
        read_lsf(state, frame_type)
        advance_lsp(state, frame_type == MR122)
        read_gains(state, state["speaking"] and state["missed"] > 0)
        state["speaking"] = True
    elif in_pause:
        noise_frame(state, frame_type, frame_type == SID and _bit(frame, SID_UPDATE_BIT) == 1, after_hangover)
    else:
        advance_lsp(state, False)
        repeat_and_fade(state["excitation"], state["lag"], state["missed"] * FRAME)
    state["missed"] = 0 if frame_type <= EFR_SID else state["missed"] + 1


@subroutine
def _bit(frame: Octets, at: int) -> int:
    return int(frame[1 + (at >> 3)]) >> (7 - (at & 7)) & 1
